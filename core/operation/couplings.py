"""A system, alone or coupled to its operation process, as lives that can be evaluated."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import cached_property, partial
from typing import Literal, NamedTuple

from quaylife.core.errors import InvalidInput, Refusal, invalid
from quaylife.core.laws import Empirical, Fixed, Life
from quaylife.core.laws.base import FormulaLaw
from quaylife.core.lives.aged import can_last, remaining
from quaylife.core.lives.computed import Mixture
from quaylife.core.operation.document import Process
from quaylife.core.operation.long_run import long_run
from quaylife.core.operation.wear import Use, averaged_life, check_can_average
from quaylife.core.systems.anchors import AnchoredFormula
from quaylife.core.systems.blocks import Block
from quaylife.core.systems.circuit import Circuit
from quaylife.core.systems.condition import Condition, entries_by_group
from quaylife.core.systems.document import System
from quaylife.core.systems.formula import Budget, Formula
from quaylife.core.systems.graph import STANDBY, UNIT
from quaylife.core.systems.inventory import Group, asset_mentions
from quaylife.core.systems.life import Assembly, StructureLife
from quaylife.core.time_units import conversion_factor

Coupling = Literal["mixture", "averaged"]
Adjust = Callable[[Group, Life], Life]
"""Gives a group's units another life."""

_ENDED = Fixed(value=0)
_POINTS = 1000
"""About how many times a curve is evaluated to find its moments and its risk time."""
_OPERATIONS_A_SECOND = 2e9
_SECONDS_A_CONVOLUTION = 0.05


class Unit(NamedTuple):
    """All that decides a unit's life."""

    part: str
    holder: int
    """Which set of modes uses it."""
    entry: int | None
    """Its entry in the condition."""
    group: Group | None
    """Set where groups are kept apart."""


class Regime:
    """One way to run a system: in one mode for ever, or in several at once, each for its share of the time."""

    def __init__(self, model: "SystemModel", shares: Mapping[str | None, float]) -> None:
        self._model = model
        self._shares = shares
        self._circuits: dict[int, Circuit] = {}
        system = model.system
        users: dict[str | None, list[str | None]] = {}
        for mode in shares:
            users.setdefault(mode if mode in system.modes and system.modes[mode].structure else None, []).append(mode)
        self.structures: dict[str | None, Block] = {owner: system.structure_in(owner) for owner in users}
        """By the mode that owns each; None for the system's own."""
        self._plain = len(shares) == 1 and not model.condition and not model.by_group
        if not self._plain:
            self._find_users(users)
        if model.by_group:
            self.formula: Formula = AnchoredFormula(self.structures, system.assets, self.unit, model.budget)
        else:
            self.formula = Formula(self.structures, system.assets, None if self._plain else self.unit, model.budget)
        if not self._plain:
            self._check_units()

    def _find_users(self, users: Mapping[str | None, list[str | None]]) -> None:
        found: dict[tuple[str | None, str | None], list[str | None]] = {}
        for owner, structure in self.structures.items():
            found[None, owner] = users[owner]
            for asset in asset_mentions([structure], self._model.system.assets):
                found.setdefault((asset, None), []).extend(users[owner])
        numbers: dict[tuple[str | None, ...], int] = {}
        self._holders = {holder: numbers.setdefault(tuple(modes), len(numbers)) for holder, modes in found.items()}
        self._users = list(numbers)

    def unit(self, group: Group) -> Unit:
        model = self._model
        holder = self._holders[group.asset, group.mode]
        return Unit(group.part, holder, model.entries.get(group), group if model.by_group else None)

    def _uses(self, unit: Unit, state: int) -> list[Use]:
        system = self._model.system
        shares: dict[int, Use] = {}
        for mode in self._users[unit.holder]:
            law = system.law(unit.part, state, mode)
            shares[id(law)] = law, self._shares[mode] + (shares[id(law)][1] if id(law) in shares else 0.0)
        return list(shares.values())

    def _new_life(self, unit: Unit, state: int) -> Life:
        uses = self._uses(unit, state)
        return uses[0][0] if len(self._shares) == 1 else averaged_life(uses)

    def _can_last(self, unit: Unit, state: int, age: float) -> bool:
        try:
            return can_last(self._new_life(unit, state), age)
        except Refusal as refusal:
            raise invalid(refusal.detail) from None

    def _check_units(self) -> None:
        model = self._model
        for unit in (key for operation, _, key in self.formula.graph.nodes if operation == UNIT):
            for state in range(1, model.system.best_state + 1) if len(self._shares) > 1 else ():
                check_can_average([law for law, _ in self._uses(unit, state)], unit.part)
            if unit.entry is not None:
                entry = model.condition[unit.entry]
                for state in range(1, (model.system.best_state if entry.state is None else entry.state) + 1):
                    if not self._can_last(unit, state, entry.age):
                        raise invalid(
                            f"By its law, no unit of part {unit.part!r} stays in state {state} or better until the "
                            f"age {entry.age:g}; lower the age or the state, or give the part a law that allows it.",
                            "condition",
                            unit.entry,
                            "age",
                        )

    def assembly(self, state: int, adjust: Adjust | None = None) -> Assembly:
        model = self._model
        lives: dict[Hashable, Life] = {}

        def unit_life(unit: Unit) -> Life:
            if (life := lives.get(unit[:3])) is None:
                entry = None if unit.entry is None else model.condition[unit.entry]
                if entry is None:
                    life = self._new_life(unit, state)
                elif entry.state is not None and entry.state < state:
                    life = _ENDED
                else:
                    life = remaining(self._new_life(unit, state), entry.age)
                lives[unit[:3]] = life
            return adjust(unit.group, life) if adjust and unit.group else life

        part_life = partial(model.system.law, state=state, mode=next(iter(self._shares)))
        return Assembly(self.formula.graph, part_life if self._plain else unit_life, self._circuits, model.pulse)

    def life(self, state: int, adjust: Adjust | None = None) -> StructureLife:
        return self.assembly(state, adjust).structure_life(self.formula.root)

    def estimated_seconds(self, times: int = 0) -> float:
        """For one state's moments, and its curve at that many times."""
        graph, root = self.formula.graph, self.formula.root
        system, mode = self._model.system, next(iter(self._shares))
        units = [key for operation, _, key in graph.nodes if operation == UNIT]
        laws = [system.law(unit if self._plain else unit.part, 1, mode) for unit in units]
        unbatched = [law for law in laws if not isinstance(law, FormulaLaw)]
        atoms = sum(len(law.values) for law in unbatched if isinstance(law, Empirical))
        reserves = [members for operation, members, _ in graph.nodes if operation == STANDBY]
        convolutions = sum(2 * count.bit_length() - 1 for members in reserves for _, count in members)
        operations = Circuit(graph, root).cost() * (_POINTS + 4 * times + 30 * atoms)
        calls = 2e-5 * len(graph.nodes) + 1e-3 * len(unbatched)
        return operations / _OPERATIONS_A_SECOND + convolutions * _SECONDS_A_CONVOLUTION + calls


