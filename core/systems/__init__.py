"""Multistate systems: the document, and its exact reliability."""

from quaylife.core.systems.blocks import (
    AssetBlock,
    Block,
    ConsecutiveBlock,
    Edge,
    KOfNBlock,
    NetworkBlock,
    ParallelBlock,
    PartBlock,
    SeriesBlock,
    StandbyBlock,
)
from quaylife.core.systems.document import Mode, System

__all__ = [
    "AssetBlock",
    "Block",
    "ConsecutiveBlock",
    "Edge",
    "KOfNBlock",
    "Mode",
    "NetworkBlock",
    "ParallelBlock",
    "PartBlock",
    "SeriesBlock",
    "StandbyBlock",
    "System",
]
