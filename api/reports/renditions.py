"""A stored job as a page, a spreadsheet or a picture. All this is slow, and runs in a runner."""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from markupsafe import Markup
from sqlalchemy import URL

from quaylife.api.problems import Refused, not_found
from quaylife.api.reports import svg
from quaylife.api.reports.inputs import input_tables
from quaylife.api.reports.pages import render
from quaylife.api.reports.pictures import Diagram, Panels, Picture
from quaylife.api.reports.report import Report, report_of
from quaylife.api.reports.spreadsheet import to_csv
from quaylife.api.reports.wording import listed
from quaylife.api.runners import own_database
from quaylife.core.jobs import JobRequest
from quaylife.store import jobs
from quaylife.store.jobs import JobRecord
from quaylife.store.requests import load_request

_PANEL = re.compile(r"(.+)-([1-9][0-9]{0,8})")
_MAX_WARNINGS = 40


@dataclass
class _Outcome:
    """A job that has succeeded. Its result and its request are opened only if they are needed."""

    address: URL
    job: JobRecord
    report: Report[Any]

    @cached_property
    def result(self) -> Any:
        return self.report.result.model_validate_json(self.job.result or b"")

    @cached_property
    def request(self) -> JobRequest:
        with own_database(self.address).reading() as connection:
            stored = load_request(connection, self.job.number)
        if stored is None:
            raise not_found("job", self.job.id)
        return stored.open()

    def picture(self, name: str) -> Picture:
        plots = self.report.plots
        if name in plots:
            return plots[name](self.result)
        if name in self.report.plot_names:
            given = dict(self.request)
            return Diagram(given["system"], given["process"].states if given.get("process") else ())
        if (numbered := _PANEL.fullmatch(name)) and numbered[1] in plots:
            panels = plots[numbered[1]](self.result)
            if isinstance(panels, Panels) and int(numbered[2]) <= panels.count:
                return panels.panel(int(numbered[2]) - 1)
        known = listed([repr(each) for each in self.report.plot_names])
        raise Refused(404, "not_found", f"This job has no plot named {name[:100]!r}; it has {known}.")


def report_page(address: URL, id: str) -> bytes:
    from quaylife.api.reports.drawing import draw

    outcome = _outcome(address, id)
    report, result = outcome.report, outcome.result
    drawings = [draw(outcome.picture(name), name) for name in report.plot_names]
    return render(
        "report.html",
        job=outcome.job,
        title=report.title,
        answer=report.answer(result),
        warnings=result.warnings[:_MAX_WARNINGS],
        more_warnings=len(result.warnings[_MAX_WARNINGS:]),
        pictures=[(each, [Markup(svg.inline(part)) for part in each.parts]) for each in drawings if each.parts],
        tables=report.tables(result),
        inputs=input_tables(outcome.request, outcome.job.inputs),
        method=report.method(result),
    )


def result_csv(address: URL, id: str) -> bytes:
    outcome = _outcome(address, id)
    return to_csv(outcome.report.sheet(outcome.result))


def plot_svg(address: URL, id: str, name: str) -> bytes:
    picture = _outcome(address, id).picture(name)

    from quaylife.api.reports.drawing import draw

    return svg.document(draw(picture, name).whole())


def _outcome(address: URL, id: str) -> _Outcome:
    with own_database(address).reading() as connection:
        job = jobs.find(connection, id)
    if job is None:
        raise not_found("job", id)
    if job.error:
        raise Refused(
            409, "job_failed", f"The job failed ({job.error['code']}), so it has no result. {job.error['detail']}"
        )
    if job.status == "cancelled":
        raise Refused(409, "job_cancelled", "The job was cancelled, so it has no result; submit it again.")
    if job.status != "succeeded":
        detail = (
            f"The job is {job.status}, {job.progress:.0%} done, and has no result yet; ask again when it has ended."
        )
        raise Refused(409, "job_unfinished", detail, {"Retry-After": "5"})
    if (report := report_of(job.kind)) is None:
        raise Refused(404, "not_found", f"Jobs of the kind {job.kind!r} have no report; read the job's result.")
    return _Outcome(address, job, report)
