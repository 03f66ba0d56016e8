"""The `control_chart` job: predict each reading from those before it, and signal the ones that surprise."""

from typing import Annotated, Literal, Self

from pydantic import ConfigDict, Field, model_validator

from quaylife.core.dear.models import ModelChoice
from quaylife.core.dear.requests import FEWEST_FOR_AUTO, Confidence, SeriesRequest, SpecificationLimits, check_model
from quaylife.core.dear.results import ForecastResult
from quaylife.core.documents import WHOLE, Output
from quaylife.core.errors import invalid

MAX_WINDOW = 500


class ControlChartRequest(SeriesRequest):
    """Chart a series against its own one-step predictions, and forecast when a specification limit is crossed."""

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {
                    "kind": "control_chart",
                    "dataset": {
                        "kind": "series",
                        "name": "Bearing vibration in mm/s (made up)",
                        "time_unit": "week",
                        "rows": [{"x": x} for x in [2.1, 2.16, 2.31, 2.38, 2.52, 2.57, 2.72, 2.79, 3.9, 3.02, 3.08]],
                    },
                    "limits": {"upper": 4.5},
                }
            ]
        }
    )

    kind: Literal["control_chart"] = "control_chart"
    """The kind of job."""
    model: ModelChoice = "auto"
    """The equation's right-hand side, or "auto" to have it chosen afresh as readings come in."""
    limits: SpecificationLimits | None = None
    """The specification limits, whose crossing is to be forecast."""
    window: Annotated[int, Field(ge=FEWEST_FOR_AUTO, le=MAX_WINDOW), WHOLE] = 50
    """How many of the latest readings, at most, each prediction rests on."""
    false_alarm_rate: Annotated[float, Field(strict=True, ge=1e-6, le=0.2)] = 0.0027
    """The share of readings that should signal when nothing has changed. The default is that of 3σ limits."""
    confidence: Confidence = 0.95
    """Of the forecast's band and of the crossing's interval."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        dynamics = None if self.model == "auto" else self.model.dynamics()
        check_model(self.readings(), dynamics, spare=1)
        if dynamics and self.window < (needed := len(dynamics.free) + 2):
            raise invalid(f"Too few points for the model in each window; give at least {needed}.", "window")
        return self


class ControlChartPoint(Output):
    """A reading, and what the readings before it predicted."""

    t: float
    """Its time."""
    observed: float
    """What was read."""
    predicted: float | None
    """The prediction; null while there are too few readings to make one."""
    lower: float | None
    """The lower control limit."""
    upper: float | None
    """The upper control limit."""
    signal: bool
    """Whether the reading lies outside the control limits."""
    drifting: bool
    """Whether the latest errors lean so far to one side that their cumulative sum signals."""
    out_of_specification: bool
    """Whether the reading lies outside the specification limits."""


class ControlChartResult(ForecastResult):
    """A predictive control chart. Its equation and forecast come from the last window."""

    kind: Literal["control_chart"] = "control_chart"
    """The kind of job."""
    window: int
    """As asked for."""
    false_alarm_rate: float
    """As asked for."""
    points: list[ControlChartPoint]
    """One for each reading."""
    signals: int
    """How many points signal."""
