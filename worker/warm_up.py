"""Fills Numba's cache on disk, so that compiling falls on no job."""

import logging
import os
import time
from typing import Any

from quaylife.core.jobs import ignore_progress
from quaylife.core.kinds import KINDS
from quaylife.core.validation import parse

# The blocks that have kernels of their own, which no example reaches. A small and a large vote take different ones.
_RARER_BLOCKS = {
    "time_unit": "year",
    "parts": {"a": {"family": "exponential", "mean": 1}, "b": {"family": "exponential", "mean": 2}},
    "structure": {
        "series": [
            {"k_of_n": [{"part": "a", "count": 2}, {"part": "b", "count": 2}], "k": 2},
            {"k_of_n": [{"part": "a", "count": 500}, {"part": "b", "count": 500}], "k": 500},
            {"consecutive": [{"part": "a", "count": 3}, {"part": "b", "count": 3}], "m": 2},
        ]
    },
}

log = logging.getLogger(__name__)


def rehearsals() -> list[dict[str, Any]]:
    """The example of each kind of job, then the first that has a system again, with the rarer blocks."""
    examples: list[dict[str, Any]] = []
    for name, kind in KINDS.items():
        extra: Any = kind.request.model_config.get("json_schema_extra") or {}
        examples += [{"kind": name, **example} for example in extra.get("examples", [])]
    return [*examples, next(example for example in examples if "system" in example) | {"system": _RARER_BLOCKS}]


def warm_up() -> None:
    """Run them, with the processor time that nothing else wants."""
    os.nice(19)
    started = time.monotonic()
    for request in rehearsals():
        kind = KINDS[request["kind"]]
        kind.run(parse(kind.request, request), ignore_progress)
    log.info("Warmed up.", extra={"seconds": round(time.monotonic() - started, 1)})
