import math

import mpmath
import pytest
from scipy.special import erfcx

from tests.core.systems.documents import close, example, part, refusal, reliability, system, uniform, weibull

LINES = system(
    {"series": [{"asset": "hall"}, part("belt")]},
    {"belt": weibull(2, 10), "drum": weibull(2, 20)},
    assets={"line": {"series": [part("belt"), part("drum", 2)]}, "hall": {"series": [{"asset": "line"}, part("drum")]}},
)


def remaining(law, age, times=None, **entry):
    document = system(part("a"), {"a": law})
    return reliability(document, times=times, condition=[{"age": age, **entry}]).states[0]


def test_terminal_with_one_old_conveyor():
    result = reliability(example("terminal")["system"], condition=[{"asset": "S3", "age": 0.5}])
    assert result.states[1].mean == close(0.19004913890633132)


@pytest.mark.parametrize("age", [0.5, 30, 1e6])
def test_a_unit_older_than_its_reliability_can_say(age):
    assert remaining(weibull(2, 1), age).mean == close(math.sqrt(math.pi) / 2 * erfcx(age))


@pytest.mark.parametrize(
    ("law", "log_reliability", "age"),
    [
        ({"family": "gamma", "shape": 2.5, "scale": 1}, lambda t: mpmath.log(mpmath.gammainc(2.5, t)), 5000),
        ({"family": "normal", "mean": 5, "sd": 1}, lambda t: mpmath.log(mpmath.ncdf(5 - t)), 300),
        ({"family": "lognormal", "mu": 0, "sigma": 0.1}, lambda t: mpmath.log(mpmath.ncdf(-10 * mpmath.log(t))), 900),
    ],
)
def test_very_old_units_of_other_families(law, log_reliability, age):
    times = [1e-13, 1e-4, 0.02]
    with mpmath.workdps(60):
        age = mpmath.mpf(age)
        exact = [float(-mpmath.expm1(log_reliability(age + t) - log_reliability(age))) for t in times]
    assert remaining(law, float(age), times).unreliability == close(exact, 1e-8)


def test_bounded_shifted_and_discrete_laws():
    assert remaining(uniform(2, 6), 3).mean == close(1.5)
    assert remaining(uniform(2, 6), 0.5).mean == close(3.5)
    assert remaining(weibull(2, 1, shift=4), 1).mean == close(3 + math.gamma(1.5))
    assert remaining({"family": "empirical", "values": [1, 2, 4, 8]}, 2).mean == close(4)


def test_a_worn_unit_has_left_the_better_states():
    document = system(part("a"), {"a": [weibull(1, 4), weibull(1, 2)]}, best_state=2, critical_state=2)
    result = reliability(document, times=[0, 1], condition=[{"age": 3, "state": 1}])
    assert [state.mean for state in result.states] == close([4, 0])
    assert result.states[1].reliability == [0, 0]
    assert result.risk.time == 0


def test_a_failed_unit_leaves_its_partner_alone():
    document = system({"parallel": [{"asset": "x"}, part("a")]}, {"a": weibull(1, 4)}, assets={"x": part("a")})
    assert reliability(document, condition=[{"asset": "x", "age": 1, "state": 0}]).states[0].mean == close(4)


@pytest.mark.parametrize("order", [1, -1])
def test_the_narrower_entry_holds(order):
    condition = [{"age": 1}, {"asset": "hall", "age": 2}, {"asset": "line", "age": 3}]
    condition.append({"asset": "line", "part": "drum", "age": 4})
    ages = [(10, 1), (20, 2), (10, 3), (20, 4), (20, 4)]
    level = sum(((age + 5) ** 2 - age**2) / scale**2 for scale, age in ages)
    assert reliability(LINES, times=[5], condition=condition[::order]).states[0].reliability == close(
        [math.exp(-level)]
    )


@pytest.mark.parametrize(
    ("condition", "pointer", "words"),
    [
        ([{"asset": "lime", "age": 1}], "/condition/0/asset", "did you mean 'line'"),
        ([{"asset": "line", "part": "bolt", "age": 1}], "/condition/0/part", "'bolt'"),
        ([{"age": 1, "state": 2}], "/condition/0/state", "at most best_state"),
        ([{"age": -1}], "/condition/0/age", "at least 0"),
        ([{"asset": "line", "age": 1}, {"asset": "line", "age": 2}], "/condition/1", "disagree"),
        ([{"asset": "line", "age": 1}, {"part": "drum", "age": 2}], "/condition/1", "neither is narrower"),
    ],
)
def test_bad_entries(condition, pointer, words):
    found = refusal({"kind": "reliability", "system": LINES, "condition": condition})
    assert found[0] == pointer
    assert words in found[1]


def test_an_age_that_the_law_rules_out():
    request = {"kind": "reliability", "system": system(part("a"), {"a": uniform(0, 2)}), "condition": [{"age": 2}]}
    assert refusal(request)[0] == "/condition/0/age"
