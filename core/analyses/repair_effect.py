"""The `repair_effect` job: split a machine's times between failures, and test them for a trend."""

from dataclasses import replace
from typing import Literal, Self

import numpy as np
from pydantic import ConfigDict, model_validator

from quaylife.core.dear.models import DearModel
from quaylife.core.dear.problem import Estimator, Readings
from quaylife.core.dear.requests import ChanceWidths, Confidence, Quantity, SeriesRequest, check_variation
from quaylife.core.dear.results import SeriesResult
from quaylife.core.documents import Flag, Output
from quaylife.core.errors import invalid

FEWEST_FAILURES = 5


class RepairEffectRequest(SeriesRequest):
    """Split successive times between failures into dynamics, residual and repair effect, and test for ageing."""

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {
                    "kind": "repair_effect",
                    "dataset": {
                        "kind": "series",
                        "name": "Times between a crane's failures (made up)",
                        "time_unit": "hour",
                        "rows": [{"x": x} for x in [910, 780, 655, 590, 430, 395, 260, 240, 130, 115]],
                    },
                }
            ]
        }
    )

    kind: Literal["repair_effect"] = "repair_effect"
    """The kind of job."""
    cumulative: Flag = False
    """Whether each x is the time of a failure, and not the time since the failure before."""
    observed_from: Quantity = 0.0
    """With cumulative times, the time at which the record began."""
    observed_until: Quantity | None = None
    """The time at which the record ended, if the machine ran on after its last failure."""
    confidence: Confidence = 0.95
    """Of the trend test and of the power law's bounds."""

    def functioning_times(self) -> Readings:
        readings = self.readings()
        return replace(readings, x=np.diff(readings.x, prepend=self.observed_from)) if self.cumulative else readings

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.observed_from and not self.cumulative:
            raise invalid("Only cumulative times have a start; remove it, or set 'cumulative'.", "observed_from")
        times = self.functioning_times()
        if len(times) < FEWEST_FAILURES:
            raise invalid(
                f"Too few points: the series has {len(times)} failure(s), and the Riccati model needs at least "
                f"{FEWEST_FAILURES}; send a longer record.",
                "dataset",
            )
        if times.x.min() < 0:
            fault = "is earlier than the one before it, or than 'observed_from'" if self.cumulative else "is negative"
            remedy = "give the failures in order" if self.cumulative else "give the time since the failure before"
            raise invalid(f"The time x at t = {times.t[times.x.argmin()]:.12g} {fault}; {remedy}.", "dataset")
        check_variation(times, "time between failures")
        last = self.observed_from + times.x.sum()
        if self.observed_until is not None and self.observed_until < last - 1e-12 * abs(last):
            raise invalid(f"Give a time no earlier than the last failure, at {last:.12g}.", "observed_until")
        return self


class RepairEffectRow(Output):
    """A functioning time: observed = dynamics + weighted_residual + repair_effect."""

    t: float
    """The dataset's t, or the failure's number."""
    failure_time: float
    """The time from the start of the record to this failure."""
    observed: float
    """The time since the failure before."""
    dynamics: float
    """The fitted equation's solution."""
    weight: float
    """The step's robust weight, from 0 to 1."""
    weighted_residual: float
    """The step's residual, times its length and its weight."""
    repair_effect: float
    """The rest: what the repairs so far have added, or taken away."""


class RepairEffectCurve(Output):
    """The repair effect's average chance distribution, on a grid for drawing."""

    values: list[float]
    """Sizes of the effect."""
    density: list[float]
    """The density ψ at each."""
    distribution: list[float]
    """The chance Ψ of an effect no larger."""


class LaplaceTest(Output):
    """Whether failures come closer together, or further apart, than chance would have them."""

    statistic: float
    """Standard normal where failures come at a steady rate, and positive where they come ever faster."""
    p_value: float
    """Two-sided."""
    lewis_robinson_p_value: float
    """The same test, scaled by the times' own scatter and not by that of exponential times."""
    trend: Literal["deteriorating", "improving", "none"]
    """The verdict of `p_value` at the request's confidence."""


class PowerLawFit(Output):
    """The Crow-AMSAA model, by maximum likelihood: (t/scale)^shape failures are expected by time t."""

    shape: float
    """Above 1 where the machine deteriorates, and below 1 where it improves."""
    shape_lower: float
    """The shape's exact lower confidence bound."""
    shape_upper: float
    """The shape's exact upper confidence bound."""
    scale: float
    """The time by which one failure is expected."""
    current_mean_time: float
    """The mean time between failures at the end of the record."""
    expected_failures: list[float]
    """The number expected by each row's `failure_time`."""


class RepairEffectResult(SeriesResult):
    """The split of each functioning time, beside the classical tests for a trend."""

    kind: Literal["repair_effect"] = "repair_effect"
    """The kind of job."""
    model: DearModel
    """The terms of the dynamics: Riccati's, or fewer where its solution does not follow the times."""
    estimator: Estimator
    """How they were fitted."""
    equation: str
    """The fitted equation, in which x is the time between failures."""
    coefficients: dict[str, float | None]
    """By term."""
    standard_errors: dict[str, float | None]
    """Of each of `coefficients`."""
    rows: list[RepairEffectRow]
    """One for each failure."""
    error: ChanceWidths
    """The average chance distribution of the repair effect."""
    effect_curve: RepairEffectCurve
    """That distribution, drawn out."""
    confidence: float
    """As asked for."""
    laplace: LaplaceTest
    """The Laplace trend test."""
    power_law: PowerLawFit | None
    """The Crow-AMSAA fit; null where it does not exist."""
