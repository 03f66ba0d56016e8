import json
import math
from importlib.resources import files

import numpy as np
import pytest
from scipy import integrate, stats
from scipy.linalg import expm

from quaylife.core.analyses.operation import OperationRequest, run
from quaylife.core.errors import InvalidInput
from quaylife.core.operation import Process, long_run
from quaylife.core.validation import parse
from tests.core.simulation.documents import EVERY_LAW, alternating, codes, exponential, fixed, process, weibull


def example(name):
    return json.loads(files("quaylife.examples").joinpath(name).read_text("utf-8"))


def operate(document, **fields):
    return run(parse(OperationRequest, {"process": document, **fields}))


def column(result, field):
    return np.array([getattr(state, field) for state in result.states])


def markov(matrix, means, **more):
    rows = [(f"s{i}", f"s{j}", float(matrix[i][j]), exponential(float(means[i]))) for i, j in np.argwhere(matrix)]
    return process(*rows, **more)


def generator(matrix, means):
    return (np.array(matrix) - np.eye(len(means))) / np.array(means)[:, None]


def assert_probabilities(result, expected, within):
    """The error estimate must own up to the true error, and be small itself."""
    error = np.abs(column(result, "probability") - expected).max(axis=0)
    assert (error <= np.array(result.probability_error) + 1e-12).all()
    assert max(result.probability_error) < within


def walked_shares(document, times, size=100_000):
    """The share of simulated paths in each state at each time."""
    parsed, random = parse(Process, document), np.random.default_rng(1)
    states = parsed.states
    now, counts, waiting = np.zeros(size), np.zeros((len(states), len(times))), np.zeros(size, dtype=int)
    while (going := now <= max(times)).any():
        for index, state in enumerate(states):
            here = np.flatnonzero(going & (waiting == index))
            ways = [way for way in parsed.transitions if way.start == state]
            chosen = random.choice(len(ways), here.size, p=[way.probability for way in ways])
            until = now[here] + np.choose(chosen, [way.sojourn.sample(random, here.size) for way in ways])
            counts[index] += ((now[here, None] <= times) & (until[:, None] > times)).sum(axis=0)
            now[here], waiting[here] = until, np.array([states.index(way.end) for way in ways])[chosen]
    return counts / size


def test_the_terminal():
    result = operate(example("terminal-simulation.json")["process"], horizon=365)
    assert column(result, "mean_sojourn") == pytest.approx([8.3022438538675, 3.0967274928227, 4.6091433497026])
    assert column(result, "embedded_probability") == pytest.approx([0.5, 0.185, 0.315], rel=1e-14)
    assert column(result, "limit_probability") == pytest.approx([0.672148863543, 0.092762981142, 0.235088155315])
    assert column(result, "total_time") == pytest.approx([245.334335193329, 33.858488116785, 85.807176689886])
    assert column(result, "total_time_sd") == pytest.approx([11.112527741741, 10.717589463848, 13.510075403247])
    assert column(result, "probability")[:, 0].tolist() == [1, 0, 0]
    assert column(result, "probability")[:, -1] == pytest.approx(column(result, "limit_probability"), abs=1e-3)
    assert not result.warnings


def test_the_ferry():
    printed = [54.33, 2.57, 36.57, 52.5, 525.95, 37.16, 7.02, 21.43, 53.69]
    printed += [2.93, 4.38, 23.86, 509.69, 50.14, 34.28, 4.52, 5.62, 18.74]
    result = run(parse(OperationRequest, example("ferry.json")))
    assert column(result, "mean_sojourn") == pytest.approx(printed, rel=1e-7)
    assert column(result, "embedded_probability") == pytest.approx([1 / 18] * 18, rel=1e-14)
    assert column(result, "total_time") == pytest.approx(43_200 * np.array(printed) / sum(printed), rel=1e-7)
    assert result.states[12].total_time / 60 == pytest.approx(253.9, abs=0.05)  # the paper misprints 25.88 hours
    assert not result.warnings


def test_the_ferry_keeps_its_timetable_for_weeks_and_loses_it_in_years():
    document, times = example("ferry.json")["process"], [100, 700, 5_000, 10_000]
    result = operate(document, times=[*times, 1e7])
    assert column(result, "probability")[:, :4] == pytest.approx(walked_shares(document, times, 40_000), abs=0.01)
    assert column(result, "probability")[:, 4] == pytest.approx(column(result, "limit_probability"), abs=1e-4)
    assert not result.warnings


@pytest.mark.parametrize(
    ("matrix", "means", "times"),
    [
        ([[0, 0.3, 0.7], [1, 0, 0], [0.5, 0.5, 0]], [1, 2, 0.5], [3, 0, 1e-9, 0.5, 40, 1e3]),
        ([[0, 0.3, 0.7], [1, 0, 0], [0.5, 0.5, 0]], [1e-4, 2e3, 0.5], [1e-5, 0.5, 400, 1e4]),
        ([[0, 1, 0], [0, 0, 1], [0, 1, 0]], [50, 1, 2], [1, 30, 300]),
        ([[0, 1, 0, 0], [1 - 1e-6, 0, 1e-6, 0], [0, 0, 0, 1], [1e-6, 0, 1 - 1e-6, 0]], [1, 2, 3, 1], [1, 1e5, 3e6]),
    ],
    ids=["plain", "stiff", "transient start", "two clusters"],
)
def test_markov_chains_match_the_matrix_exponential(matrix, means, times):
    expected = np.array([expm(generator(matrix, means) * time)[0] for time in times]).T
    assert_probabilities(operate(markov(matrix, means), times=times), expected, 2e-6)


