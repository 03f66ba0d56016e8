"""Adaptive Clenshaw-Curtis quadrature in ln t, for many panels and many integrals at once.

The rule samples both ends of a panel, so no step of a monotone curve can hide from it. In ln t, the powers of t
with which most laws begin are smooth, and a tail that spans many decades needs few panels.
"""

from collections.abc import Callable

import numpy as np

from quaylife.core.arrays import Floats, Ints
from quaylife.core.laws.base import NOTHING, floats
from quaylife.core.lives.profile import EARLIEST, EPSILON

Rule = Callable[[Floats, Floats, Ints], tuple[Floats, Floats]]
"""From the panels' starts, ends and owners to their integrals and errors, each shaped (integrands, panels)."""

_DEGREE = 24
_MAX_PANELS = 1_000_000
_PANELS_AT_ONCE = 4096
_KINKS_AT_ONCE = 32

_NODES = (1 - np.cos(np.pi * np.arange(_DEGREE + 1) / _DEGREE)) / 2
_TO_COEFFICIENTS = np.linalg.inv(np.polynomial.chebyshev.chebvander(2 * _NODES - 1, _DEGREE))
_WEIGHTS = (1 / (1 - np.arange(0, _DEGREE + 1, 2) ** 2)) @ _TO_COEFFICIENTS[::2]
_LAST_COEFFICIENTS = np.ascontiguousarray(_TO_COEFFICIENTS[-4:].T / 4)


def panel_points(start: Floats, end: Floats) -> tuple[Floats, Floats]:
    """Each panel's nodes, and dt at each. The last node stays just short of the end, where R may jump."""
    from_zero = start == 0
    base = np.where(from_zero, end, start)
    width = np.log1p((end - base) / base)[:, None]
    points = base[:, None] * np.exp(width * _NODES)
    stretch = points * width
    points[from_zero] *= _NODES
    stretch[from_zero] = end[from_zero, None]
    return np.minimum(points, np.nextafter(end, 0)[:, None]), stretch


def panel_integrals(values: Floats) -> tuple[Floats, Floats]:
    """From the integrand times dt at the nodes: the integral, and its error as the last coefficients suggest."""
    return values @ _WEIGHTS, np.abs(values @ _LAST_COEFFICIENTS).sum(axis=-1)


def integrate(
    rule: Rule,
    start: Floats,
    end: Floats,
    allowed_error: Callable[[Floats], Floats],
    kinks: Floats = NOTHING,
    owner: Ints | None = None,
) -> tuple[Floats, Floats]:
    """Split panels until each one's error is allowed, given the totals so far.

    Returns the totals and their errors, shaped (integrands, owners); panels with one owner add up to one integral.
    """
    owner = np.zeros(start.size, np.int64) if owner is None else owner
    owners = int(owner.max()) + 1
    settled: Floats | float = 0.0
    while True:
        pieces = [slice(first, first + _PANELS_AT_ONCE) for first in range(0, start.size, _PANELS_AT_ONCE)]
        found = np.concatenate([rule(start[piece], end[piece], owner[piece]) for piece in pieces], axis=-1)
        totals = settled + _by_owner(found, owner, owners)
        rough = (found[1] > allowed_error(totals[0])[:, owner]).any(axis=0)
        if rough.any():
            rough &= (end - start > 8 * EPSILON * end) & (end > EARLIEST)
        if not rough.any() or start.size > _MAX_PANELS:
            return totals[0], totals[1]
        settled = settled + _by_owner(found[..., ~rough], owner[~rough], owners)
        start, end, parent = split_panels(start[rough], end[rough], kinks)
        owner = owner[rough][parent]


def split_panels(start: Floats, end: Floats, kinks: Floats) -> tuple[Floats, Floats, Ints]:
    """Cut each panel at kinks inside it, or else into three. Returns the pieces, and which panel each came from."""
    base = np.where(start == 0, end * 1e-9, start)[:, None]
    cuts = base + base * np.expm1(np.log1p((end[:, None] - base) / base) * np.array([1 / 3, 2 / 3]))
    first, last = kinks.searchsorted(start, "right"), kinks.searchsorted(end, "left")
    if (most := min(int((last - first).max()), _KINKS_AT_ONCE)) > 0:
        chosen = first[:, None] + (last - first)[:, None] * (2 * np.arange(most) + 1) // (2 * most)
        kinked = (first < last)[:, None]
        at_kinks = np.where(kinked, kinks[np.minimum(chosen, kinks.size - 1)], end[:, None])
        cuts = np.hstack([np.where(kinked, start[:, None], cuts), at_kinks])
    return panels_between(np.hstack([start[:, None], cuts, end[:, None]]))


def panels_between(edges: Floats) -> tuple[Floats, Floats, Ints]:
    """The panels that are not empty between the sorted edges of each row, and the row of each."""
    row, column = np.nonzero(edges[:, 1:] > edges[:, :-1])
    return edges[row, column], edges[row, column + 1], row


def _by_owner(found: Floats, owner: Ints, owners: int) -> Floats:
    if owners == 1:
        return floats(found.sum(axis=-1, keepdims=True))
    return floats([[np.bincount(owner, row, owners) for row in rows] for rows in found])
