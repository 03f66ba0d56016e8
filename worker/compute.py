"""The part of a job that happens in the runner: from a stored request to bytes, with no database and no broker."""

import ctypes
from collections.abc import Sequence

from quaylife.core.jobs import JobRequest
from quaylife.core.kinds import KINDS
from quaylife.store.leases import Lease
from quaylife.store.requests import StoredRequest


class _Desk:
    """What a runner keeps between calls."""

    progress = ctypes.c_double()
    """In memory that it shares with its worker, so that reporting costs next to nothing."""
    job_id: str | None = None
    request: JobRequest | None = None
    """That of a split job, as the next piece is likely to be of the same one."""


def report_progress_to(shared: ctypes.c_double) -> None:
    _Desk.progress = shared


def _report(share: float) -> None:
    _Desk.progress.value = share


def compute(lease: Lease, stored: StoredRequest, outputs: Sequence[bytes]) -> bytes:
    """The output of a share, or the job's result as JSON."""
    request = _Desk.request if _Desk.job_id == lease.job_id else None
    _Desk.job_id = _Desk.request = None
    request = request or stored.open()
    kind = KINDS[lease.kind]
    if kind.split is None or not lease.shares:
        result = kind.run(request, _report)
    elif lease.makes_result:
        result = kind.split.combine(request, outputs)
    else:
        _Desk.job_id, _Desk.request = lease.job_id, request
        return kind.split.run_piece(request, lease.position, _report)
    return bytes(result.model_dump_json(), "utf-8")
