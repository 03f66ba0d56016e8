import math

import numpy as np
import pytest

from quaylife.core.laws import Law
from quaylife.core.validation import parse_as
from tests.core.laws.references import SMOOTH
from tests.core.systems.documents import (
    close,
    codes,
    exponential,
    lifetime,
    part,
    reliability,
    system,
    uniform,
    weibull,
)


@pytest.mark.parametrize("unit", [1e-100, 1, 31_536_000, 1e100])
@pytest.mark.parametrize(("document", "reference"), SMOOTH, ids=[law["family"] for law, _ in SMOOTH])
def test_every_law_in_any_time_unit(document, reference, unit):
    law = parse_as(Law, document).rescaled(unit).model_dump()
    result = reliability(system(part("a"), {"a": law}), permitted_risk=0.001)
    (state,) = result.states
    assert (state.mean / unit, state.sd / unit) == close((reference.mean(), reference.std()))
    assert result.risk.time / unit == close(reference.ppf(0.001))
    assert sum(0.05 < share < 0.95 for share in state.reliability) > 20


@pytest.mark.parametrize("shape", [0.02, 1e4, 1e8])
def test_extreme_shapes(shape):
    state = lifetime({"series": [part("a", 3)]}, {"a": weibull(shape, 5)})
    law = parse_as(Law, weibull(shape, 5 / 3 ** (1 / shape)))
    assert state.mean == close(law.expectation())
    assert state.sd == close(math.sqrt(law.variance()), 1e-7)


def test_a_mean_beyond_the_range_of_a_float():
    result = reliability(system(part("a"), {"a": weibull(0.004, 1)}))
    assert (result.states[0].mean, result.states[0].sd) == (None, None)
    assert "beyond_range" in codes(result)


def test_a_rare_long_life_behind_a_plateau():
    """One life in 10^12 outlasts the first unit, and then lasts 10^15 years."""
    parts = {"a": exponential(1), "rare": {"family": "empirical", "values": [0] * 9 + [1e15]}}
    state = lifetime({"parallel": [part("a"), {"series": [part("rare", 12)]}]}, parts)
    assert state.mean == close(1001)


def test_steps():
    values = np.random.default_rng(2).lognormal(0, 1, 3000)
    result = reliability(system(part("a"), {"a": {"family": "empirical", "values": values.tolist()}}))
    assert (result.states[0].mean, result.states[0].sd) == close((values.mean(), values.std()))
    assert result.risk.time == np.sort(values)[149]


@pytest.mark.parametrize("value", [0, 7.3])
def test_a_fixed_life(value):
    result = reliability(system({"parallel": [part("a", 2)]}, {"a": {"family": "fixed", "value": value}}))
    assert (result.states[0].mean, result.states[0].sd, result.risk.time) == (value, 0, value)


def test_a_step_in_a_smooth_curve():
    parts = {"a": exponential(0.01), "b": {"family": "fixed", "value": 3}}
    result = reliability(system({"series": [part("a"), part("b")]}, parts), times=[1, 3])
    assert result.states[0].mean == close(-100 * math.expm1(-0.03))
    assert result.states[0].hazard == [close(0.01), None]
    assert result.risk.time == 3


def test_a_unit_that_has_surely_failed_beside_one_that_works():
    state = lifetime({"parallel": [part("a"), part("b")]}, {"a": uniform(0, 1), "b": exponential(2)}, [5])
    assert state.hazard == close([2])


def test_the_hazard_of_a_series_outlives_its_reliability():
    structure = {"series": [part("a", 3), {"parallel": [part("b", 2)], "count": 50}]}
    state = lifetime(structure, {"a": weibull(2, 1), "b": exponential(1)}, [100])
    assert (state.reliability, state.hazard) == ([0], close([3 * 200 + 50]))


def test_many_kinks():
    """The last of n uniform lives, each twice as long as the shortest at most."""
    ends = np.linspace(1, 2, 200)
    parts = {f"u{index}": uniform(0, end) for index, end in enumerate(ends.tolist())}
    starts, powers = np.append(0, ends[:-1]), np.arange(200, 0, -1) + 1
    below = (ends**powers - starts**powers) / powers / np.cumprod(ends[::-1])[::-1]
    assert lifetime({"parallel": [part(name) for name in parts]}, parts).mean == close(2 - below.sum())


@pytest.mark.parametrize("risk", [1e-200, 1e-30, 0.5, 1 - 1e-12])
def test_any_permitted_risk(risk):
    result = reliability(system({"series": [part("a", 4)]}, {"a": weibull(2, 2)}), permitted_risk=risk)
    assert result.risk.time == close(math.sqrt(-math.log1p(-risk)))
