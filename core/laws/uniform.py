from typing import Literal

from quaylife.core.laws.piecewise import Piece, PiecewiseLaw


class Uniform(PiecewiseLaw):
    """Every time between `low` and `high` is as likely as any other."""

    family: Literal["uniform"] = "uniform"

    def pieces(self) -> list[Piece]:
        height = 1 / (self.high - self.low)
        return [(self.low, self.high, height, height)]
