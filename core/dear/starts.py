"""Starting values, so that the user need give none: a grid over δ, ω and m, with the coefficients solved at each."""

import itertools
import math

import numpy as np

from quaylife.core.arrays import Floats
from quaylife.core.dear.problem import Problem, Scheme

_GROWTHS = (-20.0, -10.0, -6.0, -3.5, -2.0, -1.0, -0.3, 0.3, 1.0, 2.0, 3.5, 6.0, 10.0)
_WAVE_GROWTHS = (-5.0, -2.0, 0.0, 2.5)
_POWERS = (-4.0, -2.0, -1.0, -0.5, 0.1, 0.5, 0.8, 1.2, 1.5, 2.0, 2.5, 3.0, 4.0, 6.0, 9.0)
_PEAKS = 12


def solve_linear(design: Floats, response: Floats) -> Floats:
    """Least squares, whatever the sizes of the columns."""
    norms = np.sqrt((design * design).sum(axis=0))
    if not (len(norms) and np.isfinite(norms).all()):
        return np.zeros(len(norms))
    norms[norms == 0] = 1
    return np.asarray(np.linalg.lstsq(design / norms, response, rcond=1e-13)[0] / norms)


def _frequencies(problem: Problem) -> Floats:
    """The slowest waves, and those that stand out in the spectra of the readings and of their differences."""
    count = len(problem.t)
    even = np.linspace(0, 1, count)
    level = np.interp(even, problem.t - problem.t[0], problem.x)
    level -= np.polyval(np.polyfit(even, level, 2), even)
    padded = 4 * (count - 1)
    chosen = set(range(1, min(9, padded // 2)))
    for series in (level, np.diff(level)):
        chosen.update(1 + np.argsort(-np.abs(np.fft.rfft(series, padded))[1:-1])[:_PEAKS])
    return np.array(sorted(chosen)) * math.pi / 2


def _solved(problem: Problem, theta: Floats, scheme: Scheme | None) -> tuple[float, Floats]:
    """The best coefficients and phase for theta's δ, ω and m, and their sum of squares."""
    count = len(problem.dynamics.terms)
    design = problem.regression(theta, scheme or "midpoint")[1][:, :count]
    if problem.dynamics.wave:  # a sine and a cosine with free amplitudes stand for the unknown phase
        sine = theta.copy()
        sine[-2] = 0.0
        design = np.hstack([design, problem.regression(sine, scheme or "midpoint")[1][:, : count - 1]])
    response = problem.slopes
    if scheme is None:
        summed = np.cumsum(np.column_stack([design, response]) * problem.gaps[:, None], axis=0)
        summed = np.vstack([np.zeros(summed.shape[1]), summed])
        summed -= summed.mean(axis=0)
        design, response = summed[:, :-1], summed[:, -1]
    solution = solve_linear(design, response)
    theta[:count] = solution[:count]
    if problem.dynamics.wave:
        amplitudes = np.array([solution[count:], solution[: count - 1]])
        direction = np.linalg.svd(amplitudes)[0][:, 0]
        theta[: count - 1], theta[-2] = direction @ amplitudes, math.atan2(direction[1], direction[0])
    squares = float(np.sum((response - design @ solution) ** 2))
    return squares if math.isfinite(squares) else math.inf, theta


def starts(problem: Problem, scheme: Scheme | None, most: int) -> list[Floats]:
    """Parameter vectors, best first, from the regression by `scheme`.

    None regresses the readings on the terms' running integrals, which noise in the readings disturbs far less
    than it does divided differences.
    """
    model = problem.dynamics
    growths = (_WAVE_GROWTHS if model.wave else _GROWTHS) if model.growth else (0.0,)
    found = []
    for shape in itertools.product(
        growths, _frequencies(problem) if model.wave else (0.0,), _POWERS if model.fitted_power else (2.0,)
    ):
        theta = model.at_rest()
        theta[[-4, -3, -1]] = shape
        found.append(_solved(problem, theta, scheme))
    return [theta for _, theta in sorted(found, key=lambda pair: pair[0])[:most]]
