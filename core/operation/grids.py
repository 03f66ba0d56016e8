"""Times at which to give a curve when the request names none."""

import math

import numpy as np

from quaylife.core.arrays import Floats


def round_grid(early: float, middle: float, late: float, steps: int) -> Floats:
    """From 0 to `late` or a little beyond, in about so many round steps.

    The steps are even unless the curve's `middle` would then be squeezed against 0: a long tail gets steps that
    grow, from `early` on.
    """
    late = min(max(late, 1e-300), 1e300)
    if 0 < middle < late / 50:
        times = np.append(0.0, np.geomspace(max(early, middle * 1e-6) / 2, late, steps))
        return np.unique([float(f"{time:.3g}") for time in times])
    exponent = math.floor(math.log10(late / steps))
    step = next(
        step for step in (1, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10) if step * 10.0**exponent * steps >= late * (1 - 1e-12)
    )
    multiples = step * np.arange(math.ceil(late / step / 10.0**exponent * (1 - 1e-12)) + 1)
    return np.asarray(multiples * 10.0**exponent if exponent >= 0 else multiples / 10.0**-exponent, dtype=float)
