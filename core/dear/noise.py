"""What the readings say of a model once both kinds of noise are allowed for.

A gauge's error leaves the asset as it was, while uneven wear stays with it. They spread a forecast very differently,
and a few readings seldom tell which is at work. So a grid of mixtures is weighed by restricted likelihood.

Around a reference path, step k misses its reading by ρ_k = J_k·dθ + w_k + e_k − Φ_k·e_{k−1}, where w is wear, e the
gauge's error, and Φ and J the step's derivatives in its start and in θ. The covariance of ρ is tridiagonal.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from quaylife.core.arrays import Floats
from quaylife.core.dear.problem import Problem
from quaylife.core.dear.starts import starts

_SHARES = [0, 0.002, 0.02, 0.15, 0.5, 0.85, 1]
_SHARE_PRIOR = np.array([0.3, 0.05, 0.07, 0.08, 0.1, 0.1, 0.3])
_ITERATIONS = 15


@dataclass(frozen=True)
class Mixtures:
    """The accounts of the noise that are weighed. Variances are columns, up to one factor for each account."""

    wear_share: Floats
    growing: Floats
    """1 where wear's spread follows the rate and the gauge's follows the level, 0 where both are steady."""
    prior: Floats

    def wear(self, gaps: Floats, gains: Floats, squared_rates: Floats) -> Floats:
        """The variance that each step adds. `gaps` and `squared_rates` are relative to their means in the readings."""
        doubled = 2 * np.log(np.clip(gains, 1e-100, 1e100)) + 1e-100
        shape = 1 + self.growing * 0.9 * (squared_rates - 1)
        return np.asarray(self.wear_share * shape * gaps * np.expm1(doubled) / doubled)

    def gauge(self, squared_levels: Floats) -> Floats:
        return (1 - self.wear_share) * (1 + self.growing * 0.98 * (squared_levels - 1))


_OF_LEVELS = Mixtures(
    np.tile(_SHARES, 2)[:, None],
    np.repeat([0.0, 1.0], len(_SHARES))[:, None],
    np.outer([0.6, 0.4], _SHARE_PRIOR).ravel(),
)
_OF_RATES = Mixtures(np.ones((2, 1)), np.array([[0.0], [1.0]]), np.array([0.6, 0.4]))
"""The error of a rate's reading stays in the running sum, as wear does."""


@dataclass(frozen=True)
class Posterior:
    """In the problem's units. Arrays have a row for each mixture; given one, errors are Student's t times `scales`."""

    problem: Problem
    theta: Floats
    """Where the model was linearised."""
    mixtures: Mixtures
    weights: Floats
    scales: Floats
    freedom: int
    means: Floats
    """The change in each fitted parameter, then the true state at the last reading."""
    spreads: Floats
    """Square roots of the covariance of `means`."""
    states: Floats
    """The smoothed path."""
    surprises: Floats
    """C⁻¹ρ after the fit, scaled: large at a step that the model and the noise do not explain."""
    mean_squares: tuple[float, float]
    """Of the rate and of the level, to which growing noise is relative."""
    log_evidence: float
    """The log density of the readings, each forecast from those before it, in the user's units."""
    misfit: float
    """Minus the log likelihood at theta itself."""
    remaining: float
    """The log likelihood that the next step promises."""

    @property
    def best(self) -> Floats:
        return self.problem.filled(self.theta[self.problem.dynamics.free] + self.weights @ self.means[:, :-1])

    def wear(self, gaps: Floats, gains: Floats, rates: Floats) -> Floats:
        relative = gaps / self.problem.gaps.mean()
        return self.mixtures.wear(relative, gains, rates**2 / self.mean_squares[0])

    def gauge(self, states: Floats) -> Floats:
        return self.mixtures.gauge(self.problem.level.outward(states) ** 2 / self.mean_squares[1])


def _weighed(logs: Floats) -> tuple[Floats, float]:
    weights = np.exp(logs - logs.max())
    return weights / weights.sum(), float(logs.max() + math.log(weights.sum()))


