import math

import numpy as np
import pytest
from pytest import approx
from scipy import optimize, stats

from quaylife.core.analyses.life_fit import LifeFitRequest, run
from quaylife.core.errors import InvalidInput, Refusal
from quaylife.core.systems import System
from quaylife.core.validation import parse

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning:quaylife")
DROP = stats.chi2.ppf(0.95, 1) / 2


def fit(rows, **request):
    dataset = {"kind": "lifetimes", "time_unit": "hour", "rows": rows}
    return run(parse(LifeFitRequest, {"dataset": dataset, **request}))


def records(failed, running=(), **fields):
    return [{"time": time, **fields} for time in failed] + [
        {"time": time, "status": "running", **fields} for time in running
    ]


def by_family(result):
    return {each.law.family: each for each in result.states[0].fits}


def codes(result):
    return {warning.code for warning in result.warnings}


EXACT, RIGHT, LEFT = [31.0, 48, 55, 72, 90, 104, 133], [60.0, 120, 120, 150], [25.0, 40]
BETWEEN = [[20.0, 50], [50, 100], [50, 100]]
MIXED = [
    *records(EXACT, [60, 150]),
    {"time": 120, "status": "running", "count": 2},
    {"time": 25, "status": "failed_before"},
    {"upper": 40},
    {"lower": 20, "upper": 50},
    {"lower": 50, "upper": 100, "count": 2},
]


def closely(function, start, args=(), disp=0):
    return optimize.fmin(function, start, args, xtol=1e-8, ftol=1e-12, disp=0)


@pytest.mark.parametrize(
    ("family", "theirs", "ours"),
    [
        ("weibull", stats.weibull_min, lambda law: (law.shape, 0, law.scale)),
        ("gamma", stats.gamma, lambda law: (law.shape, 0, law.scale)),
        ("lognormal", stats.lognorm, lambda law: (law.sigma, 0, math.exp(law.mu))),
        ("exponential", stats.expon, lambda law: (0, 1 / law.rate)),
    ],
)
def test_every_kind_of_censoring_against_scipy(family, theirs, ours):
    found = by_family(fit(MIXED, families=[family]))[family]
    data = stats.CensoredData(EXACT, left=LEFT, right=RIGHT, interval=BETWEEN)
    expected = theirs.fit(data, floc=0, optimizer=closely)
    assert ours(found.law) == approx(expected, rel=1e-6)
    law = theirs(*expected)
    inside = np.log(np.diff(law.cdf(BETWEEN))).sum()
    height = law.logpdf(EXACT).sum() + law.logsf(RIGHT).sum() + law.logcdf(LEFT).sum() + inside
    assert found.log_likelihood == approx(height, rel=1e-10)
    assert found.aic == approx(2 * (len(expected) - 1) - 2 * height)
    assert found.b10 == approx(law.ppf(0.1), rel=1e-5)


def test_weibull_bounds_lie_where_the_profile_has_dropped():
    found = by_family(fit(records(EXACT, RIGHT), families=["weibull"]))["weibull"]

    def drop(shape_and_scale):
        def depth(free):
            shape, scale = shape_and_scale(math.exp(free))
            ages = np.array(EXACT + RIGHT) / scale
            return np.sum(ages**shape) - np.sum(np.log(shape / scale * ages[: len(EXACT)] ** (shape - 1)))

        return found.log_likelihood + optimize.minimize_scalar(depth, (0.5, 1)).fun

    for end in (0, 1):
        shape, scale, b10 = found.bounds["shape"][end], found.bounds["scale"][end], found.b10_bounds[end]
        assert drop(lambda free, shape=shape: (shape, 50 * free)) == approx(DROP)
        assert drop(lambda free, scale=scale: (free, scale)) == approx(DROP)
        assert drop(lambda free, b10=b10: (free, b10 / (-math.log(0.9)) ** (1 / free))) == approx(DROP)
    assert found.bounds["shape"][0] < found.law.shape < found.bounds["shape"][1]


def test_lognormal_bounds_have_a_closed_form_on_complete_data():
    logs, found = np.log(EXACT), by_family(fit(records(EXACT), families=["lognormal"]))["lognormal"]
    reach = logs.std() * math.sqrt(math.expm1(2 * DROP / len(logs)))
    assert found.bounds["mu"] == approx([logs.mean() - reach, logs.mean() + reach])


def test_late_entry_counts_only_the_time_under_watch():
    rows = [{"time": 10, "entry": 4}, {"time": 7}, {"time": 20, "entry": 15, "status": "running", "count": 3}]
    assert fit(rows, families=["exponential"]).part.rate == approx(2 / (6 + 7 + 15))
    assert fit(rows, shape=2).part.scale == approx(math.sqrt((84 + 49 + 3 * 175) / 2))


def test_a_sample_of_survivors_gives_the_true_law_back():
    random = np.random.default_rng(1)
    life, entry = 100 * random.weibull(2, 6000), random.uniform(0, 150, 6000)
    rows = [{"time": float(t), "entry": float(e)} for t, e in zip(life, entry, strict=True) if t > e]
    law = fit(rows, families=["weibull"]).part
    assert (law.shape, law.scale) == approx((2, 100), rel=0.05)


