"""Random numbers that depend on a seed and a piece's number, and on nothing else."""

import numpy as np
from numpy.typing import NDArray

from quaylife.core.arrays import Floats
from quaylife.core.simulation.kernels import fill_uniform

LANES = 256
_FEW = 1 << 14
"""Fewer numbers than this are not worth compiling for, as when a request is validated."""


class Stream:
    def __init__(self, seed: int, piece: int) -> None:
        self.random = np.random.Generator(np.random.SFC64(np.random.SeedSequence(seed, spawn_key=(piece,))))
        # Three random words and a counter make an SFC64 state. The counter guarantees each lane a period of 2^64.
        self._lanes = self.random.integers(2**64, size=(4, LANES), dtype=np.uint64)

    def fill_uniform(self, out: Floats) -> None:
        """Fill a contiguous array with numbers strictly between 0 and 1."""
        flat = out.reshape(-1)
        whole = flat.size - flat.size % LANES if flat.size >= _FEW else 0
        if whole:
            fill_uniform(self._lanes, flat[:whole].reshape(-1, LANES))
        if whole < flat.size:
            flat[whole:] = np.maximum(self.random.random(flat.size - whole), 2.0**-54)

    def bytes(self, shape: tuple[int, int]) -> NDArray[np.uint8]:
        size = shape[0] * shape[1]
        return self.random.bit_generator.random_raw(size // 8 + 1).view(np.uint8)[:size].reshape(shape)

    def fill_exponential(self, out: Floats) -> None:
        self.fill_uniform(out)
        np.negative(np.log(out, out=out), out=out)


def pilot_stream() -> Stream:
    """For lives that only guide a run. It is no piece's stream, and the same for every seed."""
    return Stream(0, 2**31)
