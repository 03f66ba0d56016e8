"""Finds when a cumulative hazard reaches given levels, from the curve alone and so in any time unit."""

from collections.abc import Callable

import numpy as np

from quaylife.core.arrays import Floats
from quaylife.core.laws.base import floats

EPSILON = float(np.finfo(float).eps)
EARLIEST, LATEST = 1e-300, 1e300
"""Times outside these count as zero and as never."""
UNDERFLOW = 690.0
"""The cumulative hazard at which R is about to leave the range of a float."""

_FIRST_SCAN = np.append(0.0, 2.0 ** np.arange(-18, 7))
_LEAPS = 2.0 ** np.arange(9)
_CLOSE_IN = np.array([-0.1, -2e-3, -1e-5, -1e-8, 1e-8, 1e-5, 2e-3, 0.1])
_ROUGHLY = np.array([-0.1, 0.1])


class KnownPoints:
    """The points of one curve that are known so far. They do not refer to the curve, so a life can keep its own."""

    def __init__(self, cumulative_hazard: Callable[[Floats], Floats], typical_time: float, kinks: Floats) -> None:
        self.kinks = kinks
        self.times = self.levels = np.array([np.inf])
        times = _FIRST_SCAN * (min(typical_time, 1e290) if typical_time > 1e-290 else 1.0)
        self.record(times, cumulative_hazard(times))

    def record(self, times: Floats, levels: Floats) -> None:
        times = np.concatenate([self.times, times])
        order = times.argsort(kind="stable")
        self.times = times[order]
        # Rounding may dent a curve that never falls.
        self.levels = np.fmax.accumulate(np.concatenate([self.levels, levels])[order])


class Profile:
    """Searches one curve. Every search starts from its known points, and adds to them."""

    def __init__(self, cumulative_hazard: Callable[[Floats], Floats], known: KnownPoints) -> None:
        self._cumulative_hazard = cumulative_hazard
        self.known = known

    def end(self) -> float:
        """A time by which R has underflowed; infinite if there is none."""
        known = self.known
        while np.isinf(end := known.times[known.levels.searchsorted(UNDERFLOW)]) and known.times[-2] < LATEST:
            with np.errstate(over="ignore"):
                self._look_at(np.minimum(known.times[-2] * np.exp(_LEAPS), LATEST))
        return float(end)

    def times_at(self, levels: Floats, roughly: bool = False) -> Floats:
        """The first times at which the levels are reached; `roughly`, times whose level is within a factor of 5."""
        widest, steepest, offsets = (np.inf, 1.6, _ROUGHLY) if roughly else (3e-8, 1e-6, _CLOSE_IN)
        known = self.known
        with np.errstate(all="ignore"):
            while True:
                upper = known.levels.searchsorted(levels)
                lower = np.maximum(upper - 1, 0)
                early, late, below = known.times[lower], known.times[upper], known.levels[lower]
                # Most curves are nearly straight in ln t and ln H, so the secant is taken there.
                width, rise = np.log(late / early), np.log(known.levels[upper] / below)
                share = np.log(levels / below) / rise
                smooth = (width < widest) & (rise < steepest)
                if smooth.all():
                    return floats(early * np.exp(share * width))
                pending = ~smooth & (width > 1.01 * EPSILON) & (late > EARLIEST) & (early < LATEST)
                if not pending.any():
                    return np.where(smooth, early * np.exp(share * width), late)
                share[~(rise < np.inf)] = 0.5
                self._look_at(self._trials(early[pending], late[pending], share[pending], offsets))

    def _trials(self, early: Floats, late: Floats, share: Floats, offsets: Floats) -> Floats:
        """Times inside the brackets: around the secant's guess, in the middle, and on both sides of a kink."""
        width = np.log(late / early)
        trials = []
        if not (closed := width < np.inf).all():
            leaps = np.exp(_LEAPS)
            trials += [np.outer(late[early == 0], 1 / leaps), np.outer(early[late == np.inf], leaps)]
            trials.append(np.sqrt(early[~closed]) * np.sqrt(np.minimum(late[~closed], LATEST)))
            early, late, share, width = early[closed], late[closed], share[closed], width[closed]
        shares = np.minimum(np.maximum(share[:, None] + offsets, 0), 1)
        trials += [early[:, None] * np.exp(shares * width[:, None]), early + early * np.expm1(width / 2)]
        if (kinks := self.known.kinks).size:
            first, last = kinks.searchsorted(early, "right"), kinks.searchsorted(late, "right")
            kinks = kinks[((first + last) // 2)[first < last]]
            trials += [kinks, np.nextafter(kinks, 0)]
        return np.unique(np.minimum(np.concatenate([trial.ravel() for trial in trials]), LATEST))

    def _look_at(self, times: Floats) -> None:
        self.known.record(times, self._cumulative_hazard(times))
