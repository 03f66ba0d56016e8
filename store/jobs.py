"""Jobs as their clients see them: submitted, read, listed, ended and deleted.

Every transaction that changes a job or its pieces takes the job's row first, so that none deadlocks another.
"""

from collections.abc import Collection
from dataclasses import dataclass, field, fields
from datetime import datetime
from typing import Literal

from sqlalchemy import Connection, bindparam, delete, func, insert, select, update

from quaylife.store.columns import NOW, FromNow
from quaylife.store.documents import Version
from quaylife.store.tables import is_id, job_inputs, job_requests, job_results, jobs, new_id, pieces
from quaylife.store.tallies import count_ended

Status = Literal["queued", "running", "succeeded", "failed", "cancelled"]
Lane = Literal["short", "long"]

# Not IN (...), which SQLAlchemy would expand anew at each execution.
IS_ACTIVE = (jobs.c.status == "queued") | (jobs.c.status == "running")


@dataclass(frozen=True)
class Submission:
    """A request that has been checked."""

    kind: str
    body: bytes
    lane: Lane = "short"
    shares: int = 0
    """The number of pieces that workers share; 0 if one runs it whole."""
    name: str | None = None
    inputs: dict[str, Version] = field(default_factory=dict)
    idempotency_key: str | None = None
    fingerprint: str | None = None


@dataclass(frozen=True)
class JobRecord:
    number: int
    id: str
    kind: str
    name: str | None
    status: Status
    progress: float
    inputs: dict[str, str]
    error: dict[str, str] | None
    fingerprint: str | None
    created_at: datetime
    started_at: datetime | None
    finished_at: datetime | None
    result: bytes | None = None
    """As JSON. Listings leave it out."""

    @property
    def has_ended(self) -> bool:
        return self.finished_at is not None


_COLUMNS = [jobs.c[each.name] for each in fields(JobRecord) if each.name != "result"]
_WITH_RESULT = select(*_COLUMNS, job_results.c.result).outerjoin_from(jobs, job_results)
_BY_ID = _WITH_RESULT.where(jobs.c.id == bindparam("id"))
_NEW = (
    insert(jobs).values(status="queued", progress=0, work_seconds=0, created_at=NOW, sent_at=NOW).returning(*_COLUMNS)
)
_QUEUED = select(func.count()).where(jobs.c.status == "queued")
_END = (
    update(jobs)
    .where(jobs.c.number == bindparam("job"), IS_ACTIVE)
    .values(finished_at=NOW)
    .returning(jobs.c.kind, jobs.c.started_at, jobs.c.finished_at)
)
_DROP_PIECES = delete(pieces).where(pieces.c.job == bindparam("job"))


def submit(connection: Connection, submission: Submission, request_id: str) -> JobRecord:
    """Raises IntegrityError if the idempotency key is taken, or an input has just been purged."""
    values = {name: getattr(submission, name) for name in ("kind", "name", "lane", "shares")}
    values |= {"idempotency_key": submission.idempotency_key, "fingerprint": submission.fingerprint}
    values |= {"id": new_id("job"), "request_id": request_id}
    values["inputs"] = {name: f"{each.id}@{each.version}" for name, each in submission.inputs.items()}
    job = JobRecord(**connection.execute(_NEW, values).one()._mapping)
    connection.execute(insert(job_requests), {"job": job.number, "request": submission.body})
    for name, each in submission.inputs.items():
        row = {"job": job.number, "field": name, "document": each.document, "version": each.version}
        connection.execute(insert(job_inputs), row)
    statuses = ["queued"] * submission.shares + ["blocked" if submission.shares else "queued"]
    new_piece = {"job": job.number, "attempts": 0, "progress": 0}
    connection.execute(
        insert(pieces), [{**new_piece, "position": position, "status": each} for position, each in enumerate(statuses)]
    )
    return job


def find(connection: Connection, id: str) -> JobRecord | None:
    row = connection.execute(_BY_ID, {"id": id}).first() if is_id(id) else None
    return None if row is None else JobRecord(**row._mapping)


def find_by_key(connection: Connection, idempotency_key: str) -> JobRecord | None:
    row = connection.execute(_WITH_RESULT.where(jobs.c.idempotency_key == idempotency_key)).first()
    return None if row is None else JobRecord(**row._mapping)


def newest(
    connection: Connection, limit: int, before: int | None = None, status: str | None = None, kind: str | None = None
) -> list[JobRecord]:
    query = select(*_COLUMNS).order_by(jobs.c.number.desc()).limit(limit)
    if before is not None:
        query = query.where(jobs.c.number < before)
    if status is not None:
        query = query.where(jobs.c.status == status)
    if kind is not None:
        query = query.where(jobs.c.kind == kind)
    return [JobRecord(**row._mapping) for row in connection.execute(query)]


def count_queued(connection: Connection) -> int:
    return connection.execute(_QUEUED).scalar_one()


def count_active(connection: Connection) -> dict[tuple[str, str], int]:
    """By status and lane."""
    query = select(jobs.c.status, jobs.c.lane, func.count()).where(IS_ACTIVE).group_by(jobs.c.status, jobs.c.lane)
    return {(status, lane): count for status, lane, count in connection.execute(query)}


def still_active(connection: Connection, ids: Collection[str]) -> set[str]:
    return set(connection.scalars(select(jobs.c.id).where(jobs.c.id.in_(ids), jobs.c.finished_at.is_(None))))


def succeed(connection: Connection, job: int, result: bytes) -> None:
    if _end(connection, job, "succeeded", progress=1):
        connection.execute(insert(job_results), {"job": job, "result": result})


def fail(connection: Connection, job: int, code: str, detail: str) -> None:
    _end(connection, job, "failed", code, error={"code": code, "detail": detail})


def cancel(connection: Connection, job: int) -> None:
    _end(connection, job, "cancelled")


def _end(connection: Connection, job: int, status: Status, code: str = "", **values: object) -> bool:
    """A job ends once: false if it had already."""
    row = connection.execute(_END, {"job": job, "status": status, **values}).first()
    if row is None:
        return False
    connection.execute(_DROP_PIECES, {"job": job})
    seconds = max((row.finished_at - (row.started_at or row.finished_at)).total_seconds(), 0)
    count_ended(connection, row.kind, status, code, seconds)
    return True


def remove(connection: Connection, numbers: Collection[int]) -> None:
    connection.execute(delete(jobs).where(jobs.c.number.in_(numbers)))


def ended_before(connection: Connection, seconds_ago: float, limit: int) -> list[int]:
    query = select(jobs.c.number).where(jobs.c.finished_at < FromNow(-seconds_ago)).limit(limit)
    return list(connection.scalars(query))
