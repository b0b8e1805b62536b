"""Threads that take tasks from a queue, beside the one that posts them.

A Newton iteration posts hundreds of tasks of about a millisecond. Waking an idle core can take as long, above all in a
virtual machine. So a thread stays awake for a moment when it has nothing to do, as OpenMP's do, and the caller never
waits for a task that no one has begun.
"""

from __future__ import annotations

import os
from collections.abc import Callable
from contextlib import suppress
from contextvars import copy_context
from functools import partial
from queue import Empty, SimpleQueue
from threading import Lock, Thread
from typing import Any, Generic, TypeVar

import numpy as np

from hhosolve.compiled.signals import linger

Outcome = TypeVar("Outcome")


class Task(Generic[Outcome]):
    """Work for whichever thread comes first. It runs in the context of its maker, which carries `np.errstate`.

    Ctrl-C can strike the main thread between any two calls. So what others wait for is a lock in a `with` block.
    """

    def __init__(self, work: Callable[[], Outcome]) -> None:
        self._work: Callable[[], Outcome] | None = partial(copy_context().run, work)
        self._busy, self._ended = Lock(), np.zeros(1, np.int64)
        self._outcomes: list[Outcome] = []
        self._error: Exception | None = None

    @property
    def ended(self) -> bool:
        return bool(self._ended[0])

    def run(self) -> None:
        """Unless another thread has come first."""
        if self._work is not None:
            with self._busy:
                work, self._work = self._work, None
                try:
                    if work is not None:
                        self._outcomes.append(work())
                except Exception as error:
                    self._error = error
                self._ended[0] = 1

    def drop(self) -> None:
        """Make sure that no thread is at work on it, or will be."""
        self._work = None
        with self._busy:
            self._outcomes.clear()

    def outcome(self) -> Outcome:
        """It can be taken once, so that a task that is still in the queue holds no memory."""
        self.run()
        if not self.ended:
            linger(self._ended, 1)
        with self._busy:
            if not self._outcomes:
                raise self._error or InterruptedError("the thread that had the task was interrupted")
            return self._outcomes.pop()


class Pool:
    """`count` threads, the caller's among them. The others start with the first task."""

    def __init__(self, count: int) -> None:
        self.count = count
        self._queue: SimpleQueue[Task[Any] | None] = SimpleQueue()
        self._posted = np.zeros(1, np.int64)
        self._helpers: list[Thread] = []

    def post(self, work: Callable[[], Outcome]) -> Task[Outcome]:
        for number in range(len(self._helpers) + 1, self.count):
            helper = Thread(target=self._serve, args=(number,), daemon=True)
            helper.start()
            self._helpers.append(helper)
        self._put(task := Task(work))
        return task

    def help(self, wait: bool = False) -> bool:
        """Do the next task of the queue. Returns whether there was one."""
        try:
            task = self._queue.get(wait)
        except Empty:
            return False
        if task is None:
            self._put(None)  # for the others
            return False
        task.run()
        return True

    def close(self) -> None:
        self._put(None)
        for helper in self._helpers:
            helper.join()

    def _put(self, task: Task[Any] | None) -> None:
        self._queue.put(task)
        self._posted += 1

    def _serve(self, number: int) -> None:
        _keep_apart(number, self.count)
        while self.help(wait=True):
            following = int(self._posted[0]) + 1
            if self._queue.empty():
                linger(self._posted, following)


def _keep_apart(number: int, count: int) -> None:
    """Give this helper a share of the cores that no other has. The first share is left for the caller.

    Else Linux, in a virtual machine, wakes them all on one core and spreads them only after a short task has ended.
    """
    if hasattr(os, "sched_setaffinity") and len(cores := sorted(os.sched_getaffinity(0))) >= count:
        with suppress(OSError):
            os.sched_setaffinity(0, cores[number::count])
