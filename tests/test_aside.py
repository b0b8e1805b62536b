"""Work in a copy of the process. Each case has an interpreter of its own, since only one with a single thread forks."""

import subprocess
import sys

import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux makes the copy")

START = """
import os, threading, time
from hhosolve.errors import InputError, Mistake
from hhosolve.parallel.aside import aside

home = os.getpid()

def outcome(task, wanted=True):
    with aside(task, wanted) as wait:
        return wait()

def away():
    return os.getpid() != home
"""


def printed(code):
    done = subprocess.run([sys.executable, "-c", START + code], capture_output=True, text=True, timeout=60)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout.split()


def test_a_large_value_comes_back_and_earlier_output_is_not_repeated():
    code = "print('once'); where, data = outcome(lambda: (away(), bytes(10**7))); print(where, len(data))"
    assert printed(code) == ["once", "True", "10000000"]


def test_no_copy_is_made_unasked_or_beside_another_thread():
    code = """
print(outcome(away, wanted=False))
threading.Thread(target=time.sleep, args=[60], daemon=True).start()
print(outcome(away))
"""
    assert printed(code) == ["False", "False"]


def test_a_mistake_keeps_its_place():
    code = """
def task():
    raise InputError(Mistake(str(away()), ("geometry", "size")))
try:
    outcome(task)
except InputError as error:
    print(error)
"""
    assert printed(code) == ["geometry.size:", "True"]


@pytest.mark.parametrize("failure", ["os.kill(os.getpid(), 9)", "1 / 0"])
def test_the_task_is_done_at_home_if_the_copy_fails(failure):
    assert printed(f"print(outcome(lambda: {failure} if away() else 'home'))") == ["home"]


def test_a_copy_that_nobody_waits_for_is_ended():
    code = """
with aside(lambda: time.sleep(100), True):
    pass
print(open(f"/proc/self/task/{home}/children").read() or "none")
"""
    assert printed(code) == ["none"]