@pytest.mark.parametrize(
    ("rows", "shape", "scale"),
    [
        ([*records([1, 2, 3, 4, 5]), {"time": 6, "status": "running", "count": 100}], 1.215545, 71.8322),
        (records([12011], [13467, 13760, 7798, 7928]), 9.36872, 14899.9),
    ],
)
def test_samples_on_which_optimisers_stall(rows, shape, scale):
    law = fit(rows, families=["weibull"]).part
    assert (law.shape, law.scale) == approx((shape, scale), rel=1e-5)


@pytest.mark.parametrize("factor", [1e-30, 3600])
def test_results_do_not_depend_on_the_time_unit(factor):
    scaled = [
        {key: value * factor if key in ("time", "lower", "upper") else value for key, value in row.items()}
        for row in MIXED
    ]
    for plain, other in zip(fit(MIXED).states[0].fits, fit(scaled).states[0].fits, strict=True):
        assert plain.law.family == other.law.family
        assert [each / factor for each in (other.mean, *other.b10_bounds)] == approx(
            [plain.mean, *plain.b10_bounds], rel=1e-7
        )


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        (records([], [5, 9]), "Nothing failed"),
        (records([5, 5, 5], [2]), "tied"),
        (records([13760], [13467, 7798]), "only failure is the longest"),
        ([{"lower": 1, "upper": 2}, {"lower": 2, "upper": 3}], "same age"),
        ([{"upper": 1, "count": 3}, {"lower": 1}, {"upper": 9}, {"lower": 9, "count": 3}], "no peak"),
    ],
)
def test_where_no_estimate_exists_a_shape_is_offered(rows, cause):
    with pytest.raises(Refusal, match=f"{cause}.*`shape`"):
        fit(rows, families=["weibull"])
    assert fit(rows, shape=2).part.shape == 2


def test_one_family_s_failure_does_not_lose_the_others():
    for rows in (records([5, 5, 5]), records([0, 5, 10])):
        result = fit(rows)
        assert result.part.rate == approx(0.2)
        assert [each.family for each in result.states[0].unfitted] == ["weibull", "lognormal", "gamma"]
        assert "no_estimate" in codes(result)


def test_with_no_failure_a_known_shape_gives_a_lower_bound():
    result = fit(records([], [30, 40]), shape=2, confidence=0.9)
    assert float(result.part.reliability([30, 40]).prod()) == approx(0.1)
    assert result.states[0].fits[0].bounds["scale"] == [approx(result.part.scale), None]
    assert "lower_bound_only" in codes(result)


def test_kaplan_meier_against_scipy():
    failed, running = [*EXACT, 55, 120], RIGHT
    state = fit(records(failed, running), families=["exponential"]).states[0]
    theirs = stats.ecdf(stats.CensoredData(failed, right=running)).sf
    band = theirs.confidence_interval(method="log-log")
    curve = state.kaplan_meier
    assert curve.reliability == approx(theirs.evaluate(curve.times))
    assert curve.lower == approx(band.low.evaluate(curve.times))
    assert curve.upper == approx(band.high.evaluate(curve.times))
    assert state.probability_plot.unreliability[0] == approx(0.5 / 13)


def test_kaplan_meier_with_late_entry():
    rows = [{"time": 2}, {"time": 6}, {"time": 5, "entry": 2}, {"time": 9, "entry": 3, "status": "running"}]
    curve = fit(rows, families=["exponential"]).states[0].kaplan_meier
    assert curve.at_risk == [2, 3, 2]
    assert curve.reliability == approx([1 / 2, 1 / 3, 1 / 6])


def test_single_inspections_are_plotted_by_isotonic_regression():
    found = {1: (1, 4), 2: (3, 2), 3: (2, 3), 4: (4, 1)}
    rows = [{"upper": age, "count": failed} for age, (failed, _) in found.items()]
    rows += [{"lower": age, "count": sound} for age, (_, sound) in found.items()]
    state = fit(rows, families=["exponential"]).states[0]
    assert state.kaplan_meier is None
    assert state.probability_plot.times == [1, 2, 4]
    assert state.probability_plot.unreliability == approx([0.2, 0.5, 0.8], abs=1e-5)


def system_with(part):
    return System(time_unit="hour", best_state=2, parts={"belt": part}, structure={"part": "belt"})


def test_the_part_lists_the_states_as_a_system_does():
    result = fit(records([1, 2, 3], state=2) + records([3, 5, 7], state=1), families=["exponential"])
    assert [system_with(result.part).law("belt", u).rate for u in (1, 2)] == approx([1 / 5, 1 / 2])


def test_states_in_an_impossible_order_are_pooled():
    result = fit(records([1, 2, 3], state=1) + records([3, 5, 7], state=2), families=["exponential"])
    assert [system_with(result.part).law("belt", u).rate for u in (1, 2)] == approx([6 / 21] * 2)
    assert "states_reversed" in codes(result)


def test_a_state_without_a_law_loses_the_part_but_not_the_other_fits():
    result = fit(records([], [9], state=1) + records([3, 5, 7], state=2), families=["weibull"])
    assert result.part is None
    assert [len(state.fits) for state in result.states] == [0, 1]
    assert {"no_part", "no_estimate"} <= codes(result)


def test_a_shape_needs_a_family_that_has_one():
    with pytest.raises(InvalidInput, match="/shape"):
        fit(MIXED, families=["lognormal"], shape=2)
