"""What spares cost in each slot, how many are worth having, and the exact choice for the slots in series."""

import numpy as np

from quaylife.core.arrays import Floats
from quaylife.core.decisions.gauge import Gauge
from quaylife.core.decisions.knapsack import OVERDRAFT, Knapsack
from quaylife.core.decisions.places import log_unreliability, next_gain
from quaylife.core.errors import Refusal

_NEGLIGIBLE = 1e-17
"""Of the system's −ln R without spares, or of 1 if that is less: a slot that adds no more needs no further spare."""
_MAX_RUNS = 5_000_000


class Market:
    """Arrays have a row for each slot. `costs` are those of one spare, and `max_spares` holds for each unit."""

    def __init__(self, gauge: Gauge, costs: Floats, budget: float, max_spares: int) -> None:
        self.gauge = gauge
        self.prices = costs * gauge.copies
        self.negligible = _NEGLIGIBLE * min(float(gauge.survey(np.zeros((costs.size, 1)))[0][0]), 1.0)
        with np.errstate(all="ignore"):
            enough = np.log(max(self.negligible, 1e-280) / gauge.places / gauge.copies)
            each = np.clip(np.ceil(enough / log_unreliability(gauge.unit_levels)) - gauge.width, 0, None)
            useful = gauge.places * np.minimum(each, max_spares * gauge.width) * (self.negligible > 0)
            most = np.where(costs > 0, np.minimum(useful, np.floor(budget * OVERDRAFT / self.prices)), useful)
        self.most: Floats = most
        """No more spares than this can be afforded and do any good."""
        self.free: Floats = np.where(costs > 0, 0, most)
        """The allocation that costs nothing."""
        self.budget = min(budget, float(self.prices @ most))
        self.is_series = bool(gauge.in_series[most > self.free].all())
        """Whether all the slots that are worth paying for stand in series."""
        self._list_series_spares()

    def _list_series_spares(self) -> None:
        """A run for each slot and depth of reserve: the first spare of each place, then the second, and so on."""
        gauge = self.gauge
        self._series = gauge.in_series & (self.most > self.free)
        depths = np.where(self._series, np.ceil(self.most / gauge.places), 0).astype(np.int64)
        if depths.sum() > _MAX_RUNS:
            raise Refusal("too_large", "There are too many spares to choose from; lower 'max_spares' or the budget.")
        slots = np.repeat(np.arange(depths.size), depths)
        depth = np.arange(slots.size) - (np.cumsum(depths) - depths)[slots]
        gains = next_gain(gauge.unit_levels[slots], gauge.width[slots] + depth)
        counts = np.minimum(gauge.places[slots], self.most[slots] - depth * gauge.places[slots])
        useful = gains > 0
        self._slots = slots[useful]
        self._knapsack = Knapsack(gains[useful], self.prices[self._slots], counts[useful])

    def with_best_series(self, spares: Floats, budget: float, effort: float = 1.0) -> tuple[Floats, bool]:
        """The allocation with its slots in series chosen anew, and whether their choice is proved to be the best."""
        others = np.where(self._series, 0.0, spares)
        left = budget - float(self.prices @ others)
        taken, proved = self._knapsack.solve(max(left + (budget - left) * (OVERDRAFT - 1), 0.0), effort)
        return others + np.bincount(self._slots, taken, spares.size), proved