def _linearised(problem: Problem, theta: Floats, states: Floats) -> Posterior | None:
    """One Gauss–Newton step for every mixture; None where the model cannot make the steps."""
    ends, gains, jacobian = problem.steps(theta, problem.t, states)
    if not (np.abs(ends).max() < 1e6 and np.abs(gains).max() < 1e6 and np.abs(jacobian).max(initial=0) < 1e140):
        return None
    readings, primitive = problem.readings, problem.readings.sampling == "primitive"
    kept = np.ones(len(ends))
    kept[[k - 1 for k in np.flatnonzero(np.isin(readings.t, readings.jumps)) if k] if readings.jumps else []] = 0
    misses = kept * (problem.x[1:] - ends - gains * (problem.x - states)[:-1])
    fitted = jacobian.shape[1]
    if (freedom := int(kept.sum()) - fitted) < 1:
        return None

    mixtures, relative = _OF_LEVELS if primitive else _OF_RATES, problem.gaps / problem.gaps.mean()
    rates, levels = ((ends - states[:-1]) / problem.gaps) ** 2 + 1e-100, problem.level.outward(states) ** 2 + 1e-200
    mean_squares = float(rates.mean()), float(levels.mean())
    wear = mixtures.wear(relative if primitive else relative**2, gains, rates / mean_squares[0])
    gauge = mixtures.gauge(levels / mean_squares[1])
    diagonal = np.where(kept, wear + gauge[:, 1:] + gains**2 * gauge[:, :-1], 1.0)
    beside = np.zeros(diagonal.shape)  # the zeros in the last column part the mixtures, so one call solves them all
    beside[:, :-1] = -gains[1:] * gauge[:, 1:-1] * kept[1:] * kept[:-1]
    pivots, multipliers, failed = lapack.dpttrf(diagonal.ravel(), beside.ravel()[:-1])
    if failed:
        return None

    # An orthonormal basis keeps nearly collinear terms from squaring the condition number.
    norms = np.linalg.norm(jacobian, axis=0) + 1e-300
    basis, singular, rotation = np.linalg.svd(kept[:, None] * jacobian / norms, full_matrices=False)
    to_theta = rotation.T * np.where(singular > 1e-10, 1 / np.maximum(singular, 1e-10), 0) / norms[:, None]
    columns = np.column_stack([basis * kept[:, None], misses])
    solved = lapack.dpttrs(pivots, multipliers, np.tile(columns, (len(diagonal), 1)))[0].reshape(*diagonal.shape, -1)
    products = columns.T @ solved
    information = products[:, :-1, :-1]
    eigenvalues, axes = np.linalg.eigh(information)
    eigenvalues = np.maximum(eigenvalues, 1e-14 * eigenvalues.max(initial=1e-100))
    roots = axes / np.sqrt(eigenvalues)[:, None, :]
    moves = (roots @ (roots.transpose(0, 2, 1) @ products[:, :-1, -1:]))[..., 0]
    surprises = solved[..., -1] - (solved[..., :-1] @ moves[..., None])[..., 0]

    # Exact readings leave only rounding, which must not decide between models.
    floor = (1e-8 * np.ptp(problem.x)) ** 2 + (1e-14 * max(1, abs(problem.level.origin) / problem.level.unit)) ** 2
    coarse = primitive * (readings.resolution / problem.level.unit) ** 2 / 12
    squares = np.maximum(((misses - moves @ basis.T) * surprises).sum(axis=1), freedom * max(floor, coarse))
    pivots = pivots.reshape(diagonal.shape)
    base = np.log(mixtures.prior) - np.log(pivots).sum(axis=1) / 2 - np.log(eigenvalues).sum(axis=1) / 2
    weights, total = _weighed(base - freedom / 2 * np.log(math.pi * squares))
    misfit = -_weighed(base - freedom / 2 * np.log(math.pi * np.maximum(products[:, -1, -1], squares)))[1]
    move = weights @ moves
    remaining = float(weights @ np.log1p(information @ move @ move / squares)) * freedom / 2
    # The prior lets each parameter explain a change as large as all the steps together.
    reach = math.sqrt(2 * math.pi * (np.sum((kept * np.diff(problem.x)) ** 2) + floor))
    evidence = total + math.lgamma(freedom / 2) - fitted * math.log(reach) - kept.sum() * math.log(problem.level.unit)

    errors = np.zeros(gauge.shape)
    errors[:, 1:] = surprises
    errors[:, :-1] -= gains * surprises
    smoothed = problem.x - gauge * errors
    spreads = np.zeros((len(weights), fitted + 1, fitted + 1))
    spreads[:, :-1, :-1] = to_theta @ roots
    spreads[:, -1, :-1] = gauge[:, -1:] * (solved[:, -1:, :-1] @ roots)[:, 0]
    spreads[:, -1, -1] = np.sqrt(np.maximum(gauge[:, -1] - kept[-1] * gauge[:, -1] ** 2 / pivots[:, -1], 0))
    scales = np.sqrt(squares / freedom)
    return Posterior(
        problem=problem,
        theta=theta,
        mixtures=mixtures,
        weights=weights,
        scales=scales,
        freedom=freedom,
        means=np.column_stack([moves @ to_theta.T, smoothed[:, -1]]),
        spreads=spreads,
        states=weights @ smoothed,
        surprises=weights @ (surprises * np.sqrt(pivots) / scales[:, None]),
        mean_squares=mean_squares,
        log_evidence=evidence - remaining,
        misfit=misfit,
        remaining=remaining,
    )


def _climb(problem: Problem, theta: Floats) -> Posterior | None:
    reference = problem.x
    found, share = _linearised(problem, theta, reference), 1.0
    for iteration in range(_ITERATIONS if problem.dynamics.terms else 0):
        if found is None or (found.remaining < 1e-3 and iteration) or share < 0.02:
            break
        states = reference + share * (found.states - reference)
        trial = _linearised(problem, found.theta + share * (found.best - found.theta), states)
        # Moving the reference path moves the likelihood a little too, so a small rise is let through.
        if trial is not None and trial.misfit < found.misfit + 0.5:
            found, reference, share = trial, states, min(1.0, 2 * share)
        else:
            share /= 3
    return found


def posterior(problem: Problem, start: Floats | None = None) -> Posterior | None:
    """Fit the model with its noise; None if no solution of it passes near the readings."""
    if start is not None:
        beginnings = [start]
    elif problem.dynamics.linear or len(problem.dynamics.terms) == 1:
        beginnings = starts(problem, None, 1)
    else:
        beginnings = starts(problem, None, 2) + starts(problem, "midpoint", 1)
    found = [result for theta in beginnings if (result := _climb(problem, theta))]
    return max(found, key=lambda result: result.log_evidence) if found else _climb(problem, problem.dynamics.at_rest())
