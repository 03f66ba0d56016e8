import math
from typing import Annotated, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field
from scipy.special import log_ndtr, ndtri_exp

from quaylife.core.arrays import Floats
from quaylife.core.laws.base import FormulaLaw, exp_or_inf, floats
from quaylife.core.laws.normal import standard_hazard


class Lognormal(FormulaLaw):
    """ln T is normal."""

    family: Literal["lognormal"] = "lognormal"
    mu: Annotated[float, Field(strict=True, ge=-340, le=340)]
    """The mean of ln T; exp(mu) is the median."""
    sigma: Annotated[float, Field(strict=True, gt=0, le=1000)]
    """The standard deviation of ln T."""

    def parameters(self) -> tuple[float, ...]:
        return math.exp(self.mu), self.sigma

    @staticmethod
    def cumulative_hazard_formula(t: Floats, *parameters: Floats) -> Floats:
        median, sigma = parameters
        return floats(0.0 - log_ndtr(-np.log(np.maximum(t, 0) / median) / sigma))

    @staticmethod
    def hazard_formula(t: Floats, *parameters: Floats) -> Floats:
        median, sigma = parameters
        return np.where(t > 0, standard_hazard(np.log(t / median) / sigma) / sigma / t, 0.0)

    def time_at_hazard(self, level: ArrayLike) -> Floats:
        with np.errstate(over="ignore"):
            return floats(np.exp(self.mu - self.sigma * ndtri_exp(-floats(level))))

    def sample(self, random: np.random.Generator, size: int | tuple[int, ...]) -> Floats:
        return random.lognormal(self.mu, self.sigma, size)

    def expectation(self) -> float:
        return exp_or_inf(self.mu + self.sigma**2 / 2)

    def variance(self) -> float:
        return exp_or_inf(2 * self.mu + 2 * self.sigma**2) * -math.expm1(-(self.sigma**2))

    def rescaled(self, factor: float) -> Self:
        return self.model_copy(update={"mu": self.mu + math.log(factor)})
