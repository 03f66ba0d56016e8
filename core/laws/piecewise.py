"""What the laws share whose density is made of straight pieces between `low` and `high`."""

from abc import abstractmethod
from itertools import pairwise
from typing import ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import model_validator

from quaylife.core.arrays import Floats, Ints
from quaylife.core.errors import invalid
from quaylife.core.laws.base import BaseLaw, Instant, floats

Piece = tuple[float, float, float, float]
"""Where a piece starts and ends, and the density there."""


class _Table(NamedTuple):
    start: Floats
    end: Floats
    first: Floats
    last: Floats
    before: Floats
    """The probability of the pieces to the left."""
    after: Floats
    """The probability of the pieces to the right."""

    def locate(self, t: Floats) -> tuple[Ints, Floats, Floats, Floats]:
        """For each time: its piece, its distances from the two ends of that piece, and the density."""
        piece = np.maximum(np.searchsorted(self.start, t, side="right") - 1, 0)
        start, end = self.start[piece], self.end[piece]
        t = np.clip(t, start, end)
        since, until = t - start, end - t
        width = end - start
        return piece, since, until, self.first[piece] * (until / width) + self.last[piece] * (since / width)

    def tails(self, t: Floats) -> tuple[Floats, Floats]:
        """F summed from the left and R from the right, so that each keeps its digits where it is small."""
        piece, since, until, density = self.locate(t)
        return (
            self.before[piece] + since * (self.first[piece] + density) / 2,
            self.after[piece] + until * (self.last[piece] + density) / 2,
        )


class PiecewiseLaw(BaseLaw):
    break_points: ClassVar[tuple[str, ...]] = ("low", "high")
    """The fields that are times, in their order."""
    densities: ClassVar[tuple[str, ...]] = ()
    """The fields that are densities."""

    low: Instant
    """The shortest possible time."""
    high: Instant
    """The longest possible time."""

    @abstractmethod
    def pieces(self) -> list[Piece]:
        """From left to right. Empty ones may stand among them."""

    @model_validator(mode="after")
    def _is_a_density(self) -> Self:
        if not self.high - self.low > 1e-150:
            raise invalid("'high' must be above 'low'; for a time that never varies, use the family 'fixed'.", "high")
        for earlier, later in pairwise(self.break_points):
            if getattr(self, later) < getattr(self, earlier):
                inner = earlier if later == "high" else later
                raise invalid(f"The points must be in order: {' ≤ '.join(self.break_points)}.", inner)
        heights = [height for piece in self.pieces() for height in piece[2:]]
        if not all(height * (self.high - self.low) > -1e-12 and height < np.inf for height in heights):
            raise invalid("The densities at the ends hold more than all the probability; lower them.")
        return self

    def _table(self) -> _Table:
        kept = [piece for piece in self.pieces() if piece[1] > piece[0] and piece[2] + piece[3] > 0]
        start, end, first, last = np.maximum(kept, 0.0).T
        mass = (end - start) * (first + last) / 2
        before = np.append(0.0, np.cumsum(mass[:-1]))
        after = np.append(np.cumsum(mass[:0:-1])[::-1], 0.0)
        return _Table(start, end, first, last, before, after)

    def cumulative_hazard(self, t: ArrayLike) -> Floats:
        lower, upper = self._table().tails(floats(t))
        with np.errstate(all="ignore"):
            return np.where(lower < 0.5, -np.log1p(-lower), -np.log(upper))

    def density(self, t: ArrayLike) -> Floats:
        t, table = floats(t), self._table()
        piece, _, _, density = table.locate(t)
        return np.where((t >= table.start[piece]) & (t <= table.end[piece]), density, 0.0)

    def log_density(self, t: ArrayLike) -> Floats:
        with np.errstate(divide="ignore"):
            return np.log(self.density(t))

    def hazard(self, t: ArrayLike) -> Floats:
        upper = self._table().tails(floats(t))[1]
        with np.errstate(all="ignore"):
            return np.where(upper > 0, self.density(t) / upper, np.nan)

    def time_at_hazard(self, level: ArrayLike) -> Floats:
        level, table = floats(level), self._table()
        lower, upper = -np.expm1(-level), np.exp(-level)
        piece = np.maximum(np.searchsorted(table.before, lower - 1e-15 * lower) - 1, 0)
        start, end, first, last, before, after = (column[piece] for column in table)
        width = end - start
        early = start + width * _share(np.maximum(lower - before, 0), first * width, last * width)
        late = end - width * _share(np.maximum(upper - after, 0), last * width, first * width)
        return np.where(lower < 0.5, early, late)

    def kinks(self) -> Floats:
        return np.unique([getattr(self, point) for point in self.break_points])

    def expectation(self) -> float:
        return self.low + self._moment(1, self.low) * (self.high - self.low)

    def variance(self) -> float:
        return self._moment(2, self.expectation()) * (self.high - self.low) ** 2

    def _moment(self, order: int, centre: float) -> float:
        """In units of the law's width. Simpson's rule is exact for these cubics."""
        start, end, first, last, _, _ = self._table()
        left, right = (start - centre) / (self.high - self.low), (end - centre) / (self.high - self.low)
        middle = 2 * (first + last) * ((left + right) / 2) ** order
        return float(np.sum((end - start) / 6 * (first * left**order + middle + last * right**order)))

    def rescaled(self, factor: float) -> Self:
        times = {name: getattr(self, name) * factor for name in self.break_points}
        return self.model_copy(update=times | {name: getattr(self, name) / factor for name in self.densities})

    def delay(self) -> float:
        return self.low

    def without_delay(self) -> Self:
        return self.model_copy(update={name: getattr(self, name) - self.low for name in self.break_points})


def _share(mass: Floats, near: Floats, far: Floats) -> Floats:
    """How far into a piece of width 1, whose density runs from `near` to `far`, this much probability reaches."""
    with np.errstate(all="ignore"):
        root = np.sqrt(np.maximum(near**2 + 2 * (far - near) * mass, 0))
        return np.where(mass > 0, np.minimum(2 * mass / (near + root), 1), 0.0)
