"""Jobs as the API shows them."""

from datetime import datetime
from typing import Annotated, Any, Self

from pydantic import AfterValidator, Field, WithJsonSchema

from quaylife.api.reports.links import JobLinks
from quaylife.api.routes.pages import Page, PageQuery
from quaylife.core.documents import Document, Output
from quaylife.core.errors import unknown
from quaylife.core.kinds import KINDS
from quaylife.store.jobs import JobRecord, Status

MAX_WAIT_SECONDS = 60


def _known_kind(name: str) -> str:
    if name not in KINDS:
        raise ValueError(unknown("kind of job", name[:200], KINDS))
    return name


KindName = Annotated[str, AfterValidator(_known_kind), WithJsonSchema({"type": "string", "enum": list(KINDS)})]


class JobError(Output):
    """Why a job failed."""

    code: str
    """A stable name for programs. `internal` is kept for Quaylife's own bugs."""
    detail: str
    """The cause and the remedy, for people."""


class JobSummary(Output):
    """A job without its result."""

    id: str
    kind: str
    name: str | None
    """That of its system, process or dataset."""
    status: Status
    progress: float
    """From 0 to 1."""
    inputs: dict[str, str]
    """For each of `system`, `process` and `dataset` that was given by id, the "id@version" that the job keeps."""
    created_at: datetime
    started_at: datetime | None
    finished_at: datetime | None
    error: JobError | None
    """Null unless the job has failed."""
    links: JobLinks

    @classmethod
    def of(cls, job: JobRecord) -> Self:
        return cls.model_validate({**vars(job), "links": JobLinks.of(job.id, job.kind, job.status)})


class Job(JobSummary):
    """A computation, and its result once it has succeeded."""

    result: Any
    """Null unless the job has succeeded."""


class JobPage(Page):
    items: list[JobSummary]
    """The newest first."""


class JobFilter(PageQuery):
    status: Status | None = None
    kind: KindName | None = None


class WaitQuery(Document):
    wait: Annotated[float, Field(ge=0, le=MAX_WAIT_SECONDS)] = 0
    """Hold the reply until the job ends, for at most this many seconds."""
