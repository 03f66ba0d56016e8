"""Lives of a structure whose laws never change."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from quaylife.core.arrays import Floats, Ints
from quaylife.core.errors import invalid
from quaylife.core.laws import BaseLaw, Exponential, Weibull
from quaylife.core.simulation import crowds
from quaylife.core.simulation.circuit import Circuit
from quaylife.core.simulation.crowds import Draw, LawOf, Race
from quaylife.core.simulation.nodes import Forest, Unit
from quaylife.core.simulation.streams import Stream

MAX_SIMULATED_BLOCKS = 3_000_000
"""Units and blocks that one life holds one by one, after what order statistics can stand for."""

MOST_CELLS = 1 << 22
"""In one table, so 32 MB."""
_CACHED_CELLS = 1 << 16
_CELLS_PER_CALL = 3_000
"""So much work dwarfs the cost of a call to NumPy."""
SECONDS_PER_CALL = 2e-6
_NANOSECONDS = {
    "exponential": 3,
    "weibull": 5,
    "fixed": 10,
    "empirical": 10,
    "lognormal": 60,
    "normal": 60,
    "gamma": 900,
}


def seconds_per_number(law: BaseLaw) -> float:
    """Roughly what one time costs, from its cumulative hazard."""
    return 1e-9 * _NANOSECONDS.get(law.family, 70)


class Sampler:
    """Each unit draws the cumulative hazard at which it ends, once, and its law in each state turns that into a time."""

    def __init__(self, forest: Forest, laws_by_state: Sequence[LawOf]) -> None:
        forest = forest.mapped(crowds.condensed)
        if (rows := forest.rows()) > MAX_SIMULATED_BLOCKS:
            raise invalid(
                f"One life needs {rows:,} units and blocks sampled one by one, and at most {MAX_SIMULATED_BLOCKS:,} "
                "can be. Lower the counts in consecutive and standby blocks and around shared assets, "
                "or use the 'reliability' job.",
                "system",
            )
        self.circuit = Circuit(forest.roots[0], forest.shared)
        leaves = self.circuit.leaves
        copies = np.array([copies for _, copies in leaves])
        spans = [slice(end - count, end) for end, count in zip(copies.cumsum().tolist(), copies.tolist(), strict=True)]
        placed = [(leaf, span) for (leaf, _), span in zip(leaves, spans, strict=True)]
        counts, ranks = np.repeat(
            [(leaf.count, leaf.rank) if isinstance(leaf, Draw) else (1, 1) for leaf, _ in leaves], copies, axis=0
        ).T.astype(float)[:, :, None]
        self._ranked = np.flatnonzero(ranks > 1)
        self._before, self._after = ranks[self._ranked], (counts - ranks + 1)[self._ranked]
        self._races = [(leaf, span) for leaf, span in placed if isinstance(leaf, Race)]
        draws = [(leaf, span) for leaf, span in placed if isinstance(leaf, Draw)]

        # The first of n units ends at 1/n of one unit's level.
        divisors = np.where(ranks > 1, 1.0, counts)
        self._states = [_State(draws, divisors, law_of) for law_of in laws_by_state]
        self._in_logarithms = all(state.is_power_law for state in self._states) and not self.circuit.has_standby
        self.through_curves = any(not isinstance(leaf.member, Unit) for leaf, _ in draws) or any(
            not isinstance(member, Unit) for race, _ in self._races for member, _ in race.members
        )
        """Whether some crowd of whole blocks is sampled from the curve of one such block."""

        racing = crowds.HALVINGS * sum(
            (4 + crowds.curve_calls(member)) * (span.stop - span.start)
            for race, span in self._races
            for member, _ in race.members
        )
        calls = 5 + sum(self.circuit.calls + state.calls + 5 * racing for state in self._states)
        cells = min(max(_CELLS_PER_CALL * calls // len(self._states), _CACHED_CELLS, 64 * rows), MOST_CELLS)
        width = max(rows, sum(len(race.members) for race, _ in self._races) * 8)
        self.chunk = max(min(cells // width, 8_192) | 1, 1)  # odd, as rows 2^k bytes apart collide in the cache
        """How many lives to draw at once."""
        self.seconds_per_life = (
            2e-9 * self.circuit.inputs
            + 4e-8 * self._ranked.size
            + sum(state.seconds + 5e-10 * self.circuit.passes + 2e-8 * racing for state in self._states)
            + SECONDS_PER_CALL * calls / self.chunk
        )

    def lives(self, stream: Stream, size: int, heartbeat: Callable[[], None]) -> Floats:
        """An array of states × lives. `heartbeat` is called between chunks."""
        lives = np.empty((len(self._states), size))
        chunk, inputs = min(self.chunk, size), self.circuit.inputs
        table_cells = np.empty(self.circuit.rows * chunk)
        level_cells = table_cells if self._in_logarithms and len(self._states) == 1 else np.empty(inputs * chunk)
        with np.errstate(all="ignore"):
            for first in range(0, size, self.chunk):
                count = min(chunk, size - first)
                table = table_cells[: self.circuit.rows * count].reshape(-1, count)
                levels = level_cells[: inputs * count].reshape(-1, count)
                self._draw_levels(stream, levels)
                race_seed = stream.random.integers(2**63) if self._races else None
                for state, out in zip(self._states, lives[:, first : first + count], strict=True):
                    if self._in_logarithms:
                        state.log_times(levels, table[:inputs])
                    else:
                        state.times(levels, table[:inputs], heartbeat)
                    if race_seed is not None:
                        self._race(np.random.default_rng(race_seed), state.law_of, table, heartbeat)
                    out[:] = self.circuit.life(table)
                    heartbeat()
            return np.exp(lives, out=lives) if self._in_logarithms else lives

    def _draw_levels(self, stream: Stream, levels: Floats) -> None:
        stream.fill_uniform(levels)
        np.negative(np.log(levels, out=levels), out=levels)
        if self._ranked.size:  # the k-th of n uniform numbers is a beta number, and that is a ratio of gamma numbers
            shape = (self._ranked.size, levels.shape[1])
            gamma = stream.random.standard_gamma
            levels[self._ranked] = np.log1p(gamma(self._before, shape) / gamma(self._after, shape))
        if self._in_logarithms:
            np.log(levels, out=levels)

    def _race(self, random: np.random.Generator, law_of: LawOf, table: Floats, heartbeat: Callable[[], None]) -> None:
        for race, span in self._races:
            for row in table[span]:
                row[:] = race.lives(law_of, random, row.size)
                heartbeat()


class _State:
    """From the levels of the leaves to their times in one state."""

    def __init__(self, draws: list[tuple[Draw, slice]], divisors: Floats, law_of: LawOf) -> None:
        self.law_of = law_of
        self._divisors = divisors
        power_rows: list[int] = []
        parameters: list[tuple[float, float]] = []
        others: dict[str | Draw, list[int]] = {}
        for draw, span in draws:
            rows = range(span.start, span.stop)
            if not isinstance(draw.member, Unit):
                others[draw] = list(rows)
            elif power := _shape_and_scale(law_of(draw.member.part)):
                power_rows += rows
                parameters += [power] * len(rows)
            else:
                others.setdefault(draw.member.part, []).extend(rows)

        self._power_rows = np.array(power_rows, dtype=np.int64)
        shape, scale = np.array(parameters).reshape(-1, 2).T[:, :, None]
        self._slope = 1 / shape
        self._offset = np.log(scale) - np.log(divisors[self._power_rows]) / shape
        self.is_power_law = len(power_rows) == len(divisors)
        self.calls, self.seconds = 4, 2e-9 * len(power_rows)

        self._others: list[tuple[Ints, Callable[[Floats], Floats]]] = []
        for key, listed in others.items():
            if isinstance(key, Draw):
                passes = crowds.HALVINGS * crowds.curve_calls(key.member)
                self._others.append((np.array(listed), partial(crowds.time_at_hazard, key.member, law_of=law_of)))
                self.calls, self.seconds = self.calls + 10 * passes, self.seconds + 2e-8 * passes * len(listed)
            else:
                law = law_of(key)
                self._others.append((np.array(listed), law.time_at_hazard))
                self.calls, self.seconds = self.calls + 20, self.seconds + seconds_per_number(law) * len(listed)

    def log_times(self, log_levels: Floats, out: Floats) -> None:
        """Where every law is a power law. Order is all that the gates look at, so only the system's life needs exp."""
        np.multiply(log_levels, self._slope, out=out)
        out += self._offset

    def times(self, levels: Floats, out: Floats, heartbeat: Callable[[], None]) -> None:
        out[self._power_rows] = np.exp(np.log(levels[self._power_rows]) * self._slope + self._offset)
        for rows, time_at_hazard in self._others:
            for some in np.array_split(rows, 1 + rows.size * levels.shape[1] // (4 * _CACHED_CELLS)):
                out[some] = time_at_hazard(levels[some] / self._divisors[some])
                heartbeat()


def _shape_and_scale(law: BaseLaw) -> tuple[float, float] | None:
    if type(law) is Weibull and not law.shift:
        return law.shape, law.characteristic_life
    return (1.0, 1 / law.failure_rate) if type(law) is Exponential and not law.shift else None
