import mpmath
import numpy as np
import pytest

from quaylife.core.laws import DoubleTrapezium, Empirical, Gamma, Law, Lognormal, Normal, QuasiTrapezium
from quaylife.core.validation import parse_as
from tests.core.laws.references import SMOOTH
from tests.core.systems.documents import close

each_law = pytest.mark.parametrize(("document", "reference"), SMOOTH, ids=[law["family"] for law, _ in SMOOTH])
SHARES = np.random.default_rng(0).uniform(0.001, 0.999, (3, 20))


@each_law
def test_curves_equal_scipy(document, reference):
    law, times = parse_as(Law, document), reference.ppf(SHARES)
    assert law.reliability(times) == close(reference.sf(times))
    assert law.unreliability(times) == close(reference.cdf(times))
    assert law.hazard(times) == close(reference.pdf(times) / reference.sf(times))
    assert law.quantile(SHARES) == close(times)
    assert (law.expectation(), law.variance()) == close((reference.mean(), reference.var()))


@each_law
def test_another_time_unit(document, reference):
    law = parse_as(Law, document).rescaled(24)
    assert law.unreliability(24 * reference.ppf(SHARES)) == close(SHARES, 1e-8)


@each_law
def test_samples_follow_the_law(document, reference):
    drawn = np.sort(parse_as(Law, document).sample(np.random.default_rng(1), 20_000))
    assert np.abs(reference.cdf(drawn) - np.arange(20_000) / 20_000).max() < 0.015


@pytest.mark.parametrize(
    ("law", "reliability", "times"),
    [
        (Gamma(shape=2.5, scale=1), lambda t: mpmath.gammainc(2.5, t, regularized=True), [1e-30, 1, 700, 1e5]),
        (Gamma(shape=1e5, scale=1), lambda t: mpmath.gammainc(10**5, t, regularized=True), [96e3, 99e3, 1e5, 12e4]),
        (Normal(mean=1, sd=2), lambda t: mpmath.ncdf((1 - t) / 2) / mpmath.ncdf(0.5), [1e-30, 1e-3, 3, 500]),
        (Lognormal(mu=0, sigma=0.5), lambda t: mpmath.ncdf(-2 * mpmath.log(t)), [1e-3, 1, 1e12]),
    ],
)
def test_far_tails_equal_mpmath(law, reliability, times):
    with mpmath.workdps(130):
        levels = [float(-mpmath.log(reliability(mpmath.mpf(t)))) for t in times]
        nudged = [(mpmath.mpf(t), mpmath.mpf(t) * (1 + mpmath.mpf(10) ** -20)) for t in times]
        hazards = [float(mpmath.log(reliability(a) / reliability(b)) / (b - a)) for a, b in nudged]
    assert law.cumulative_hazard(times) == close(levels)
    assert law.hazard(times) == close(hazards)
    assert law.time_at_hazard(levels) == close(times)


@pytest.mark.parametrize(
    ("law", "points", "heights"),
    [
        (DoubleTrapezium(low=2, mode=6, high=20, low_density=0.05, high_density=0.02), [2, 6, 20], [1.52 / 18]),
        (
            QuasiTrapezium(low=2, left=5, right=9, high=20, low_density=0.05, high_density=0.02),
            [2, 5, 9, 20],
            [1.63 / 22] * 2,
        ),
    ],
)
def test_trapezia_follow_their_definitions(law, points, heights):
    def density(t):
        return float(np.interp(float(t), points, [0.05, *heights, 0.02]))

    assert law.expectation() == close(float(mpmath.quad(lambda t: t * density(t), points)))
    assert law.unreliability(12) == close(float(mpmath.quad(density, [*points[:-1], 12])))
    assert law.quantile(law.unreliability([2.5, 7, 19])) == close([2.5, 7, 19])


def test_empirical_steps():
    law = Empirical(values=[3, 1, 3, 8])
    assert law.reliability([0, 1, 2.9, 3, 8]) == close([1, 0.75, 0.75, 0.25, 0])
    assert law.quantile([0.1, 0.25, 0.26, 0.75, 1]).tolist() == [1, 1, 3, 3, 8]
