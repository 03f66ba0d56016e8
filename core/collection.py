"""Keeps Python's cycle collector out of the way while a large document is read and compiled."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def collector_paused() -> Iterator[None]:
    """The collector walks every new object again and again, which doubles the time of a system of 100,000 units.

    Use it only around work whose garbage does not pile up.
    """
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
