"""Fills Numba's cache on disk, so that compiling falls on no job."""

import logging
import os
import time

from quaylife.core.jobs import ignore_progress
from quaylife.core.kinds import KINDS
from quaylife.core.validation import parse

log = logging.getLogger(__name__)


def warm_up() -> None:
    """Run the example of each kind of job, with the processor time that nothing else wants."""
    os.nice(19)
    started = time.monotonic()
    for kind in KINDS.values():
        extra = kind.request.model_config.get("json_schema_extra")
        for example in extra.get("examples", []) if isinstance(extra, dict) else []:
            try:
                kind.run(parse(kind.request, example), ignore_progress)
            except Exception:
                log.exception("The example of a job failed.", extra={"kind": kind.name})
    log.info("Warmed up.", extra={"seconds": round(time.monotonic() - started, 1)})
