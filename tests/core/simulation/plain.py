"""The slow and obvious way to simulate a system: every unit by itself, and every sojourn in turn."""

import itertools

import numpy as np

from quaylife.core.laws import Exponential
from quaylife.core.systems import AssetBlock, ConsecutiveBlock, KOfNBlock, NetworkBlock, PartBlock
from quaylife.core.systems import ParallelBlock as Parallel
from quaylife.core.systems import SeriesBlock as Series
from quaylife.core.systems import StandbyBlock as Standby


def block_life(system, block, place, unit_life):
    """`unit_life(place, part)` gives the lives of the unit that stands at that place in the document."""
    if isinstance(block, PartBlock):
        return unit_life(place, block.part)
    if isinstance(block, AssetBlock):
        return block_life(system, system.assets[block.asset], (block.asset,), unit_life)
    lives = np.array([block_life(system, member, own, unit_life) for member, own in members(block, place)])
    if isinstance(block, Series | Parallel | KOfNBlock):
        working = len(lives) if isinstance(block, Series) else 1 if isinstance(block, Parallel) else block.k
        return np.sort(lives, axis=0)[-working]
    if isinstance(block, ConsecutiveBlock):
        starts = range(len(lives) if block.circular else len(lives) - block.m + 1)
        return np.min([lives.take(range(at, at + block.m), axis=0, mode="wrap").max(axis=0) for at in starts], axis=0)
    if isinstance(block, NetworkBlock):
        return np.max([lives[path].min(axis=0) for path in paths(block, [block.source])], axis=0)
    return lives.sum(axis=0)


def members(block, place):
    copies = [member for member in block.members for _ in range(member.count)]
    return [(member, (*place, index)) for index, member in enumerate(copies)]


def paths(network, visited):
    if visited[-1] == network.sink:
        yield []
        return
    for index, edge in enumerate(network.network):
        for start, end in [(edge.start, edge.end)] + ([] if edge.directed else [(edge.end, edge.start)]):
            if start == visited[-1] and end not in visited:
                yield from ([index, *rest] for rest in paths(network, [*visited, end]))


def lives(system, state, size, random):
    drawn = {}

    def unit_life(place, part):
        if place not in drawn:
            drawn[place] = system.law(part, state).sample(random, size)
        return drawn[place]

    return block_life(system, system.structure, (None,), unit_life)


def switching_lives(system, process, state, size, random):
    """For continuous laws without delays, whose cumulative hazard is all there is to carry."""
    levels, worn = {}, {}
    modes = np.full(size, process.states[0], dtype=object)
    now, ended = np.zeros(size), np.full(size, np.inf)

    def left(mode, place, part):
        if place not in levels:
            levels[place], worn[place] = Exponential(rate=1).sample(random, size), np.zeros(size)
        law = system.law(part, state, mode)
        return law.time_at_hazard(levels[place]) - law.time_at_hazard(np.minimum(worn[place], levels[place]))

    def serve(mode, block, place, span, served):
        if isinstance(block, PartBlock):
            served[place, block.part] = span
        elif isinstance(block, AssetBlock):
            serve(mode, system.assets[block.asset], (block.asset,), span, served)
        for member, own in members(block, place):
            if isinstance(block, Standby):
                life = block_life(system, member, own, lambda *unit: left(mode, *unit))
                serve(mode, member, own, np.minimum(span, life * (1 + 1e-9)), served)
                span = np.maximum(span - life, 0)
            else:
                serve(mode, member, own, span, served)

    for mode in itertools.cycle(process.states):
        here = (modes == mode) & np.isinf(ended)
        ways = [way for way in process.transitions if way.start == mode]
        chosen = random.choice(len(ways), size, p=[way.probability for way in ways])
        sojourn = np.choose(chosen, [way.sojourn.sample(random, size) for way in ways]) * here
        structure, top = system.structure_in(mode), (("mode", mode) if system.modes[mode].structure else None,)
        life = block_life(system, structure, top, lambda *unit, mode=mode: left(mode, *unit))
        ended = np.where(here & (life <= sojourn), now + life, ended)
        if np.isfinite(ended).all():
            return ended
        served = {}
        serve(mode, structure, top, sojourn, served)
        for (place, part), span in served.items():
            law = system.law(part, state, mode)
            worn[place] = np.where(span > 0, law.cumulative_hazard(law.time_at_hazard(worn[place]) + span), worn[place])
        now += sojourn
        modes[here] = np.array([way.end for way in ways], dtype=object)[chosen][here]
    raise AssertionError
