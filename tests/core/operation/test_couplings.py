import math

import numpy as np
import pytest
from scipy import integrate, stats
from scipy.special import ndtri_exp

from quaylife.core import Refusal, run_job
from tests.core.systems.documents import (
    close,
    codes,
    example,
    exponential,
    part,
    refusal,
    reliability,
    system,
    uniform,
    weibull,
)


def alternation(light=3.0, heavy=1.0, time_unit="day"):
    """Three quarters of the time is light."""
    steps = [("light", "heavy", light), ("heavy", "light", heavy)]
    return {
        "time_unit": time_unit,
        "transitions": [
            {"from": start, "to": end, "probability": 1, "sojourn": {"family": "fixed", "value": value}}
            for start, end, value in steps
        ],
    }


def one_unit(light, heavy):
    return system(part("a"), {"a": light}, modes={"light": {}, "heavy": {"parts": {"a": heavy}}})


def averaged(document, **request):
    return reliability(document, process=alternation(), coupling="averaged", **request).states[0]


def test_the_terminal_by_both_couplings():
    request = example("terminal-three-modes")
    by_average, by_mixture = run_job(request), run_job(request | {"coupling": "mixture"})
    assert by_average.states[1].mean == close(0.4332017182862433)
    assert by_mixture.states[1].mean == close(0.38528340667231453)
    assert by_mixture.other_coupling.mean == close(0.4332017182862433)
    assert [mode.means[1] for mode in by_mixture.modes] == close([0.4156249083527105, 0.3730982213, 0.3033410743332])
    assert [mode.probability for mode in by_mixture.modes] == pytest.approx([0.67215, 0.09276, 0.23509], abs=5e-6)
    assert by_average.mode_changes_per_life == close(0.4332017 * 365 / (0.5 * 8.302244 / 0.6721489), 1e-6)
    assert (codes(by_average), codes(by_mixture)) == ([], ["coupling_mismatch"])
    assert "11%" in by_mixture.warnings[0].detail


def test_mixture_suits_long_sojourns():
    document, process = one_unit(exponential(1), exponential(5)), alternation(300, 100, "year")
    result = reliability(document, process=process, times=[0.4])
    surviving = np.array([0.75 * math.exp(-0.4), 0.25 * math.exp(-2)])
    assert result.states[0].reliability == close([surviving.sum()])
    assert result.states[0].hazard == close([surviving @ [1, 5] / surviving.sum()])
    assert result.states[0].mean == close(0.75 + 0.25 / 5)
    assert codes(result) == []
    assert codes(reliability(document, process=process, coupling="averaged")) == ["coupling_mismatch"]


def test_a_system_without_modes_is_the_same_in_all():
    assert averaged(system(part("a"), {"a": weibull(2, 1)})).mean == close(math.gamma(1.5))


def test_units_belong_to_the_structure_that_names_them():
    """The pair serves in the light mode alone; the asset serves always, and the heavy mode has a unit of its own."""
    document = system(
        {"series": [{"parallel": [part("a", 2)]}, {"asset": "drive"}]},
        {"a": weibull(2, 1)},
        assets={"drive": part("a")},
        modes={"light": {}, "heavy": {"structure": {"series": [{"asset": "drive"}, part("a")]}}},
    )
    expected = (1 - math.expm1(-(0.75**2)) ** 2) * math.exp(-1 - 0.25**2)
    assert averaged(document, times=[1]).reliability == close([expected])
    request = {"kind": "importance", "system": document, "process": alternation(), "coupling": "averaged", "time": 1}
    own = next(group for group in run_job(request).groups if group.mode == "heavy")
    assert own.birnbaum == close(expected / math.exp(-(0.25**2)))


def test_laws_that_differ_in_scale():
    state = averaged(one_unit(weibull(3, 6, shift=2), weibull(3, 3, shift=1)))
    assert state.mean == close((2 + 6 * math.gamma(4 / 3)) / (0.75 + 0.25 * 2))


