"""From the identified transitions to a valid process, and how well that process matches the log."""

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from pydantic import ValidationError
from scipy.special import expit, logit, stdtrit

from quaylife.core.arrays import Floats
from quaylife.core.errors import Refusal
from quaylife.core.inference.log_results import IdentifiedState, IdentifiedTransition
from quaylife.core.inference.sojourns import Sojourns
from quaylife.core.operation import Process
from quaylife.core.operation.chain import Chain
from quaylife.core.operation.document import listed
from quaylife.core.operation.fluctuations import Fluctuations
from quaylife.core.operation.long_run import long_run_of
from quaylife.core.validation import faults_of


def process_of(log: Sojourns, transitions: Sequence[IdentifiedTransition], name: str, time_unit: str) -> Process:
    """A state that was never seen to end is left out, with the ways into it, and so is one that leads only there."""
    ways = _without_dead_ends(log.names, transitions)
    if not ways:
        endless = [repr(state) for state in log.names if all(way.start != state for way in transitions)]
        raise Refusal(
            "no_cycle",
            f"The log never returns to a state that it has left, and {listed(endless)} was never seen to end, so there "
            "is no process; give a longer log. If each unit is one round of a cycle, end it with a row for the state "
            "that begins the next round.",
        )
    totals: dict[str, float] = defaultdict(float)
    for way in ways:
        totals[way.start] += way.probability
    initial = {state: float(share) for state, share in zip(log.names, log.initial, strict=True) if state in totals}
    kept = sum(initial.values())
    document = {
        "name": name,
        "time_unit": time_unit,
        "initial": {state: share / kept for state, share in initial.items() if share} or None,
        "transitions": [
            {
                "from": way.start,
                "to": way.end,
                "probability": way.probability / totals[way.start],
                "sojourn": way.chosen,
            }
            for way in ways
        ],
    }
    try:
        return Process.model_validate(document)
    except ValidationError as error:
        cause = faults_of(error, document)[0].detail.partition(";")[0]
        raise Refusal(
            "no_single_process",
            f"The log does not make one process. {cause}. If its units work differently, upload each group as a "
            "dataset of its own; otherwise check that all spell the states alike, or give a longer log.",
        ) from None


def _without_dead_ends(names: list[str], transitions: Sequence[IdentifiedTransition]) -> list[IdentifiedTransition]:
    exits, sources = dict.fromkeys(names, 0), defaultdict(list)
    for way in transitions:
        exits[way.start] += 1
        sources[way.end].append(way.start)
    dead = [state for state, count in exits.items() if not count]
    for state in dead:  # the list grows as it is read
        for source in sources[state]:
            exits[source] -= 1
            if not exits[source]:
                dead.append(source)
    return [way for way in transitions if exits[way.end]]


def states_of(log: Sojourns, process: Process, significance: float) -> list[IdentifiedState]:
    """The model's limit probability is an estimate with the variance of a share of time over a log of this length."""
    chain = Chain.of(process)
    limits = long_run_of(chain)
    time, visits = log.total(log.length), log.total()
    complete = log.total(log.begun & (log.following >= 0))
    position = {state: index for index, state in enumerate(log.names)}
    modelled = np.array([position[state] for state in chain.states])
    horizon = max(complete[modelled[chain.recurrent]].sum(), 1) * limits.mean_step
    with np.errstate(all="ignore"):
        errors = np.sqrt(Fluctuations(chain, limits).total_time_variance() / horizon)
    estimates = dict(zip(chain.states, zip(limits.limit_probability.tolist(), errors, strict=True), strict=True))
    states = []
    for state in dict.fromkeys([*chain.states, *log.names]):
        index = position[state]
        limit, error = estimates.get(state, (None, math.nan))
        states.append(
            IdentifiedState(
                state=state,
                visits=int(visits[index]),
                cut=int(visits[index] - complete[index]),
                observed_time=time[index],
                observed_share=time[index] / time.sum(),
                initial_probability=log.initial[index],
                limit_probability=limit,
                limit_probability_bounds=None
                if limit is None
                else _bounds(limit, error, complete[index], significance),
            )
        )
    return states


def _bounds(limit: float, error: float, sojourns: float, significance: float) -> list[float | None]:
    """Student's interval on the log-odds, which stays between 0 and 1. One sojourn tells nothing of the spread."""
    if sojourns < 2 or not 0 < limit < 1 or not math.isfinite(error):
        return [None, None]
    reach = -stdtrit(sojourns - 1, significance / 2) * error / (limit * (1 - limit))
    ends: Floats = expit(logit(limit) + np.array([-reach, reach]))
    return [min(float(ends[0]), limit), max(float(ends[1]), limit)]
