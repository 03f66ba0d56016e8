"""What the laws share that take only a few values."""

from abc import abstractmethod

import numpy as np
from numpy.typing import ArrayLike

from quaylife.core.arrays import Floats
from quaylife.core.laws.base import BaseLaw, floats


class DiscreteLaw(BaseLaw):
    @abstractmethod
    def outcomes(self) -> Floats:
        """The equally likely values, sorted."""

    def cumulative_hazard(self, t: ArrayLike) -> Floats:
        outcomes = self.outcomes()
        with np.errstate(divide="ignore"):
            return floats(-np.log1p(-(np.searchsorted(outcomes, floats(t), side="right") / outcomes.size)))

    def hazard(self, t: ArrayLike) -> Floats:
        t, outcomes = floats(t), self.outcomes()
        return np.where(np.isin(t, outcomes) | (t > outcomes[-1]), np.nan, 0.0)

    def time_at_hazard(self, level: ArrayLike) -> Floats:
        outcomes = self.outcomes()
        ended = -np.expm1(-floats(level)) * outcomes.size
        # A level that lies on a step, but for rounding, belongs to that step.
        return floats(outcomes[np.maximum(np.ceil(ended * (1 - 1e-13)).astype(int) - 1, 0)])

    def atoms(self) -> Floats:
        return np.unique(self.outcomes())

    def kinks(self) -> Floats:
        return self.atoms()

    def expectation(self) -> float:
        return float(self.outcomes().mean())

    def variance(self) -> float:
        return float(self.outcomes().var())

    def delay(self) -> float:
        return float(self.outcomes()[0])
