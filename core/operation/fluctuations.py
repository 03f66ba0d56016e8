"""How the time in each state strays from its long-run share: through the start, and through chance."""

import numpy as np
from scipy.linalg import solve_triangular

from quaylife.core.arrays import Floats
from quaylife.core.operation.chain import Chain
from quaylife.core.operation.long_run import LongRun, reduced

_CELLS = 1 << 16


class Fluctuations:
    def __init__(self, chain: Chain, limits: LongRun) -> None:
        self._chain, self._limits = chain, limits
        # All is measured from the most visited state, which comes last: the way there is short, so no digits are lost.
        order = np.lexsort((limits.embedded_probability, chain.recurrent))
        self._others = order[:-1]
        # Among the others, I − P is the lower triangle of this matrix times its upper one with a diagonal of ones.
        self._factors = -reduced(chain.matrix()[np.ix_(order, order)])[:-1, :-1]
        np.fill_diagonal(self._factors, -self._factors.diagonal())

    def settling_time(self) -> float:
        """Roughly how long the start is remembered: the time that it moves from some states to others, in all."""
        shares, factors = self._limits.limit_probability, self._factors
        surplus = (self._chain.initial - shares)[self._others]
        visits = np.zeros(shares.size)
        with np.errstate(all="ignore"):
            halfway = solve_triangular(factors, surplus, trans="T", unit_diagonal=True, check_finite=False)
            visits[self._others] = solve_triangular(factors, halfway, trans="T", lower=True, check_finite=False)
            time = visits * self._limits.mean_sojourn
            return float(np.fmin(np.abs(time - shares * time.sum()).sum() / 2, 1e280))

    def total_time_variance(self) -> Floats:
        """The variance of the total time in each state, for each unit of a long horizon.

        By the Markov renewal central limit theorem. A sojourn X in i adds (δ_ib − p_b)·X to the excess of time in b.
        With g the excess still to come from each state, the steps (δ_ib − p_b)·X + g_j − g_i are uncorrelated.
        """
        chain, limits = self._chain, self._limits
        count, step = len(chain.states), limits.mean_step
        transient = count - int(chain.recurrent.sum())
        others, factors = self._others[transient:], self._factors[transient:, transient:]
        excess = np.eye(count) - limits.limit_probability
        np.fill_diagonal(excess, 0.0)
        np.fill_diagonal(excess, -excess.sum(axis=1))  # 1 − p_b, without cancelling
        gain = excess[others] * (limits.mean_sojourn[others, None] / step)
        to_come = np.zeros((count, count))
        forward = solve_triangular(factors, gain, lower=True, check_finite=False)
        to_come[others] = solve_triangular(factors, forward, unit_diagonal=True, check_finite=False)

        flow = limits.embedded_probability[chain.start] * chain.probability
        used = np.flatnonzero(flow)
        with np.errstate(over="ignore", invalid="ignore"):
            spread = np.array([chain.laws[way].variance() for way in used]) / step / step
            variance = np.bincount(chain.start[used], flow[used] * spread, count) @ excess**2
            for ways in np.array_split(used, 1 + used.size * count // _CELLS):
                own = excess[chain.start[ways]] * (chain.means[ways, None] / step)
                before, after = to_come[chain.start[ways]], to_come[chain.end[ways]]
                change = own + after - before
                change[np.abs(change) < 1e-12 * (np.abs(own) + np.abs(after) + np.abs(before))] = 0  # rounding alone
                variance += flow[ways] @ change**2
            return np.asarray(variance * step)
