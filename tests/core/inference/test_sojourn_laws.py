import math

import numpy as np
import pytest
from pytest import approx
from scipy import optimize, stats

from quaylife.core.operation import Process
from tests.core.inference.logs import identify, sojourns, warnings, way

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning:quaylife")

# Made up to fill the histogram behind the chimney that Kołowrocki and Soszyńska print for a ferry leaving Gdynia.
LEAVING = np.concatenate(
    [[30.5], np.linspace(32.4, 34.8, 6), np.linspace(35.1, 37.9, 25), np.linspace(38.2, 40.6, 7), [41.5, 43, 45.5]]
)
BACK = sojourns("b", "a", [60])


def fitted(sample, **request):
    return way(identify(sojourns("a", "b", sample) + BACK, **request), "a", "b")


def candidates(transition):
    return {candidate.law.family: candidate for candidate in transition.candidates}


def test_the_papers_estimators():
    transition, mean = fitted(LEAVING), LEAVING.mean()
    assert transition.histogram.edges == approx([29, 32, 35, 38, 41, 44, 47])
    assert transition.histogram.counts == [1, 6, 25, 7, 2, 1]
    law = {family: candidate.law for family, candidate in candidates(transition).items()}
    assert law["chimney"].density([30, 36, 40]) == approx([0.0278, 0.1984, 0.0266], abs=1.5e-4)  # as printed
    assert (law["uniform"].low, law["uniform"].high, law["triangular"].mode) == approx((29, 47, mean))
    assert (law["double_trapezium"].mode, law["double_trapezium"].high_density) == approx((mean, 1 / (42 * 3)))
    halves = LEAVING[:21].mean(), LEAVING[21:].mean()
    assert (law["quasi_trapezium"].left, law["quasi_trapezium"].right) == approx(halves)
    assert (law["exponential"].shift, law["exponential"].rate) == approx((29, 1 / (mean - 29)))
    assert (law["normal"].mean, law["normal"].sd) == approx(stats.norm.fit(LEAVING))
    weibull, gamma, lognormal = law["weibull"], law["gamma"], law["lognormal"]
    assert (weibull.shape, weibull.shift, weibull.scale) == approx(stats.weibull_min.fit(LEAVING, floc=29), rel=1e-4)
    assert (gamma.shape, 0, gamma.scale) == approx(stats.gamma.fit(LEAVING, floc=0))
    assert (lognormal.sigma, 0, math.exp(lognormal.mu)) == approx(stats.lognorm.fit(LEAVING, floc=0))


def test_pearson_s_test_joins_thin_intervals():
    transition = fitted(LEAVING)
    triangle = stats.triang((LEAVING.mean() - 29) / 18, 29, 18)
    expected = stats.chisquare([7, 25, 10], 42 * np.diff(triangle.cdf([0, 35, 38, 99])))
    tested, untested = candidates(transition)["triangular"], candidates(transition)["weibull"]
    assert (tested.chi_square, tested.p_value, tested.degrees_of_freedom) == approx((*expected, 2))
    assert tested.rejected
    assert (untested.verdict, untested.p_value, untested.degrees_of_freedom) == ("untested", None, 0)
    assert transition.chosen.family == "chimney"
    assert np.trapezoid(transition.density.values, transition.density.times) == approx(1, abs=1e-4)


def test_a_chimney_takes_in_full_neighbours():
    sample = np.repeat([1.0, 2, 3, 4, 5], [1, 5, 12, 4, 3])
    chimney = candidates(fitted(sample))["chimney"].law
    assert (chimney.left, chimney.right, *chimney.weights) == approx((1.5, 3.5, 1 / 25, 17 / 25, 7 / 25))


@pytest.mark.parametrize("factor", [1, 1 / 60, 1 / 1440, 7e-9])
def test_values_on_an_edge_fall_to_the_right_in_any_time_unit(factor):
    assert fitted(factor * np.array([2.0, 3, 3, 3, 4, 5, 5, 6, 6])).histogram.counts == [1, 4, 4]


def test_when_all_are_rejected_the_observed_mean_is_kept():
    random = np.random.default_rng(2)
    sample = np.concatenate([random.normal(10, 1, 3000), random.normal(30, 1, 2001)])
    transition = fitted(sample)
    assert (transition.reason, transition.chosen.family) == ("all_rejected", "empirical")
    assert (transition.chosen.expectation(), transition.chosen.variance()) == approx(
        (sample.mean(), sample.var()), 1e-3
    )
    assert transition.chosen.expectation() == approx(sample.mean(), rel=1e-12)


def test_likelihood_with_one_way_out_is_a_censored_fit():
    complete, cut = [3.0, 5, 6, 8, 11, 12], [4.0, 9, 15, 15]
    rows = sojourns("a", "b", complete) + sojourns("a", None, cut) + BACK
    transition = way(identify(rows, method="likelihood"), "a", "b")
    law = {family: candidate.law for family, candidate in candidates(transition).items()}
    assert law["exponential"].rate == approx(6 / sum(complete + cut))
    expected = stats.weibull_min.fit(stats.CensoredData(complete, right=cut), floc=0)
    assert (law["weibull"].shape, 0, law["weibull"].scale) == approx(expected, rel=1e-4)
    assert transition.mean == transition.chosen.expectation() > np.mean(complete)


