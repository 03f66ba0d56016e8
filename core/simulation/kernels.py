"""The loops that are compiled."""

import numpy as np
from numpy.typing import NDArray

from quaylife.core.arrays import Bools, Floats, Ints
from quaylife.core.compiled import compiled


@compiled()
def fill_uniform(states: NDArray[np.uint64], out: Floats) -> None:
    """Fill each column of `out` from an SFC64 generator of its own, whose state is that column of `states`.

    It is NumPy's generator, but many side by side run in vector registers. The numbers lie strictly inside (0, 1).
    """
    a, b, c, counter = states[0], states[1], states[2], states[3]
    for row in range(out.shape[0]):
        line = out[row]
        for lane in range(line.size):
            word = a[lane] + b[lane] + counter[lane]
            counter[lane] += np.uint64(1)
            a[lane] = b[lane] ^ (b[lane] >> np.uint64(11))
            b[lane] = c[lane] + (c[lane] << np.uint64(3))
            c[lane] = ((c[lane] << np.uint64(24)) | (c[lane] >> np.uint64(40))) + word
            line[lane] = (np.int64(word >> np.uint64(12)) + 0.5) * 2.0**-52


@compiled()
def count_lives(lives: Floats, ladder: Floats, centre: float, spread: float, ended: Ints) -> Floats:
    """Add each life to `ended` at the first rung of `ladder` that it does not outlast, and sum its powers 1 to 4.

    The ladder is sorted, ends in infinity, and its length is a power of two, so that the search has no branches.
    """
    rungs = np.zeros(lives.size, dtype=np.uint32)
    step = ladder.size // 2
    while step:
        for life in range(lives.size):
            rungs[life] += np.uint32(step) * np.uint32(ladder[rungs[life] + np.uint32(step - 1)] < lives[life])
        step //= 2
    first = second = third = fourth = 0.0
    for life in range(lives.size):
        ended[rungs[life]] += 1
        deviation = (lives[life] - centre) / spread
        square = deviation * deviation
        first, second = first + deviation, second + square
        third, fourth = third + square * deviation, fourth + square * square
    return np.array([first, second, third, fourth])


@compiled()
def walk(
    first: int,
    stock: tuple[Ints, Floats, Ints],
    setup_of: Ints,
    speeds: Floats,
    slack: Floats,
    fatal: Bools,
    position: tuple[Ints, Floats, Ints, Ints],
    spent: Floats,
) -> int:
    """Take each life from `first` on through the sojourns in which nothing can happen to it, and draw the next one.

    Something can happen where the setup is `fatal` to the life, or where a clock, at its speed in that setup, uses up
    its `slack`. The time passed in each setup is added to `spent`. Returns the first life whose mode has no sojourn
    left in stock, or the number of lives.
    """
    next_modes, sojourns, taken = stock
    mode, sojourn, next_mode, changes = position
    for life in range(first, mode.size):
        while True:
            now = mode[life]
            item = taken[now]
            if item == sojourns.shape[1]:
                return life
            taken[now] += 1
            length, setup = sojourns[now, item], setup_of[now]
            eventful = fatal[life, setup]
            for clock in range(slack.shape[1]):
                eventful |= length * speeds[setup, clock] >= slack[life, clock]
            if eventful:
                sojourn[life], next_mode[life] = length, next_modes[now, item]
                break
            for clock in range(slack.shape[1]):
                slack[life, clock] -= length * speeds[setup, clock]
            spent[life, setup] += length
            mode[life] = next_modes[now, item]
            changes[life] += 1
    return mode.size
