import math

import mpmath
import numpy as np
import pytest
from scipy import integrate, stats

from quaylife.core import run_job
from quaylife.core.laws import Gamma, Law
from quaylife.core.lives.convolution import convolved
from quaylife.core.validation import parse_as
from tests.core.systems.documents import close, exponential, lifetime, part, refusal, system, uniform, weibull

LAWS = {
    "ageing": weibull(2.5, 3),
    "infant": weibull(0.3, 2),
    "late": weibull(0.6, 2, shift=5),
    "narrow": weibull(300, 1e3),
    "heavy": {"family": "lognormal", "mu": 0, "sigma": 2},
    "bell": {"family": "normal", "mean": 6, "sd": 0.5},
    "roof": {"family": "triangular", "low": 1, "mode": 2, "high": 5},
    "stack": {"family": "chimney", "low": 0, "left": 1, "right": 2, "high": 4, "weights": [0.2, 0.7, 0.1]},
    "seen": {"family": "empirical", "values": [0, 1.5, 1.5, 4]},
    "sure": {"family": "fixed", "value": 2},
}


@pytest.mark.parametrize(
    "counts",
    [
        {"ageing": 2},
        {"infant": 3},
        {"late": 1, "heavy": 1},
        {"narrow": 2, "ageing": 1},
        {"bell": 2, "roof": 1},
        {"stack": 2},
        {"seen": 3, "sure": 2},
        {"seen": 2, "ageing": 1},
        {"ageing": 300},
    ],
    ids=str,
)
def test_means_and_variances_add(counts):
    state = lifetime({"standby": [part(name, count) for name, count in counts.items()]}, LAWS)
    laws = [(parse_as(Law, LAWS[name]), count) for name, count in counts.items()]
    assert state.mean == close(sum(count * law.expectation() for law, count in laws), 1e-8)
    assert state.sd**2 == close(sum(count * law.variance() for law, count in laws), 1e-7)


def test_both_tails_of_a_convolution():
    total = convolved(Gamma(shape=0.4, scale=2), Gamma(shape=3, scale=2))
    times, exact = np.array([1e-40, 1e-5, 1, 7, 90, 900]), stats.gamma(3.4, scale=2)
    assert total.unreliability(times) == close(exact.cdf(times), 1e-8)
    assert total.reliability(times) == close(exact.sf(times), 1e-7)
    assert total.hazard(times) == close(exact.pdf(times) / exact.sf(times), 1e-6)


def test_unequal_exponentials():
    times = [0, 1e-9, 0.5, 60]
    state = lifetime({"standby": [part("a"), part("b")]}, {"a": exponential(1), "b": exponential(2)}, times)
    assert state.unreliability == close([math.expm1(-t) ** 2 for t in times], 1e-8)
    assert state.reliability == close([2 * math.exp(-t) - math.exp(-2 * t) for t in times], 1e-8)
    assert state.hazard[0] == 0


def test_two_uniform_lives():
    state = lifetime({"standby": [part("a", 2)]}, {"a": uniform(1, 2)}, [1.9, 2.001, 3, 3.999, 4.1])
    assert state.unreliability == close([0, 5e-7, 0.5, 1 - 5e-7, 1], 1e-8)
    assert state.reliability[3:] == close([5e-7, 0], 1e-8)


def test_a_billion_exponential_spares():
    state = lifetime({"standby": [part("a", 10**9)]}, {"a": exponential(2)})
    assert (state.mean, state.sd) == close((5e8, math.sqrt(1e9) / 2), 1e-7)


@pytest.mark.parametrize("other", ["sure", "late", "roof", "seen"])
@pytest.mark.parametrize("gate", ["series", "parallel"])
def test_members_that_are_structures(gate, other):
    member = {gate: [part("ageing"), part(other)]}
    one, two = lifetime(member, LAWS), lifetime({"standby": [member | {"count": 2}]}, LAWS)
    assert (two.mean, two.sd) == close((2 * one.mean, math.sqrt(2) * one.sd), 1e-7)


def test_a_large_member_and_a_reserve_within_a_reserve():
    parts = {f"u{index}": weibull(1 + index / 50, 40) for index in range(100)} | LAWS
    large = {"series": [*(part(f"u{index}") for index in range(100)), {"standby": [part("ageing", 2)]}]}
    expected = lifetime(large, parts).mean + 3 * math.gamma(1.4)
    assert lifetime({"standby": [large, part("ageing")]}, parts).mean == close(expected, 1e-8)


def test_a_reserve_in_series_with_a_unit():
    """The mean of the smaller of X + Y and an exponential life is (1 − E e^(−X) · E e^(−Y)) at rate 1."""
    transform = mpmath.quad(lambda level: mpmath.exp(-level - 3 * level**0.4), [0, 1, 10, 100])
    state = lifetime({"series": [{"standby": [part("ageing", 2)]}, part("e")]}, LAWS | {"e": exponential(1)})
    assert state.mean == close(float(1 - transform**2), 1e-8)


def test_an_asset_cannot_both_wait_and_work():
    structure = {"standby": [{"series": [{"asset": "drive"}, part("ageing")], "count": 2}]}
    pointer, detail = refusal(
        {"kind": "reliability", "system": system(structure, LAWS, assets={"drive": part("bell")})}
    )
    assert pointer == "/system/structure"
    assert "'drive'" in detail


def test_importance_inside_a_reserve():
    """A line of `a` and `b` is followed by `c`; the reserve stands in series with `d`."""
    parts = {"a": exponential(1), "b": exponential(2), "c": exponential(0.5), "d": exponential(0.1)}
    structure = {"series": [{"standby": [{"series": [part("a"), part("b")]}, part("c")]}, part("d")]}
    result = run_job({"kind": "importance", "system": system(structure, parts), "time": 1.2})
    groups = {group.part: group for group in result.groups}

    def works(t, first):
        return (first * math.exp(-0.5 * t) - 0.5 * math.exp(-first * t)) / (first - 0.5) * math.exp(-0.1 * t)

    def mean(first):
        return integrate.quad(works, 0, np.inf, args=(first,), epsabs=1e-13)[0]

    assert groups["a"].birnbaum == close((works(1.2, 2) - works(1.2, 3)) / -math.expm1(-1.2), 1e-7)
    assert groups["c"].criticality == close((math.exp(-0.12) - works(1.2, 3)) / (1 - works(1.2, 3)), 1e-7)
    assert groups["b"].mean_gain == close(mean(1) - mean(3), 1e-7)
    assert groups["c"].mean_gain == close(10 - mean(3), 1e-7)
