"""Random numbers that depend on a seed and a piece's number, and on nothing else."""

import numpy as np

from quaylife.core.arrays import Floats

LANES = 256
_FEW = 1 << 14
"""Fewer numbers than this are not worth loading compiled code for."""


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
            from quaylife.core.simulation.kernels import fill_uniform

            fill_uniform(self._lanes, flat[:whole].reshape(-1, LANES))
        if whole < flat.size:
            flat[whole:] = np.maximum(self.random.random(flat.size - whole), 2.0**-54)
