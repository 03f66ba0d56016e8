"""A job's request as it is stored: the JSON that was sent, beside the versions that it refers to."""

import json
from dataclasses import dataclass, field
from typing import Any

from sqlalchemy import Connection, bindparam, select

from quaylife.core.datasets import Dataset
from quaylife.core.jobs import JobRequest
from quaylife.core.kinds import KINDS
from quaylife.core.validation import parse
from quaylife.store import documents
from quaylife.store.tables import job_inputs, job_requests, versions

_BODY = select(job_requests.c.request).where(job_requests.c.job == bindparam("job"))
_INPUTS = (
    select(job_inputs.c.field, versions.c.document, versions.c.base_version, versions.c.version)
    .join_from(job_inputs, versions)
    .where(job_inputs.c.job == bindparam("job"))
)


@dataclass(frozen=True)
class StoredRequest:
    """Plain bytes, cheap to hand to another process. Opening them is the slow part."""

    body: bytes
    contents: dict[str, list[bytes]] = field(default_factory=dict)
    """The stored contents behind each field that names a document."""

    def open(self) -> JobRequest:
        data = json.loads(self.body)
        data |= {name: opened(name, contents) for name, contents in self.contents.items()}
        request: JobRequest = parse(KINDS[data["kind"]].request, data)
        return request


def opened(collection: str, contents: list[bytes]) -> Any:
    """A stored version, as the field of a request takes it."""
    return Dataset.from_chunks(contents) if collection == "dataset" else json.loads(contents[0])


def load_request(connection: Connection, job: int) -> StoredRequest | None:
    """The request of the job with this number, unless the job has been deleted."""
    inputs = connection.execute(_INPUTS, {"job": job}).all()
    contents = {name: documents.contents(connection, *span) for name, *span in inputs}
    # Read last: if the job is still here now, its inputs were whole a moment ago.
    body = connection.scalar(_BODY, {"job": job})
    return None if body is None else StoredRequest(body, contents)
