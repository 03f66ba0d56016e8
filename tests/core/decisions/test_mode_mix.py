import numpy as np
import pytest
from scipy.optimize import linprog

from quaylife.core import run_job
from tests.core.laws.references import SMOOTH
from tests.core.systems.documents import close, codes, example, exponential, part, refusal, system


def ring(laws, start=None):
    """The modes in turn, perhaps after one that is never entered again."""
    names = list(laws)
    ways = [
        {"from": name, "to": onward, "probability": 1, "sojourn": laws[name]}
        for name, onward in zip(names, [*names[1:], names[0]], strict=True)
    ]
    first = [{"from": start, "to": names[0], "probability": 1, "sojourn": exponential(1)}] if start else []
    return {"time_unit": "year", "transitions": first + ways}


def request(rates, bounds, sojourns=None, start=None):
    modes = {name: {"parts": {"a": exponential(rate)}} for name, rate in rates.items()}
    laws = sojourns or {name: {"family": "fixed", "value": 100} for name in rates if name != start}
    document = system(part("a"), {"a": exponential(1)}, modes=modes)
    return {"kind": "mode_mix", "system": document, "process": ring(laws, start), "bounds": bounds}


def mix(job):
    """Runs the job, and checks that the returned process has the shares and sojourns that it names."""
    result = run_job(job)
    process = result.model_dump(mode="json")["process"]
    states = run_job({"kind": "operation", "process": process, "times": [0]}).states
    assert {state.state: state.limit_probability for state in states} == pytest.approx(result.probabilities, abs=1e-9)
    assert {state.state: state.mean_sojourn for state in states} == close(result.mean_sojourns)
    assert run_job({"kind": "reliability", "system": job["system"], "process": process}) == result.after
    return result


def test_the_terminal_in_three_modes():
    job = example("terminal-three-modes")
    storing, loading, direct = job["system"]["modes"]
    bounds = {storing: [0.5, 0.75], loading: [0.05, 0.3], direct: [0.15, 0.4]}
    result = mix({"kind": "mode_mix", "system": job["system"], "process": job["process"], "bounds": bounds})
    assert result.probabilities == close({storing: 0.75, loading: 0.1, direct: 0.15}, 1e-14)
    assert result.after.states[1].mean == close(0.39452966454453026)
    assert result.sojourn_time_unit == "day"
    changes_a_year = [run.mode_changes_per_life / run.states[1].mean for run in (result.before, result.after)]
    assert changes_a_year[0] == close(changes_a_year[1])
    (warning,) = result.warnings
    assert "'averaged'" in warning.detail
    assert "rises from 0.4332" in warning.detail


@pytest.mark.parametrize("seed", range(12))
def test_shares_equal_a_linear_programme(seed):
    random = np.random.default_rng(seed)
    names = [f"m{index}" for index in range(random.integers(2, 7))]
    rates, inside = random.uniform(1, 5, len(names)), random.dirichlet(np.ones(len(names)))
    bounds = np.column_stack(
        [inside * random.random(len(names)), np.minimum(inside + random.random(len(names)) / 3, 1)]
    )
    laws = {name: SMOOTH[random.choice([0, 1, 2, 4, 7, 9, 10, 13, 15, 16])][0] for name in names}
    result = mix(request(dict(zip(names, rates, strict=True)), dict(zip(names, bounds.tolist(), strict=True)), laws))
    best = linprog(-1 / rates, A_eq=[np.ones(len(names))], b_eq=[1], bounds=bounds)
    assert list(result.probabilities.values()) == close(best.x)
    assert result.after.states[0].mean == close(-best.fun)


def test_a_mode_without_bounds_may_get_all_the_time_or_none():
    result = mix(request({"easy": 1, "hard": 2}, {}))
    assert (result.probabilities, result.mean_sojourns) == ({"easy": 1, "hard": 0}, {"easy": 200, "hard": 0})
    assert codes(result) == ["mode_dropped"]


def test_equal_modes_stay_near_their_present_shares():
    result = mix(request({"x": 1, "y": 1, "z": 1, "w": 1}, {"x": [0.4, 1]}))
    assert result.probabilities == close({"x": 0.4, "y": 0.2, "z": 0.2, "w": 0.2})
    assert codes(result) == ["no_gain", "outside_bounds"]


def test_a_transient_mode_gets_no_time_and_keeps_its_sojourn():
    result = mix(request({"trial": 0.1, "x": 1, "y": 2}, {"trial": [0, 1], "y": [0.3, 1]}, start="trial"))
    assert result.probabilities == close({"trial": 0, "x": 0.7, "y": 0.3})
    assert result.mean_sojourns == close({"trial": 1, "x": 140, "y": 60})


def test_bounds_that_sum_to_one_but_for_rounding_pass():
    for third in (0.3333333333, 0.3333333334):
        result = mix(request({"x": 1, "y": 2, "z": 3}, {name: [third, third] for name in "xyz"}))
        assert result.probabilities == dict.fromkeys("xyz", third)


@pytest.mark.parametrize(
    ("bounds", "pointer", "words"),
    [
        ({"x": [0.6, 1], "y": [0.5, 1]}, "/bounds", "lower bounds sum to 1.1"),
        ({"x": [0, 0.3], "y": [0, 0.4]}, "/bounds", "sum to 0.7"),
        ({"x": [0.5, 0.4]}, "/bounds/x", "reversed"),
        ({"xx": [0, 1]}, "/bounds/xx", "no mode named 'xx'"),
        ({"idle": [0, 1]}, "/bounds/idle", "never enters mode 'idle'"),
        ({"trial": [0.1, 1]}, "/bounds/trial/0", "never returns to mode 'trial'"),
        ({"x": [0, 1.5]}, "/bounds/x/1", "at most 1"),
        ({"x": [0.5]}, "/bounds/x", "at least 2"),
    ],
)
def test_refusals_name_the_cause(bounds, pointer, words):
    job = request({"trial": 1, "x": 1, "y": 2}, bounds, start="trial")
    job["system"]["modes"]["idle"] = {}
    found, detail = refusal(job)
    assert found == pointer
    assert words in detail
