import math

import pytest

from quaylife.core import run_job
from tests.core.systems.documents import close, codes, example


def test_terminal():
    result = run_job(example("terminal"))
    assert [state.mean for state in result.states] == pytest.approx([0.34855, 0.27769, 0.21312], abs=5e-6)
    assert [state.sd for state in result.states] == pytest.approx([0.18207, 0.14512, 0.11139], abs=5e-6)
    in_state = [0.34855 - 0.27769, 0.27769 - 0.21312, 0.21312]
    assert [state.mean_in_state for state in result.states] == pytest.approx(in_state, abs=1e-5)
    assert result.risk.time == pytest.approx(0.07097, abs=5e-6)
    assert codes(result) == []
    assert (result.times[0], result.states[0].reliability[0]) == (0, 1)
    assert 1e-9 < result.states[0].reliability[-1] < 0.001


def test_terminal_in_hot_reserve():
    result = run_job(example("terminal-hot-reserve"))
    assert [state.mean for state in result.states] == pytest.approx([1.56087, 1.23753, 0.91260], abs=5e-6)
    assert result.states[0].sd == pytest.approx(0.60029, abs=5e-6)
    assert result.risk.time == close(0.4222629309358463)


def test_radar():
    """With p = e^(−t/2), two neighbours of five fail unless p² + 3p³ − 4p⁴ + p⁵."""
    (state,) = run_job(example("radar") | {"times": [2]}).states
    p = math.exp(-1)
    assert state.reliability == close([p**2 + 3 * p**3 - 4 * p**4 + p**5])
    assert state.mean == close(2 * (1 / 2 + 3 / 3 - 4 / 4 + 1 / 5))


def test_the_terminal_s_most_critical_rollers():
    result = run_job({"kind": "importance", "system": example("terminal")["system"], "time": 0.1})
    first = result.groups[0]
    assert (first.asset, first.part, first.count) == ("S3", "bow_roller", 185)
    assert (first.birnbaum, first.criticality) == close((0.90329366225307, 0.20849552144888575))
    assert first.mean_gain == close(0.03659295391391604, 1e-7)
    assert sum(group.count for group in result.groups) == 1100
