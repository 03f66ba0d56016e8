"""The systems that the benchmarks measure, as JSON documents. All but the terminal are made up."""

import json
from importlib.resources import files
from typing import Any

import numpy as np

Document = dict[str, Any]


def terminal() -> Document:
    """The bulk cargo terminal at its critical state alone."""
    system: Document = json.loads(files("quaylife.examples").joinpath("terminal.json").read_text("utf-8"))["system"]
    parts = {name: laws[system["critical_state"] - 1] for name, laws in system["parts"].items()}
    return system | {"best_state": 1, "critical_state": 1, "parts": parts}


def pairs(n: int = 1000) -> Document:
    """Parallel pairs in series."""
    return _system(2 * n, {"series": [{"parallel": _units(2 * pair, 2 * pair + 2)} for pair in range(n)]})


def voting(k: int = 150, n: int = 200) -> Document:
    return _system(n, {"k_of_n": _units(0, n), "k": k})


def consecutive(n: int, m: int = 3) -> Document:
    return _system(n, {"consecutive": _units(0, n), "m": m})


def identical(block: str, n: int, **threshold: int) -> Document:
    return _system(1, {block: [{"part": "u0", "count": n}], **threshold})


def ladder(rungs: int) -> Document:
    return grid(2, rungs)


def grid(rows: int, columns: int) -> Document:
    """A network from one corner to the opposite one."""
    ends = [((row, column), (row + 1, column)) for row in range(rows - 1) for column in range(columns)]
    ends += [((row, column), (row, column + 1)) for row in range(rows) for column in range(columns - 1)]
    edges = [{"from": str(a), "to": str(b), "block": {"part": f"u{index}"}} for index, (a, b) in enumerate(ends)]
    return _system(len(edges), {"network": edges, "source": str((0, 0)), "sink": str((rows - 1, columns - 1))})


def _units(first: int, last: int) -> list[Document]:
    return [{"part": f"u{index}"} for index in range(first, last)]


def _system(units: int, structure: Document) -> Document:
    """Each unit has its own Weibull law, of shape 1 to 3 and scale 5 to 50."""
    drawn = np.random.default_rng(1).uniform([1, 5], [3, 50], (units, 2)).tolist()
    parts = {f"u{index}": {"family": "weibull", "shape": a, "scale": b} for index, (a, b) in enumerate(drawn)}
    return {"time_unit": "year", "parts": parts, "structure": structure}
