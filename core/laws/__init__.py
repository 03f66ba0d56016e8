"""Laws of lifetimes, sojourn times and repair times: one family a file."""

from typing import Annotated

from pydantic import Field

from quaylife.core.laws.base import BaseLaw, Life
from quaylife.core.laws.chimney import Chimney
from quaylife.core.laws.double_trapezium import DoubleTrapezium
from quaylife.core.laws.empirical import Empirical
from quaylife.core.laws.exponential import Exponential
from quaylife.core.laws.fixed import Fixed
from quaylife.core.laws.gamma import Gamma
from quaylife.core.laws.lognormal import Lognormal
from quaylife.core.laws.normal import Normal
from quaylife.core.laws.quasi_trapezium import QuasiTrapezium
from quaylife.core.laws.triangular import Triangular
from quaylife.core.laws.uniform import Uniform
from quaylife.core.laws.weibull import Weibull

Law = Annotated[
    Exponential
    | Weibull
    | Lognormal
    | Gamma
    | Normal
    | Uniform
    | Triangular
    | DoubleTrapezium
    | QuasiTrapezium
    | Chimney
    | Fixed
    | Empirical,
    Field(discriminator="family"),
]

__all__ = [
    "BaseLaw",
    "Chimney",
    "DoubleTrapezium",
    "Empirical",
    "Exponential",
    "Fixed",
    "Gamma",
    "Law",
    "Life",
    "Lognormal",
    "Normal",
    "QuasiTrapezium",
    "Triangular",
    "Uniform",
    "Weibull",
]
