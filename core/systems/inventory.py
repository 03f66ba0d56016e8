"""What a structure holds: its assets, and its units by group."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from quaylife.core.systems.blocks import AssetBlock, Block, PartBlock


class Group(NamedTuple):
    """The units of one part that are named directly in one asset, or in one structure."""

    asset: str | None
    part: str
    mode: str | None = None
    """The mode whose own structure names them; None in an asset, and in the system's structure."""


def mentions(block: Block) -> Iterator[tuple[PartBlock | AssetBlock, int]]:
    """The parts and assets that one copy of a block names, with how many copies; assets stay closed."""
    waiting = [(block, 1)]
    while waiting:
        block, copies = waiting.pop()
        if type(block) is PartBlock or type(block) is AssetBlock:
            yield block, copies
        else:
            waiting += [(member, copies * member.count) for member in reversed(block.members)]


def asset_mentions(blocks: Iterable[Block], assets: Mapping[str, Block]) -> dict[str, int]:
    """How often each asset is named in the blocks, and in the assets that they hold."""
    found: dict[str, int] = {}
    waiting = list(blocks) if assets else []
    for holder in waiting:
        for block, copies in mentions(holder):
            if type(block) is AssetBlock:
                if block.asset not in found:
                    waiting.append(assets[block.asset])
                found[block.asset] = found.get(block.asset, 0) + copies
    return found


def unit_counts(structure: Block, assets: Mapping[str, Block], mode: str | None = None) -> Counter[Group]:
    """How many units each group has. `mode` names the mode whose own structure this is."""
    counts: Counter[Group] = Counter()
    for asset in (None, *asset_mentions([structure], assets)):
        for block, copies in mentions(structure if asset is None else assets[asset]):
            if type(block) is PartBlock:
                counts[Group(asset, block.part, mode if asset is None else None)] += copies
    return counts