class SystemModel:
    """A system's life in each state. Raises InvalidInput, with paths from the top of a job request.

    With `by_group`, the groups of units are kept apart, so that each can be adjusted or weighed alone. `pulse` is
    called often during a computation, and may raise to stop it.
    """

    def __init__(
        self,
        system: System,
        process: Process | None = None,
        coupling: Coupling = "mixture",
        condition: Sequence[Condition] = (),
        by_group: bool = False,
        pulse: Callable[[], None] = lambda: None,
    ) -> None:
        self.system = system
        self.process = process
        self.coupling = coupling
        self.condition = condition
        self.by_group = by_group
        self.pulse = pulse
        self.budget = Budget()
        try:
            self.entries = entries_by_group(system, condition)
        except InvalidInput as error:
            raise error.under("condition") from None
        self.shares: dict[str, float] = {}
        """The limit probability of each mode."""
        self.mean_sojourn = 0.0
        """The mean time between changes of mode, in the system's unit."""
        if process is not None:
            limits = long_run(process)
            self.shares = dict(zip(limits.states, limits.limit_probability.tolist(), strict=True))
            self.mean_sojourn = limits.mean_step * conversion_factor(process.time_unit, system.time_unit)
        self._by_mode: dict[str | None, Regime] = {}

    def in_mode(self, mode: str | None) -> Regime:
        """The system kept in one mode. Modes that change nothing share a regime."""
        changes = self.system.modes.get(mode) if mode is not None else None
        mode = mode if changes and (changes.structure or changes.parts) else None
        if mode not in self._by_mode:
            self._by_mode[mode] = self._regime({mode: 1.0})
        return self._by_mode[mode]

    @cached_property
    def _averaged(self) -> Regime:
        return self._regime({mode: share for mode, share in self.shares.items() if share > 0})

    def _regime(self, shares: Mapping[str | None, float]) -> Regime:
        try:
            return Regime(self, shares)
        except InvalidInput as error:
            if error.faults[0].path:
                raise
            raise error.under("coupling" if len(shares) > 1 else "system") from None

    def regimes(self, coupling: Coupling | None = None) -> dict[Regime, float]:
        """The regimes whose curves the system's curve mixes, with their weights."""
        if self.process is None or not self.system.modes:
            return {self.in_mode(None): 1.0}
        if (coupling or self.coupling) == "averaged":
            return {self._averaged: 1.0}
        weights: dict[Regime, float] = {}
        for mode, share in self.shares.items():
            if share > 0:
                weights[self.in_mode(mode)] = weights.get(self.in_mode(mode), 0.0) + share
        return weights

    def life(self, state: int, adjust: Adjust | None = None) -> Life:
        """The time that the system spends in `state` or better. `adjust` needs a model made `by_group`."""
        return mixed({regime.life(state, adjust): weight for regime, weight in self.regimes().items()})

    def estimated_seconds(self, times: int = 0) -> float:
        """For one state's moments, and its curve at that many times."""
        return sum(regime.estimated_seconds(times) for regime in self.regimes())


def mixed(weights: Mapping[StructureLife, float]) -> Life:
    return next(iter(weights)) if len(weights) == 1 else Mixture(list(weights), list(weights.values()))
