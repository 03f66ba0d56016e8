import math

import numpy as np
import pytest
from scipy import integrate, optimize

from quaylife.core import run_job
from tests.core.systems.documents import close, codes, example, exponential, part, refusal, system, uniform, weibull
from tests.core.systems.enumeration import Enumeration, random_system

ROLLERS = [name for name in example("terminal")["system"]["parts"] if name.endswith("roller")]


def improve(document, parts, reserve=None, **more):
    """Runs the job, and checks that the improved document gives `after` when it is posted."""
    result = run_job(
        {"kind": "improvement", "system": document, "reserve": {"parts": parts, **(reserve or {})}, **more}
    )
    assert run_job({"kind": "reliability", "system": result.model_dump(mode="json")["system"], **more}) == result.after
    assert result.before.times == result.after.times
    return result


def with_scaled_hazard(document, parts, factor):
    """The document with the Weibull laws of those parts changed, in every state and mode."""

    def scaled(law):
        if isinstance(law, list):
            return [scaled(one) for one in law]
        if "intensity" in law:
            return law | {"intensity": law["intensity"] * factor}
        return law | {"scale": law["scale"] * factor ** (-1 / law["shape"])}

    def changed(holder):
        laws = {name: scaled(law) if name in parts else law for name, law in holder.get("parts", {}).items()}
        return holder | {"parts": laws}

    return changed(document) | {"modes": {name: changed(mode) for name, mode in document.get("modes", {}).items()}}


def test_the_terminal_with_its_rollers_in_hot_reserve():
    result = improve(example("terminal")["system"], ROLLERS)
    assert result.before.states[1].mean == close(0.2776935261256648)
    assert result.after.states[1].mean == close(1.2375279129684464)
    assert result.after.risk.time == close(0.4222629309358463)
    assert result.equivalent_factor.mean == close(0.024783010993475164, 1e-8)
    assert result.equivalent_factor.risk_time == close(0.0021247403196600462, 1e-8)
    assert sum(group.spares for group in result.spares) == 1100 - 13 * 3
    assert codes(result) == []


@pytest.mark.parametrize("spares", [1, 3])
def test_one_exponential_unit_has_closed_forms(spares):
    document = system(part("a"), {"a": exponential(0.5)})
    hot, cold = (improve(document, ["a"], {"kind": kind, "spares": spares}) for kind in ("hot", "cold"))
    harmonic = sum(1 / n for n in range(1, spares + 2))
    assert (hot.after.states[0].mean, hot.equivalent_factor.mean) == close((2 * harmonic, 1 / harmonic))
    assert hot.equivalent_factor.risk_time == close(math.log(0.95) / math.log(1 - 0.05 ** (1 / (spares + 1))))
    assert (cold.after.states[0].mean, cold.equivalent_factor.mean) == close((2 * (spares + 1), 1 / (spares + 1)))


@pytest.mark.parametrize("seed", range(25))
def test_any_structure_equals_enumeration_and_better_parts_do_the_same(seed):
    document = random_system(seed, most_units=8)
    plain = Enumeration(document)
    parts = sorted({name for _, name in plain.groups})[:2]
    result = improve(document, parts, times=[2.0])
    failed = (-np.expm1(-((2 / plain.scales) ** plain.shapes))) ** [1 + (name in parts) for _, name in plain.groups]
    chances = np.where(plain.up, 1 - failed[:, None], failed[:, None]).prod(axis=0)
    assert result.after.states[0].unreliability == close([chances[~plain.works].sum()])
    by_mean, by_risk = (
        run_job({"kind": "reliability", "system": with_scaled_hazard(document, parts, factor)})
        for factor in (result.equivalent_factor.mean, result.equivalent_factor.risk_time)
    )
    assert by_mean.states[0].mean == close(result.after.states[0].mean)
    assert by_risk.risk.time == close(result.after.risk.time)


@pytest.mark.parametrize("coupling", ["mixture", "averaged"])
def test_modes_own_structures_and_laws_are_improved_too(coupling):
    request = example("terminal-three-modes")
    document, more = request["system"], {"process": request["process"], "coupling": coupling}
    mode = next(iter(document["modes"].values()))
    mode["structure"]["series"].append(part("bow_roller", 30))
    mode["parts"] = {"bow_roller": weibull(1.5, 9)}
    result = improve(document, ["bow_roller"], **more)
    assert [(group.count, group.spares) for group in result.spares if group.mode] == [(30, 30)]
    better = with_scaled_hazard(document, ["bow_roller"], result.equivalent_factor.mean)
    mean = run_job({"kind": "reliability", "system": better, **more}).states[1].mean
    assert mean == close(result.after.states[1].mean, 1e-7)