def test_likelihood_shares_a_cut_sojourn_among_the_ways_out():
    short, long, cut = np.array([1.0, 2, 1.5, 0.5]), np.array([8.0, 14]), np.array([3.0, 10, 12])
    rows = sojourns("a", "b", short) + sojourns("a", "c", long) + sojourns("a", None, cut)
    result = identify(rows + BACK + sojourns("c", "a", [1]), method="likelihood", families=["exponential"])

    def depth(point):
        p, one, other = point
        seen = np.log(p * one * np.exp(-one * short)).sum() + np.log((1 - p) * other * np.exp(-other * long)).sum()
        return -seen - np.log(p * np.exp(-one * cut) + (1 - p) * np.exp(-other * cut)).sum()

    best = optimize.minimize(depth, [0.5, 0.5, 0.1], method="Nelder-Mead", bounds=[(0.01, 0.99)] * 3, tol=1e-10).x
    to_b, to_c = way(result, "a", "b"), way(result, "a", "c")
    assert (to_b.probability, to_b.chosen.rate, to_c.chosen.rate) == approx(best, rel=1e-5)


def test_likelihood_falls_back_on_kaplan_meier():
    complete, cut = np.repeat([1.0, 2, 10, 11], 30), np.full(60, 5.0)
    rows = sojourns("a", "b", complete) + sojourns("a", None, cut) + BACK
    transition = way(identify(rows, method="likelihood"), "a", "b")
    assert transition.reason == "all_rejected"
    assert transition.mean == approx(1.5 / 3 + 10.5 * 2 / 3)


TRUTH = {
    ("idle", "load"): (0.7, stats.expon(scale=8)),
    ("idle", "repair"): (0.3, stats.weibull_min(2, scale=30)),
    ("load", "idle"): (1, stats.triang(0.5, 6, 8)),
    ("repair", "idle"): (1, stats.lognorm(0.6, scale=4)),
}


def simulated(units, horizon):
    random = np.random.default_rng(3)
    pools = {pair: iter(law.rvs(20_000, random).tolist()) for pair, (_, law) in TRUTH.items()}
    rows = []
    for unit in range(units):
        time, state = 0.0, "idle"
        while time < horizon:
            rows.append({"time": time, "state": state, "unit": unit})
            following = "idle" if state != "idle" else "load" if random.random() < 0.7 else "repair"
            time, state = time + next(pools[state, following]), following
        rows.append({**rows[-1], "time": horizon})
    return sorted(rows, key=lambda row: row["time"])


@pytest.mark.parametrize("method", ["histogram", "likelihood"])
def test_a_simulated_process_comes_back(method):
    result = identify(simulated(3, 30_000), method=method)
    process = Process.model_validate(result.model_dump(mode="json")["process"])
    assert process.initial == {"idle": 1}
    assert len(process.transitions) == 4
    for transition in process.transitions:
        probability, law = TRUTH[transition.start, transition.end]
        assert transition.probability == approx(probability, abs=0.025)
        assert transition.sojourn.expectation() == approx(law.mean(), rel=0.05)
        levels = np.linspace(0.05, 0.95, 19)
        assert transition.sojourn.unreliability(law.ppf(levels)) == approx(levels, abs=0.04)
    time = dict.fromkeys(process.states, 0.0)
    for (start, end), (probability, law) in TRUTH.items():
        time[start] += law.mean() * (probability if start == "idle" else TRUTH[end, start][0])
    for state in result.states:
        lower, upper = state.limit_probability_bounds
        assert lower < time[state.state] / sum(time.values()) < upper < lower + 0.03
    assert "shares_differ" not in warnings(result)


def test_on_short_logs_likelihood_removes_the_bias_of_the_histogram():
    rows, (probability, law) = simulated(1500, 40), TRUTH["idle", "repair"]
    biased, sound = (
        way(identify(rows, method=method, first_sojourn="complete"), "idle", "repair")
        for method in ("histogram", "likelihood")
    )
    assert biased.mean < 0.85 * law.mean() and biased.probability < 0.75 * probability
    assert (sound.mean, sound.probability) == approx((law.mean(), probability), rel=0.08)


def test_the_bounds_of_an_alternating_process_have_a_closed_form():
    random = np.random.default_rng(4)
    rows = sojourns("a", "b", random.gamma(2, 3, 400)) + sojourns("b", "a", random.gamma(5, 2, 400))
    result = identify(rows, families=["gamma"], significance=0.001)
    one, other = np.reshape([row["duration"] for row in rows], (2, 400))
    odds = math.log(one.mean() / other.mean())
    reach = stats.t.ppf(0.9995, 399) * math.hypot(stats.sem(one) / one.mean(), stats.sem(other) / other.mean())
    assert result.states[0].limit_probability_bounds == approx(stats.logistic.cdf([odds - reach, odds + reach]))