@pytest.mark.parametrize(
    ("laws", "references"),
    [
        ((weibull(3, 6), weibull(1.2, 2)), (stats.weibull_min(3, scale=6), stats.weibull_min(1.2, scale=2))),
        ((exponential(0.2), weibull(0.5, 2)), (stats.expon(scale=5), stats.weibull_min(0.5, scale=2))),
        ((uniform(0, 4), weibull(2, 2)), (stats.uniform(0, 4), stats.weibull_min(2, scale=2))),
        (
            ({"family": "lognormal", "mu": 0, "sigma": 1}, {"family": "triangular", "low": 0, "mode": 1, "high": 4}),
            (stats.lognorm(1), stats.triang(0.25, 0, 4)),
        ),
    ],
)
def test_laws_that_differ_in_form(laws, references):
    """In terms of F, the rule is dF/dt = Σ p_b·f_b(F_b⁻¹(F))."""

    def slowness(share):
        return 1 / sum(p * law.pdf(law.ppf(share)) for p, law in zip((0.75, 0.25), references, strict=True))

    def total(function, end):
        return integrate.quad(function, 0, end, points=[min(0.25, end / 2)], epsabs=0, epsrel=1e-10, limit=200)[0]

    shares = [1e-6, 0.3, 0.99]
    state = averaged(one_unit(*laws), times=[total(slowness, share) for share in shares])
    assert state.unreliability == close(shares, 1e-8)
    assert state.hazard == close([1 / slowness(share) / (1 - share) for share in shares], 1e-7)
    assert state.mean == close(total(lambda share: (1 - share) * slowness(share), 1), 1e-8)


def test_narrow_laws_spend_most_of_their_lives_where_the_hazard_has_underflowed():
    """Integrated over the standard score z that a unit has reached."""

    def normal_time_per_deviation(z):
        nearer = ndtri_exp(np.logaddexp(stats.norm.logcdf(z), stats.norm.logcdf(-50)))  # it is truncated at z = −50
        return stats.norm.sf(z) / (0.75 + 0.25 * math.exp((z * z - nearer * nearer) / 2))

    normal = [{"family": "normal", "mean": mean, "sd": 1} for mean in (100, 50)]
    expected = integrate.quad(normal_time_per_deviation, -52, 12, points=[-50.5, -50, -49.5, 0], epsrel=1e-11)[0]
    assert averaged(one_unit(*normal)).mean == close(expected, 1e-7)

    def lognormal_time_per_deviation(z):
        return stats.norm.sf(z) / (0.75 / (0.05 * math.exp(0.05 * z)) + 0.25 / (0.08 * math.exp(0.08 * z - 1)))

    lognormal = [{"family": "lognormal", "mu": mu, "sigma": sigma} for mu, sigma in ((0, 0.05), (-1, 0.08))]
    expected = integrate.quad(lognormal_time_per_deviation, -600, 12, points=[-100, -10, 0], epsabs=0, epsrel=1e-11)[0]
    assert averaged(one_unit(*lognormal)).mean == close(expected, 1e-7)


@pytest.mark.parametrize(
    "laws",
    [
        [{"family": "gamma", "shape": shape, "scale": 1} for shape in (2000, 3000)],
        [exponential(1), {"family": "lognormal", "mu": -340, "sigma": 1e-300}],
    ],
)
def test_an_average_that_cannot_be_trusted_is_refused(laws):
    with pytest.raises(Refusal, match="'mixture'"):
        averaged(one_unit(*laws))


def test_delays_are_used_up_in_proportion():
    state = averaged(one_unit(exponential(1, shift=6), exponential(5, shift=1)))
    assert state.mean == close(1 / (0.75 / 6 + 0.25 / 1) + 1 / (0.75 + 0.25 * 5))


def test_a_step_law_has_no_average_with_a_smooth_one():
    request = {"kind": "reliability", "system": one_unit({"family": "fixed", "value": 2}, exponential(1))}
    request["process"] = alternation()
    pointer, detail = refusal(request | {"coupling": "averaged"})
    assert (pointer, "'a'" in detail) == ("/coupling", True)
    assert "coupling_unchecked" in codes(run_job(request))


@pytest.mark.parametrize("coupling", ["mixture", "averaged"])
def test_condition_with_a_process(coupling):
    request = {"process": alternation(), "coupling": coupling, "times": [1], "condition": [{"age": 2}]}
    expected = {
        "mixture": 0.75 * math.exp(-5 / 16) + 0.25 * math.exp(-5 / 4),
        "averaged": math.exp(-5 * (0.75 / 4 + 0.25 / 2) ** 2),
    }
    result = reliability(one_unit(weibull(2, 4), weibull(2, 2)), **request)
    assert result.states[0].reliability == close([expected[coupling]])


def test_importance_in_a_mixture():
    parts = {"a": exponential(1), "b": exponential(2)}
    document = system({"series": [part("a"), part("b")]}, parts, modes={"light": {}, "heavy": {}})
    document["modes"]["heavy"]["parts"] = {"a": exponential(4)}
    result = run_job({"kind": "importance", "system": document, "process": alternation(), "time": 0.3})
    a = next(group for group in result.groups if group.part == "a")
    assert a.birnbaum == close(math.exp(-0.6))
    assert a.mean_gain == close(1 / 2 - 0.75 / 3 - 0.25 / 6)