@pytest.mark.parametrize("unit", [1e-100, 1, 1e100])
def test_gamma_sojourns_are_markov_phases_in_any_unit(unit):
    times = np.array([0.3, 2, 7, 30])
    erlang = {"family": "gamma", "shape": 3, "scale": unit}
    result = operate(alternating(erlang, exponential(2 * unit), initial={"a": 0.4, "b": 0.6}), times=list(times * unit))
    phases = generator(np.roll(np.eye(4), 1, axis=1), [1, 1, 1, 2])
    in_b = np.array([[0.4, 0, 0, 0.6] @ expm(phases * time)[:, 3] for time in times])
    assert_probabilities(result, [1 - in_b, in_b], 2e-6)


def test_a_fixed_sojourn_between_exponential_ones():
    times = np.array([0.5, 1, 1.5, 2, 4.25, 20])
    in_a = sum(stats.poisson.pmf(visits, np.maximum(times - visits, 0)) * (times >= visits) for visits in range(25))
    assert_probabilities(operate(alternating(exponential(1), fixed(1)), times=list(times)), [in_a, 1 - in_a], 1e-4)


@pytest.mark.parametrize("law", EVERY_LAW, ids=lambda law: law["family"])
def test_every_law(law):
    document = process(
        ("a", "b", 0.7, law), ("a", "c", 0.3, weibull(2, 3)), ("b", "a", 1, law), ("c", "b", 1, fixed(2))
    )
    result = operate(document)
    times = result.times[5:100:9]
    assert column(result, "probability")[:, 5:100:9] == pytest.approx(walked_shares(document, times), abs=0.007)

    assert result.transitions[0].sojourn_distribution[-1] > 0.99
    grid = np.linspace(0, 100, 10_000)
    dense = operate(document, sojourn_times=list(grid), times=[0])
    for sojourn in (dense.states[0], dense.transitions[0]):
        survival = 1 - np.array(sojourn.sojourn_distribution)
        mean = integrate.trapezoid(survival, grid)
        assert sojourn.mean_sojourn == pytest.approx(mean, abs=0.01)
        assert sojourn.sojourn_sd**2 == pytest.approx(
            integrate.trapezoid(2 * grid * survival, grid) - mean**2, abs=0.02
        )
        if law["family"] in ("fixed", "empirical"):
            assert sojourn.sojourn_density is None
        else:
            summed = integrate.cumulative_trapezoid(sojourn.sojourn_density, grid, initial=0)
            assert summed == pytest.approx(sojourn.sojourn_distribution, abs=0.003)


def test_a_strict_timetable_never_settles():
    result = operate(alternating(fixed(0.1), fixed(0.2)), times=[0, 0.1, 0.3, 0.35, 3e9, 3e9 + 0.15], horizon=30)
    assert result.states[0].probability == [1, 0, 1, 1, 1, 0]
    assert column(result, "limit_probability") == pytest.approx([1 / 3, 2 / 3])
    assert column(result, "total_time_sd").tolist() == [0, 0]
    assert not result.warnings


def test_whole_hours_are_a_markov_chain_in_steps_of_an_hour():
    hours = {"family": "empirical", "values": [2, 2, 5]}
    steps = np.zeros((6, 6))  # five hours of a, counted down, and the one of b
    steps[[0, 1, 2, 3, 4], [1, 2, 3, 4, 5]] = 1
    steps[5, [3, 0]] = 2 / 3, 1 / 3
    times = [2, 7.5, 30, 10**9, 10**9 + 1, 10**9 + 2.5]
    # Every round takes 3 or 6 hours, so a far time is like any settled one with the same remainder.
    in_b = np.array([(steps[5] @ np.linalg.matrix_power(steps, int(min(t, 300 + t % 3))))[5] for t in times])
    assert_probabilities(operate(alternating(hours, fixed(1)), times=times), [1 - in_b, in_b], 1e-6)


def test_jumps_too_many_to_list_are_owned_up_to():
    document = process(
        ("a", "b", 0.5, fixed(2.37)), ("a", "c", 0.5, fixed(5.11)), ("b", "a", 1, fixed(3.02)), ("c", "a", 1, fixed(2))
    )
    times = np.array([70.005, 9_000.005, 9_001.235, 10_000.005])
    result = operate(document, times=list(times))
    # A round begins after i rounds through b and j through c, which have a binomial probability.
    i, j = np.arange(1_900)[:, None], np.arange(1_500)
    for time, found, error in zip(times, result.states[2].probability, result.probability_error, strict=True):
        since = time - 5.39 * i - 7.11 * j
        through_b, through_c = np.nonzero((since >= 5.11) & (since < 7.11))
        assert abs(found - stats.binom.pmf(through_b, through_b + through_c, 0.5).sum() / 2) <= error + 1e-12
    assert result.probability_error[0] < 1e-6


