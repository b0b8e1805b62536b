import os
import threading

import pytest

from hhosolve.parallel import threads

pytestmark = pytest.mark.skipif(
    not hasattr(os, "sched_setaffinity"), reason="only Linux lets a thread choose its cores"
)


def cores_of_each_thread(count):
    meeting, seen = threading.Barrier(count, timeout=30), []

    def work():
        meeting.wait()
        seen.append(os.sched_getaffinity(0))

    with threads.using(count):
        threads.together(work, count)
    return seen


def test_threads_share_out_the_cores_and_leave_the_caller_all_of_them():
    cores = os.sched_getaffinity(0)
    seen = cores_of_each_thread(min(2, len(cores)))
    assert sorted(core for share in seen for core in share) == sorted(cores)
    assert os.sched_getaffinity(0) == cores


def test_more_threads_than_cores_may_each_run_anywhere():
    cores = os.sched_getaffinity(0)
    assert cores_of_each_thread(len(cores) + 1) == [cores] * (len(cores) + 1)
