import math
from typing import Annotated, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, model_validator
from scipy.special import erfcx, log_ndtr, ndtri_exp

from quaylife.core.arrays import Floats
from quaylife.core.errors import invalid
from quaylife.core.laws.base import LONGEST, SHORT_SPAN_WEIGHTS, FormulaLaw, Scale, floats, short_span


def standard_hazard(z: ArrayLike) -> Floats:
    """φ(z) / (1 − Φ(z))."""
    return floats(math.sqrt(2 / math.pi) / erfcx(floats(z) / math.sqrt(2)))


class Normal(FormulaLaw):
    """The normal law truncated at zero, so its true mean is `mean` only when that is several times `sd`."""

    family: Literal["normal"] = "normal"
    mean: Annotated[float, Field(strict=True, le=LONGEST)]
    """Before truncation."""
    sd: Scale
    """Before truncation."""

    @model_validator(mode="after")
    def _has_mass_above_zero(self) -> Self:
        if self.mean < -10 * self.sd:
            raise invalid("This normal law lies almost wholly below zero; raise its mean.", "mean")
        return self

    def parameters(self) -> tuple[float, ...]:
        return self.mean, self.sd

    @staticmethod
    def cumulative_hazard_formula(t: Floats, *parameters: Floats) -> Floats:
        mean, sd = parameters
        t = np.maximum(t, 0)
        level = np.array(log_ndtr(mean / sd) - log_ndtr((mean - t) / sd))
        start, span = np.broadcast_arrays(-mean / sd, t / sd)
        early = span * (1 + np.abs(start)) < 0.5  # where that difference cancels
        level[early] = standard_hazard(short_span(start[early], span[early])) @ SHORT_SPAN_WEIGHTS * span[early]
        return level

    @staticmethod
    def hazard_formula(t: Floats, *parameters: Floats) -> Floats:
        mean, sd = parameters
        return np.where(t >= 0, standard_hazard((t - mean) / sd) / sd, 0.0)

    def time_at_hazard(self, level: ArrayLike) -> Floats:
        level = floats(level)
        t = np.array(np.maximum(self.mean - self.sd * ndtri_exp(log_ndtr(self.mean / self.sd) - level), 0))
        early = t < 1e-4 * self.sd  # where that difference cancels: start from the tangent at zero, then Newton
        if early.any() and (slope := self.hazard(0.0)) > 0:
            near = level[early] / slope
            for _ in range(2):
                near -= (self.cumulative_hazard(near) - level[early]) / self.hazard(near)
            t[early] = near
        return t

    def expectation(self) -> float:
        return self.mean + self.sd * float(standard_hazard(-self.mean / self.sd))

    def variance(self) -> float:
        cut = -self.mean / self.sd
        lift = float(standard_hazard(cut))
        return self.sd**2 * (1 - lift * (lift - cut) if lift else 1)

    def rescaled(self, factor: float) -> Self:
        return self.model_copy(update={"mean": self.mean * factor, "sd": self.sd * factor})
