"""Where a process spends its time in the long run."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_triangular

from quaylife.core.arrays import Floats, Ints
from quaylife.core.operation.chain import Chain
from quaylife.core.operation.document import Process

_PANEL = 32
_CELLS = 1 << 18


@dataclass(frozen=True, eq=False)
class LongRun:
    """One entry for each state, in the process's own time unit. Transient states have probability 0."""

    states: list[str]
    mean_sojourn: Floats
    embedded_probability: Floats
    """The share of the visits."""
    limit_probability: Floats
    """The share of the time."""

    @property
    def mean_step(self) -> float:
        """The mean time from one change of state to the next."""
        return float(self.embedded_probability @ self.mean_sojourn)


def long_run(process: Process) -> LongRun:
    """Mean sojourns, and the embedded and limit probabilities."""
    return long_run_of(Chain.of(process))


def long_run_of(chain: Chain) -> LongRun:
    reduced = _reduced(chain.matrix()[np.ix_(chain.recurrent, chain.recurrent)])
    visits = np.zeros(len(reduced))
    visits[-1] = 1.0
    for state in range(len(reduced) - 2, -1, -1):
        inflow, outflow = visits[state + 1 :] @ reduced[state + 1 :, state], reduced[state, state]
        if inflow > outflow:  # the largest stays 1, as a long chain with a drift spans more than a float's range
            visits *= outflow / inflow
        visits[state] = 1.0 if inflow > outflow else inflow / outflow
    embedded = np.zeros(len(chain.states))
    embedded[chain.recurrent] = visits / visits.sum()
    mean_sojourn = chain.by_state(chain.means)
    time = embedded * mean_sojourn
    return LongRun(chain.states, mean_sojourn, embedded, time / time.sum())


def settling_time(chain: Chain, limits: LongRun) -> float:
    """Roughly how long the start is remembered: the time that it moves from some states to others, in all."""
    order = np.argsort(limits.embedded_probability, kind="stable")
    factors = _factors(chain, order)
    surplus = (chain.initial - limits.limit_probability)[order[:-1]]
    visits = np.zeros(len(order))
    with np.errstate(all="ignore"):
        halfway = solve_triangular(factors, surplus, trans="T", unit_diagonal=True, check_finite=False)
        visits[order[:-1]] = solve_triangular(factors, halfway, trans="T", lower=True, check_finite=False)
        time = visits * limits.mean_sojourn
        return float(np.fmin(np.abs(time - limits.limit_probability * time.sum()).sum() / 2, 1e280))


def total_time_variance(chain: Chain, limits: LongRun) -> Floats:
    """The variance of the total time in each state, for each unit of a long horizon.

    By the Markov renewal central limit theorem. A sojourn X in i adds (δ_ib − p_b)·X to the excess of time in b. With
    g the excess still to come from each state, the steps (δ_ib − p_b)·X + g_j − g_i are uncorrelated.
    """
    count, step = len(chain.states), limits.mean_step
    # g is measured from the most visited state, which comes last: the way there is short, so g keeps its digits.
    order = np.flatnonzero(chain.recurrent)[np.argsort(limits.embedded_probability[chain.recurrent], kind="stable")]
    factors = _factors(chain, order)
    excess = np.eye(count) - limits.limit_probability
    np.fill_diagonal(excess, 0.0)
    np.fill_diagonal(excess, -excess.sum(axis=1))  # 1 − p_b, without cancelling
    gain = excess[order[:-1]] * (limits.mean_sojourn[order[:-1], None] / step)
    to_come = np.zeros((count, count))
    forward = solve_triangular(factors, gain, lower=True, check_finite=False)
    to_come[order[:-1]] = solve_triangular(factors, forward, unit_diagonal=True, check_finite=False)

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


def _factors(chain: Chain, order: Ints) -> Floats:
    """I − P among these states but the last is this matrix's lower triangle times its upper one, of diagonal 1."""
    factors = -_reduced(chain.matrix()[np.ix_(order, order)])[:-1, :-1]
    np.fill_diagonal(factors, -factors.diagonal())
    return factors


def _reduced(matrix: Floats) -> Floats:
    """Remove the states one by one, after Grassmann, Taksar and Heyman: nothing is subtracted, so no digits are lost.

    In place. The diagonal gets each state's probability of going to a later one, the row to its right where it then
    goes, and the column below it the probabilities of coming from the later ones.
    """
    size = len(matrix)
    for first in range(0, size - 1, _PANEL):
        last = min(first + _PANEL, size - 1)
        for state in range(first, last):
            onward = matrix[state, state + 1 :]
            onward += matrix[state, first:state] @ matrix[first:state, state + 1 :]
            matrix[state + 1 :, state] += matrix[state + 1 :, first:state] @ matrix[first:state, state]
            matrix[state, state] = max(onward.sum(), np.finfo(float).tiny)
            onward /= matrix[state, state]
        matrix[last:, last:] += matrix[last:, first:last] @ matrix[first:last, last:]
    return matrix