def test_chosen_assets_include_those_inside_them():
    assets = {"quay": {"series": [part("a", 2), {"asset": "crane"}]}, "crane": part("a"), "yard": part("a")}
    structure = {"series": [{"asset": "quay"}, {"asset": "yard"}, {"asset": "crane"}, part("a")]}
    result = improve(
        system(structure, {"a": exponential(1), "b": exponential(1)}, assets=assets), ["a", "b"], {"assets": ["quay"]}
    )
    assert {group.asset: group.spares for group in result.spares} == {"quay": 2, "crane": 1}
    mean = integrate.quad(lambda t: (1 - math.expm1(-t) ** 2) ** 3 * math.exp(-2 * t), 0, math.inf)[0]
    assert result.after.states[0].mean == close(mean, 1e-8)
    assert result.equivalent_factor.mean == close((1 / mean - 2) / 3, 1e-7)
    assert codes(result) == ["unused_parts"]


def test_a_cold_reserve_inside_a_cold_reserve_agrees_with_simulation():
    document = system({"standby": [{"series": [part("a", 2)]}, part("b")]}, {"a": weibull(2, 3), "b": exponential(1)})
    result = improve(document, ["a"], {"kind": "cold"})
    random = np.random.default_rng(1)
    lives = (3 * random.weibull(2, (2, 2, 400_000))).sum(axis=0).min(axis=0) + random.exponential(1, 400_000)
    assert result.after.states[0].mean == pytest.approx(lives.mean(), abs=4 * lives.std() / math.sqrt(lives.size))
    unreserved = 3 * math.gamma(1.5) / math.sqrt(2)
    assert result.equivalent_factor.mean == close((unreserved / (result.after.states[0].mean - 1)) ** 2, 1e-7)


def test_a_bounded_law_has_a_factor_for_a_hot_reserve_but_none_for_a_cold_one():
    document = system(part("a"), {"a": uniform(2, 3)})
    hot, cold = (improve(document, ["a"], {"kind": kind}) for kind in ("hot", "cold"))
    # R^ρ has the mean 2 + 1/(1 + ρ), and the later of two lives 2 + 2/3.
    assert hot.equivalent_factor.mean == close(0.5, 1e-8)
    assert hot.equivalent_factor.risk_time == close(math.log(0.95) / math.log(1 - math.sqrt(0.05)))
    assert (cold.equivalent_factor.mean, cold.equivalent_factor.risk_time) == (None, None)
    assert codes(cold) == ["no_equivalent_factor"] * 2


def test_an_empirical_law_gets_the_largest_factor_that_reaches_the_risk_time():
    result = improve(system(part("a"), {"a": {"family": "empirical", "values": list(range(1, 11))}}), ["a"])
    assert (result.before.risk.time, result.after.risk.time) == (1, 3)
    assert result.equivalent_factor.risk_time == close(math.log(0.95) / math.log(0.8), 1e-8)
    survivors = np.arange(1, 11) / 10
    factor = optimize.brentq(lambda factor: (survivors**factor).sum() - (1 - (1 - survivors) ** 2).sum(), 0.01, 1)
    assert result.equivalent_factor.mean == close(factor, 1e-8)


def test_a_reserve_that_gains_nothing_has_the_factor_one():
    result = improve(system(part("a"), {"a": {"family": "fixed", "value": 4}}), ["a"])
    assert (result.equivalent_factor.mean, result.equivalent_factor.risk_time, codes(result)) == (1, 1, ["no_gain"] * 2)


def test_a_factor_lost_in_rounding_is_null():
    document = system({"series": [part("a"), part("b")]}, {"a": exponential(0.001), "b": exponential(1)})
    result = improve(document, ["a"], {"spares": 12})
    assert (result.equivalent_factor.mean, result.equivalent_factor.risk_time) == (None, None)
    assert all("too small" in warning.detail for warning in result.warnings)


@pytest.mark.parametrize(
    ("reserve", "pointer", "words"),
    [
        ({"parts": ["belt", "rollr"]}, "/reserve/parts/1", "'rollr'"),
        ({"parts": ["belt"], "assets": ["S33"]}, "/reserve/assets/0", "'S33'"),
        ({"parts": ["short_bow_roller"], "assets": ["S3"]}, "/reserve/parts", "'short_bow_roller' in these assets"),
        ({"parts": ["belt"], "spares": 0}, "/reserve/spares", "at least 1"),
        ({"parts": ["belt"], "kind": "warm"}, "/reserve/kind", "'hot' or 'cold'"),
    ],
)
def test_refusals_name_the_cause(reserve, pointer, words):
    found, detail = refusal({"kind": "improvement", "system": example("terminal")["system"], "reserve": reserve})
    assert found == pointer
    assert words in detail


def test_a_reserve_that_takes_the_system_beyond_its_limits_is_refused():
    document = system({"series": [part("a", 10**15)]}, {"a": exponential(1)})
    pointer, detail = refusal({"kind": "improvement", "system": document, "reserve": {"parts": ["a"]}})
    assert pointer == "/reserve"
    assert "more than 1e+15 units" in detail
