import gc
import os
import signal
import threading
import time

import numpy as np
import pytest

from hhosolve.parallel import threads

only_linux = pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="only there can a thread choose its cores")


def cores_of_each_thread(count):
    meeting, seen = threading.Barrier(count, timeout=30), {}

    def work():
        meeting.wait()
        seen[threading.current_thread()] = os.sched_getaffinity(0)

    with threads.using(count):
        threads.together(work, count)
    return seen.pop(threading.current_thread()), list(seen.values())


@only_linux
def test_a_helper_leaves_half_the_cores_and_the_caller_keeps_all_of_them():
    cores = os.sched_getaffinity(0)
    assert cores_of_each_thread(2) == (cores, [set(sorted(cores)[1::2]) or cores])
    assert os.sched_getaffinity(0) == cores


@only_linux
def test_more_threads_than_cores_may_each_run_anywhere():
    cores = os.sched_getaffinity(0)
    assert cores_of_each_thread(len(cores) + 1) == (cores, [cores] * len(cores))


@pytest.mark.parametrize("count", [1, 2, 5])
def test_outcomes_come_in_order_and_tasks_can_post_their_own(count):
    def row(n):
        time.sleep(n % 3 / 1000)
        return list(threads.each(lambda m: n * m, range(7)))

    with threads.using(count):
        assert list(threads.each(row, range(60))) == np.outer(range(60), range(7)).tolist()


def test_a_caller_that_has_nothing_to_do_joins_a_helper_s_task():
    begun, meeting, met = threading.Event(), threading.Barrier(2, timeout=30), []

    def work(item):
        if threading.current_thread() is threading.main_thread():
            assert begun.wait(30)
        else:
            threads.together(lambda: (begun.set(), meeting.wait(), met.append(threading.current_thread())), 2)

    with threads.using(2):
        list(threads.each(work, range(2)))
    assert threading.main_thread() in met


def test_tasks_see_the_caller_s_floating_point_state():
    meeting = threading.Barrier(2, timeout=30)
    with threads.using(2), np.errstate(divide="ignore"):
        assert list(threads.each(lambda _: (meeting.wait(), np.geterr()["divide"])[1], range(2))) == ["ignore"] * 2


def test_no_task_is_at_work_once_an_error_has_reached_the_caller():
    begun, ended = [], []

    def work(n):
        if n == 3:
            raise ValueError(n)
        begun.append(n)
        time.sleep(0.01)
        ended.append(n)

    with threads.using(3):
        with pytest.raises(ValueError, match="3"):
            list(threads.each(work, range(100)))
        assert sorted(begun) == sorted(ended)
        assert len(begun) < 10
        assert list(threads.each(abs, [-1, -2])) == [1, 2]


def test_idle_helpers_go_to_sleep_and_end_with_the_block():
    before = threading.active_count()
    with threads.using(3):
        list(threads.each(abs, range(10)))
        time.sleep(0.5)
        start = time.process_time()
        time.sleep(0.2)
        assert time.process_time() - start < 0.1
    assert threading.active_count() == before


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="it needs an interval timer")
def test_ctrl_c_at_any_moment_ends_the_work():
    def busy(delay):
        with threads.using(3):
            list(threads.each(abs, range(10)))
            signal.setitimer(signal.ITIMER_VIRTUAL, delay)
            end = time.monotonic() + 20
            while time.monotonic() < end:
                list(threads.each(lambda _: list(threads.each(abs, range(3))), range(3)))

    gc.disable()  # Python drops an interruption that strikes a collector's callback, such as Hypothesis's
    before, handler = threading.active_count(), signal.signal(signal.SIGVTALRM, signal.default_int_handler)
    try:
        for delay in np.linspace(1e-4, 3e-3, 50):
            with pytest.raises(KeyboardInterrupt):
                busy(delay)
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, handler)
        gc.enable()
    assert threading.active_count() == before
