import math

import mpmath
import pytest

from tests.core.systems.documents import close, exponential, lifetime, part


def by_matrix(runs, m, t, circular=False):
    """R, from the chain over the length of the last run of failures, in 60 digits."""
    total = mpmath.eye(m)
    for rate, count in runs:
        p, step = mpmath.exp(-rate * t), mpmath.zeros(m)
        for length in range(m):
            step[length, 0] = p
            if length + 1 < m:
                step[length, length + 1] = 1 - p
        total *= step**count
    return sum(total[i, i] if circular else total[0, i] for i in range(m))


@pytest.mark.parametrize("circular", [False, True])
@pytest.mark.parametrize(
    ("runs", "m", "times"),
    [
        ([(1, 10**6)], 3, [1e-9, 0.003, 0.01, 0.04]),
        ([(1, 10**12)], 2, [1e-12, 1e-6, 1e-5]),
        ([(1, 500), (3, 1), (2, 2), (0.5, 10**4), (1, 3)], 4, [1e-6, 0.1, 0.6]),
        ([(1, 300)], 9, [1e-3, 0.9, 3]),
    ],
)
def test_long_runs_of_equal_members(runs, m, times, circular):
    parts = {f"rate {rate}": exponential(rate) for rate, _ in runs}
    members = [part(f"rate {rate}", count) for rate, count in runs]
    state = lifetime({"consecutive": members, "m": m, "circular": circular}, parts, times)
    with mpmath.workdps(80):
        exact = [by_matrix(runs, m, mpmath.mpf(t), circular) for t in times]
        later = [by_matrix(runs, m, t + mpmath.mpf(10) ** -30, circular) for t in times]
        assert state.reliability == close([float(r) for r in exact])
        assert state.unreliability == close([float(1 - r) for r in exact])
        assert state.hazard == close([float((1 - b / a) * 10**30) for a, b in zip(exact, later, strict=True)], 1e-8)


def test_no_two_heads_in_ten_tosses():
    """There are 144 such sequences, a Fibonacci number."""
    state = lifetime({"consecutive": [part("a", 10)], "m": 2}, {"a": exponential(1)}, [math.log(2)])
    assert state.reliability == close([144 / 1024])


@pytest.mark.parametrize(("n", "formula"), [(2, lambda p: 2 * p - p**2), (4, lambda p: 3 * p**2 - 2 * p**3)])
def test_radar_formulas(n, formula):
    station = {"series": [part("a"), part("b")], "count": n}
    state = lifetime({"consecutive": [station], "m": 2}, {"a": exponential(0.2), "b": exponential(0.3)}, [1.7])
    assert state.reliability == close([formula(math.exp(-0.5 * 1.7))])
