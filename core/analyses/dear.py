"""The `dear` job: fit a differential equation to a series, and forecast."""

from typing import Annotated, Literal, Self

from pydantic import ConfigDict, Field, model_validator

from quaylife.core.dear.models import ModelChoice
from quaylife.core.dear.problem import Estimator, Sampling, Scheme
from quaylife.core.dear.requests import (
    ChanceWidths,
    Confidence,
    Quantity,
    SeriesRequest,
    SpecificationLimits,
    check_model,
)
from quaylife.core.dear.results import DearCandidate, DearCurve, DearForecast, ForecastResult
from quaylife.core.documents import Output
from quaylife.core.errors import invalid
from quaylife.core.limits import MAX_TIMES

MAX_SPANS_AHEAD = 10_000
"""How far a forecast may reach, in lengths of the series."""


class DearRequest(SeriesRequest):
    """Fit a differential equation to a few readings, and forecast when a limit is crossed."""

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {
                    "kind": "dear",
                    "dataset": {
                        "kind": "series",
                        "name": "Belt cover in mm (made up)",
                        "time_unit": "month",
                        "rows": [
                            {"t": 3 * k, "x": x} for k, x in enumerate([12.0, 11.62, 11.31, 10.88, 10.57, 10.16, 9.83])
                        ],
                    },
                    "limits": {"lower": 6},
                }
            ]
        }
    )

    kind: Literal["dear"] = "dear"
    """The kind of job."""
    model: ModelChoice = "auto"
    """The equation's right-hand side, or "auto" to have it chosen."""
    sampling: Sampling = "primitive"
    """Whether the readings are x itself (Type II), or its derivative (Type I)."""
    scheme: Scheme | None = None
    """Whether a step's difference is paired with the terms at its end, or with their mean at both ends.
    If left out it is `backward`, or chosen when the model is."""
    estimator: Estimator | None = None
    """`m` resists outliers and jumps, and `trajectory` fits the solution itself to the readings.
    If left out it is `m`, or chosen when the model is."""
    error: ChanceWidths | None = None
    """The error of a step's rate, in x per unit of time, for the estimator `m`. Estimated if left out."""
    forecast_times: Annotated[list[Quantity], Field(min_length=1, max_length=MAX_TIMES)] | None = None
    """Values of t, none before the first reading. By default, the usual step for half the series' length ahead."""
    limits: SpecificationLimits | None = None
    """The limits whose crossing is to be forecast."""
    confidence: Confidence = 0.95
    """The share of readings that the band should hold, and the confidence of the crossing's interval."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        readings = self.readings(self.sampling)
        check_model(readings, None if self.model == "auto" else self.model.dynamics())
        if self.error and self.estimator not in (None, "m"):
            raise invalid("Only the estimator 'm' uses 'error'; remove it, or use that estimator.", "error")
        if self.error and not (self.error.a or self.error.b or self.error.sigma):
            raise invalid("Give at least one of a, b and sigma a value above zero, or leave 'error' out.", "error")
        first, last = readings.t[0], readings.t[-1] + MAX_SPANS_AHEAD * readings.span
        for index, time in enumerate(self.forecast_times or []):
            if not first <= time <= last:
                detail = f"Give a value of t from {first:.12g}, the first reading, to {last:.6g}."
                raise invalid(detail, "forecast_times", index)
        return self


class DearObservations(Output):
    """The readings, in order of time."""

    times: list[float]
    """Their times."""
    values: list[float]
    """What was read."""
    fitted: list[float | None]
    """The solution at each time; null once it has blown up."""
    outlier: list[bool]
    """Whether the reading stands far from its neighbours, and was set aside as a fault of the gauge."""
    jump: list[bool]
    """Whether the series jumped to this reading and went on from there, as after a repair."""


class DearResult(ForecastResult):
    """A fitted equation and its forecast."""

    kind: Literal["dear"] = "dear"
    """The kind of job."""
    sampling: Sampling
    """As asked for."""
    scheme: Scheme
    """The difference scheme that was used."""
    estimator: Estimator
    """The estimator that was used."""
    coefficients: dict[str, float | None]
    """By term, in the dataset's own t and x, with `delta`, `omega`, `phi` and `m` where the model has them."""
    standard_errors: dict[str, float | None]
    """Of each of `coefficients`."""
    coefficients_from_start: dict[str, float | None] | None
    """The same equation with t counted from the first reading; null if its terms depend on the origin of t."""
    r_squared: float
    """Of the regression, or of the readings for `trajectory`. It says little about forecasts."""
    error: ChanceWidths | None
    """The error of a step's rate that the estimator `m` used; null for the others."""
    observations: DearObservations
    """The readings and their fit."""
    fitted_curve: DearCurve
    """The solution over the readings on a fine grid, for drawing."""
    forecast: DearForecast
    """At `forecast_times`."""
    candidates: list[DearCandidate]
    """What `auto` weighed: the chosen model, then the others by weight. Empty if the model was given."""
