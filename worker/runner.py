"""A process that computes for another, which can watch it, hold it to limits and stop it at any moment."""

import contextlib
import gc
import multiprocessing
import os
import signal
import threading
import traceback
from collections.abc import Callable
from multiprocessing.connection import Connection, wait
from multiprocessing.context import ForkContext, ForkServerContext
from pathlib import Path
from typing import Any, TypeVar, cast

import psutil

from quaylife.core.errors import InvalidInput, Refusal
from quaylife.store.database import DatabaseUnavailable
from quaylife.store.settings import MEGABYTE
from quaylife.worker.lifeline import die_with, how_it_ended

T = TypeVar("T")

_LOOK_SECONDS = 0.1
_MAX_KEPT_GROWTH = 400 * MEGABYTE


class Expected(Exception):
    """An exception that passes from a runner to its caller as it is."""


class OutOfMemory(Expected):
    pass


class RunnerDied(Exception):
    """Its text tells how, such as "it was killed by SIGSEGV"."""


class RunnerBug(Exception):
    """An exception that nobody expected. Its text is the runner's traceback."""


class Runner:
    """Serves one call after another. Whatever interrupts a call ends the process, and the next call starts anew."""

    def __init__(
        self, context: ForkContext | ForkServerContext, max_memory_mb: int, prepare: Callable[[], None] | None = None
    ) -> None:
        self._context, self._max_memory, self._prepare = context, max_memory_mb * MEGABYTE, prepare
        self._process: multiprocessing.process.BaseProcess | None = None

    def start(self) -> None:
        if self._process is not None and self._process.is_alive():
            return
        self.stop()
        self._pipe, theirs = self._context.Pipe()
        with theirs:
            process = self._context.Process(target=_serve, args=(theirs, self._prepare))
            process.start()
        self._process = process
        self._memory_at_start = self._memory()

    def stop(self) -> None:
        if (process := self._process) is not None:
            self._process = None
            process.kill()
            process.join()
            self._pipe.close()

    def call(self, function: Callable[..., T], *arguments: object, watch: Callable[[], None]) -> T:
        """`function(*arguments)`. Ten times a second `watch` is called here, and may raise to stop it."""
        self.start()
        try:
            succeeded, outcome = self._exchange((function, arguments), watch)
        except BaseException:
            self.stop()
            raise
        if self._memory() > min(self._memory_at_start + _MAX_KEPT_GROWTH, self._max_memory):
            self.stop()  # only ending a process surely gives its memory back
        if not succeeded:
            raise outcome
        return cast(T, outcome)

    def _exchange(self, call: object, watch: Callable[[], None]) -> tuple[bool, Any]:
        try:
            self._pipe.send(call)
            while not self._pipe.poll(_LOOK_SECONDS):
                if self._memory() > self._max_memory:
                    raise OutOfMemory
                watch()
            return cast(tuple[bool, Any], self._pipe.recv())
        except (EOFError, OSError):
            raise RunnerDied(self._cause_of_death()) from None

    def _memory(self) -> int:
        try:
            return int(psutil.Process(self._process.pid).memory_info().rss) if self._process else 0
        except psutil.Error:
            return 0

    def _cause_of_death(self) -> str:
        if (process := self._process) is None:
            return "it was stopped"
        process.join(1)
        return how_it_ended(process.exitcode)


def _serve(pipe: Connection, prepare: Callable[[], None] | None) -> None:
    die_with(os.getppid())
    threading.Thread(target=_exit_with_caller, daemon=True).start()
    for stop in (signal.SIGINT, signal.SIGTERM):  # these reach a whole group, and it is for the caller to act on them
        signal.signal(stop, signal.SIG_IGN)
    with contextlib.suppress(OSError):  # when the machine runs out of memory, this is the process to lose
        Path("/proc/self/oom_score_adj").write_text("900")
    # A large document is millions of objects, none of them garbage, which the collector would walk again and again.
    gc.freeze()
    gc.set_threshold(100_000)
    if prepare is not None:
        prepare()
    with contextlib.suppress(EOFError, OSError):
        while True:
            pipe.send(_outcome(*pipe.recv()))


def _exit_with_caller() -> None:
    """Under a fork server, the caller is not the parent."""
    if caller := multiprocessing.parent_process():
        wait([caller.sentinel])
        os._exit(1)


def _outcome(function: Callable[..., object], arguments: tuple[object, ...]) -> tuple[bool, object]:
    try:
        return True, function(*arguments)
    except (Expected, InvalidInput, Refusal, DatabaseUnavailable) as error:
        return False, error
    except MemoryError:
        return False, OutOfMemory()
    except BaseException:  # a panic in a Rust library is no Exception
        return False, RunnerBug(traceback.format_exc())
