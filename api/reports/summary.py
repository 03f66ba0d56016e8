"""A result in words and tables, for a terminal. It loads no drawing library and no web framework."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from quaylife.api.reports.report import report_of
from quaylife.api.reports.tables import Table


@dataclass(frozen=True)
class Summary:
    sentence: str
    tables: list[Table]
    """The main one first."""


def summarise(result: Mapping[str, Any]) -> Summary | None:
    """From a job's `result` as JSON. None for a kind of job that this version does not know."""
    if (report := report_of(result["kind"])) is None:
        return None
    model = report.result.model_validate(result)
    return Summary(report.answer(model), [table for table in report.tables(model) if table.rows])
