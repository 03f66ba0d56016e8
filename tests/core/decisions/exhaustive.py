"""The best spares by trying every way to give them to single units."""

from fractions import Fraction

import numpy as np

from tests.core.systems.enumeration import PARTS, Enumeration, random_system


def random_costs(random):
    return {name: round(float(random.uniform(1, 5)), int(random.integers(0, 4))) for name in PARTS}


def random_problem(seed):
    """A structure of any blocks, and a budget for up to six spares."""
    costs = random_costs(np.random.default_rng(seed))
    budget = round(6.5 * min(costs.values()), 1)
    return {"system": random_system(seed, most_units=7), "costs": costs, "budget": budget, "time": 2}


def allocations(prices, budget):
    """Every list of counts that the budget pays for, with its cost, in exact arithmetic."""
    found = [((), Fraction(0))]
    budget = Fraction(repr(budget))
    for price in (None if price is None else Fraction(repr(price)) for price in prices):
        found = [
            ((*counts, count), cost + count * (price or 0))
            for counts, cost in found
            for count in range(1 if price is None else int((budget - cost) / price) + 1)
        ]
    return np.array([counts for counts, _ in found]), np.array([float(cost) for _, cost in found])


def frontier(system, costs, budget, time):
    """The costs and reliabilities of the allocations that are better than all cheaper ones."""
    plain = Enumeration(system)
    counts, spent = allocations([costs.get(part) for _, part in plain.groups], budget)
    failed = (-np.expm1(-((time / plain.scales) ** plain.shapes))) ** (1 + counts)
    reliabilities = sum(np.where(up, 1 - failed, failed).prod(axis=1) for up in plain.up.T[plain.works])
    points = []
    for cost, reliability in sorted(zip(spent, reliabilities, strict=True), key=lambda point: (point[0], -point[1])):
        if not points or reliability > points[-1][1] * (1 + 1e-13):
            points.append((cost, reliability))
    return points


def best_by_table(items, budget):
    """The largest ln R of units in series, given as (F, whole price), by a table over every whole budget."""
    best = np.zeros(budget + 1)
    for failed, price in items:
        options = [
            np.append(np.full(count * price, -np.inf), best[: budget + 1 - count * price])
            + np.log1p(-(failed ** (count + 1)))
            for count in range(min(budget // price, 40) + 1)
        ]
        best = np.max(options, axis=0)
    return best
