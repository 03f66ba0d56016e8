"""Today's ages and states of a system's units."""

from collections.abc import Iterable, Sequence
from typing import Annotated

from pydantic import Field

from quaylife.core.documents import WHOLE, Document, Name
from quaylife.core.errors import invalid, unknown
from quaylife.core.laws.base import Instant, absent
from quaylife.core.systems.document import System
from quaylife.core.systems.inventory import Group, asset_mentions, unit_counts


class Condition(Document):
    """Some units have served `age`, and are now in `state`. A narrower entry overrides a wider one."""

    asset: Name | None = Field(None, exclude_if=absent)
    """The units in this asset and in the assets inside it. Leave it out for the whole system."""
    part: Name | None = Field(None, exclude_if=absent)
    """Only the units of this part."""
    age: Instant
    """In the system's time unit. With a process, it is the time since the units were new, idle modes included."""
    state: Annotated[int, Field(ge=0), WHOLE] | None = Field(None, exclude_if=absent)
    """The present state; the best by default, and 0 for units that have failed."""


def entries_by_group(system: System, condition: Sequence[Condition]) -> dict[Group, int]:
    """Which entry holds for each group that has one. Paths of faults start at the list."""
    if not condition:
        return {}
    named: dict[tuple[str | None, str | None], list[Group]] = {}
    """By asset and by part, with None for any."""
    for group in _groups(system):
        for key in {(group.asset, group.part), (group.asset, None), (None, group.part), (None, None)}:
            named.setdefault(key, []).append(group)
    covered, depths = [], []
    candidates: dict[Group, list[int]] = {}
    for index, entry in enumerate(condition):
        _check_names(system, entry, index)
        inside = {} if entry.asset is None else asset_mentions([system.assets[entry.asset]], system.assets)
        groups = {group for holder in (entry.asset, *inside) for group in named.get((holder, entry.part), [])}
        if not groups:
            what = "no unit" if entry.part is None else f"no unit of part {entry.part!r}"
            where = "The system" if entry.asset is None else f"Asset {entry.asset!r}"
            raise invalid(f"{where} holds {what} that a structure uses; remove this entry.", index)
        covered.append(groups)
        depths.append(len(system.assets) + 1 if entry.asset is None else len(inside))
        for group in groups:
            candidates.setdefault(group, []).append(index)

    def breadth(index: int) -> tuple[int, bool, int]:
        return len(covered[index]), condition[index].part is None, depths[index]

    winners: dict[tuple[int, ...], int] = {}
    for group, indices in candidates.items():
        if tuple(indices) not in winners:
            first, *others = sorted(indices, key=breadth)
            for other in others:
                narrower = breadth(first) < breadth(other) and covered[first] <= covered[other]
                if not narrower and _says(system, condition[first]) != _says(system, condition[other]):
                    place = "" if group.asset is None else f" in asset {group.asset!r}"
                    raise invalid(
                        f"Entries {min(first, other)} and {max(first, other)} disagree about part {group.part!r}"
                        f"{place}, and neither is narrower; remove one, or name both the asset and the part.",
                        max(first, other),
                    )
            winners[tuple(indices)] = first
    return {group: winners[tuple(indices)] for group, indices in candidates.items()}


def _says(system: System, entry: Condition) -> tuple[float, int]:
    return entry.age, system.best_state if entry.state is None else entry.state


def _groups(system: System) -> Iterable[Group]:
    owners = {None: system.structure} | {name: mode.structure for name, mode in system.modes.items()}
    return {group: None for mode, block in owners.items() if block for group in unit_counts(block, system.assets, mode)}


def _check_names(system: System, entry: Condition, index: int) -> None:
    if entry.asset is not None and entry.asset not in system.assets:
        raise invalid(unknown("asset", entry.asset, system.assets), index, "asset")
    if entry.part is not None and entry.part not in system.parts:
        raise invalid(unknown("part", entry.part, system.parts), index, "part")
    if entry.state is not None and entry.state > system.best_state:
        raise invalid(f"The state must be at most best_state, {system.best_state}.", index, "state")