def test_a_long_empirical_law():
    values = np.random.default_rng(1).gamma(2, 3, 300).tolist()
    document = alternating({"family": "empirical", "values": values}, {"family": "empirical", "values": values[:40]})
    result = operate(document)
    assert column(result, "probability")[:, ::20] == pytest.approx(
        walked_shares(document, result.times[::20]), abs=0.007
    )


def test_a_variance_that_underflows():
    narrow = {"family": "normal", "mean": 1, "sd": 1e-200}
    assert_probabilities(operate(alternating(narrow, narrow), times=[0.5, 1.5]), np.eye(2), 1e-6)


def test_sojourns_of_no_length():
    document = process(
        ("a", "b", 1, fixed(0)),
        ("b", "a", 0.5, fixed(0)),
        ("b", "c", 0.5, exponential(1)),
        ("c", "a", 1, exponential(1)),
    )
    in_c = (1 - np.exp(-2 * np.array([0, 0.4, 3]))) / 2
    found = column(operate(document, times=[0, 0.4, 3]), "probability")
    assert found == pytest.approx(np.array([0 * in_c, 1 - in_c, in_c]), abs=1e-6)


def test_an_oscillation_that_outlasts_the_finest_grid_is_not_passed_off_as_the_limit():
    narrow = {"family": "normal", "mean": 10, "sd": 0.001}
    result = operate(alternating(narrow, narrow), times=[5, 1e7 + 5])
    # A million sojourns scatter by 1 in all, so the process is still nearly surely in its first state.
    assert abs(result.states[0].probability[1] - 1) <= result.probability_error[1] + 1e-6
    assert result.probability_error[0] < 1e-6
    assert codes(result) == ["probability_approximate"]


def test_total_time_of_an_alternating_renewal_process():
    result = operate(alternating(EVERY_LAW[3], EVERY_LAW[5]), horizon=1e4)
    (up, up_variance), (down, down_variance) = (6, 12), (7, 100 / 12)
    variance = 1e4 * (down**2 * up_variance + up**2 * down_variance) / (up + down) ** 3
    assert column(result, "total_time_sd") == pytest.approx([math.sqrt(variance)] * 2, rel=1e-12)


def test_a_thousand_states_match_the_fundamental_matrix():
    random, count = np.random.default_rng(2), 1000
    matrix = 0.5 * np.roll(np.eye(count), 1, axis=1)
    matrix[np.arange(count), (np.arange(count) + random.integers(2, count, count)) % count] = 0.5
    means = random.uniform(1, 10, count)
    result = operate(markov(matrix, means), horizon=1e6)
    limit, rates = column(result, "limit_probability"), generator(matrix, means)
    assert np.abs(limit @ rates).max() < 1e-16
    deviation = np.linalg.inv(limit - rates) - limit
    assert column(result, "total_time_sd") ** 2 == pytest.approx(2e6 * limit * deviation.diagonal(), rel=1e-9)
    step, reached = expm(rates * result.times[1]), [np.eye(count)[0]]
    for _ in result.times[1:]:
        reached.append(reached[-1] @ step)
    assert_probabilities(result, np.array(reached).T, 0.01)


@pytest.mark.parametrize("up", [0.01, 0.99])
def test_rare_states_keep_their_digits(up):
    count = 400
    matrix = up * np.eye(count, k=1) + (1 - up) * np.eye(count, k=-1)
    matrix[0, 1] = matrix[-1, -2] = 1
    visits = long_run(parse(Process, markov(matrix, np.ones(count)))).embedded_probability
    rare = visits[1:120] if up < 0.5 else visits[-2:-121:-1]
    assert rare[1:] / rare[:-1] == pytest.approx(1 / 99, rel=1e-12)
    assert rare[-1] < 1e-230


def test_transient_states_get_nothing():
    result = operate(
        process(("new", "a", 1, fixed(3)), *[(*pair, 1, exponential(1)) for pair in ("ab", "ba")]), horizon=1e3
    )
    first = result.states[0]
    assert (first.transient, first.limit_probability, first.total_time, first.total_time_sd) == (True, 0, 0, 0)
    assert codes(result) == ["transient_states"]


@pytest.mark.parametrize(
    ("law", "horizon", "code"),
    [
        (exponential(1), 2, "short_horizon"),
        (weibull(0.5, 1), None, "infinite_density"),
        ({"family": "lognormal", "mu": 0, "sigma": 20}, 1e140, "beyond_range"),
    ],
)
def test_warnings(law, horizon, code):
    assert code in codes(operate(alternating(law, exponential(1)), horizon=horizon))


def test_a_result_too_large_is_refused():
    ring = markov(np.roll(np.eye(1000), 1, axis=1), np.ones(1000))
    with pytest.raises(InvalidInput, match=r"/times: .* at most 5,000 times"):
        operate(ring, times=list(range(6000)))
