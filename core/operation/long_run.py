"""Where a process spends its time in the long run."""

from dataclasses import dataclass

import numpy as np

from quaylife.core.arrays import Floats
from quaylife.core.operation.chain import Chain
from quaylife.core.operation.document import Process

_PANEL = 32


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
    left = reduced(chain.matrix()[np.ix_(chain.recurrent, chain.recurrent)])
    visits = np.zeros(len(left))
    visits[-1] = 1.0
    for state in range(len(left) - 2, -1, -1):
        inflow, outflow = visits[state + 1 :] @ left[state + 1 :, state], left[state, state]
        if inflow > outflow:  # the largest stays 1, as a long chain with a drift spans more than a float's range
            visits *= outflow / inflow
        visits[state] = 1.0 if inflow > outflow else inflow / outflow
    embedded = np.zeros(len(chain.states))
    embedded[chain.recurrent] = visits / visits.sum()
    mean_sojourn = chain.by_state(chain.means)
    time = embedded * mean_sojourn
    return LongRun(chain.states, mean_sojourn, embedded, time / time.sum())


def reduced(matrix: Floats) -> Floats:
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
