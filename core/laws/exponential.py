from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from quaylife.core.arrays import Floats
from quaylife.core.errors import invalid
from quaylife.core.laws.base import LONGEST, Scale, ShiftedLaw, absent, floats


class Exponential(ShiftedLaw):
    """R(t) = exp(−rate · (t − shift)): no ageing. Give `rate` or `mean`."""

    family: Literal["exponential"] = "exponential"
    rate: Scale | None = Field(None, exclude_if=absent)
    """Endings per unit of time."""
    mean: Scale | None = Field(None, exclude_if=absent)
    """1 / rate: the mean time after the shift."""

    @model_validator(mode="after")
    def _has_one_scale(self) -> Self:
        if (self.rate is None) == (self.mean is None):
            raise invalid("Give an exponential law either 'rate' or 'mean', and not both.")
        if not 1 / LONGEST <= self.failure_rate <= LONGEST:
            raise invalid("This rate is beyond the range of computation; use another time unit.")
        return self

    @property
    def failure_rate(self) -> float:
        """The rate, however it was given."""
        return 1 / self.mean if self.mean else self.rate or 0.0

    def parameters(self) -> tuple[float, ...]:
        return self.failure_rate, self.shift

    @staticmethod
    def cumulative_hazard_formula(t: Floats, *parameters: Floats) -> Floats:
        rate, shift = parameters
        return rate * np.maximum(t - shift, 0)

    @staticmethod
    def hazard_formula(t: Floats, *parameters: Floats) -> Floats:
        rate, shift = parameters
        return np.where(t >= shift, rate, 0.0)

    def time_at_hazard(self, level: ArrayLike) -> Floats:
        return self.shift + floats(level) / self.failure_rate

    def expectation(self) -> float:
        return self.shift + 1 / self.failure_rate

    def variance(self) -> float:
        return self.failure_rate**-2

    def rescaled(self, factor: float) -> Self:
        return self.model_copy(update={"rate": self.failure_rate / factor, "mean": None, "shift": self.shift * factor})
