"""The outcome of a symbolic analysis."""

from dataclasses import dataclass

from sparseqp.linalg.costs import COST
from sparseqp.model.arrays import Indices

FACTOR_BYTES = 10  # for each nonzero: its value, and its share of the padding and the indices


@dataclass(frozen=True)
class Supernodes:
    """How far columns are joined into dense panels, at the price of stored zeros.

    The defaults suit the embedded factor. They were tuned on the larger Maros-Meszaros problems.
    """

    widest: int = 192  # columns; the unused triangle of a wider panel would cost more
    narrow_fill: float = 0.8  # the least share of nonzeros, in a panel of under 32 columns
    wide_fill: float = 0.93


@dataclass(slots=True)
class Analysis:
    """A lower triangle's pattern, an elimination order for it, and the factor's shape."""

    start: Indices
    index: Indices
    ordering: str
    order: Indices
    parent: Indices
    counts: Indices
    nonzeros: float
    flops: float

    @property
    def factor_bytes(self) -> float:
        return FACTOR_BYTES * self.nonzeros

    @property
    def supernodal_cost(self) -> float:
        return COST.flop * self.flops + COST.factor_entry * self.nonzeros

    @property
    def simplicial_cost(self) -> float:
        return COST.sparse_flop * self.flops + COST.factor_entry * self.nonzeros

    @property
    def lu_cost(self) -> float:
        return COST.sparse_flop * self.flops + COST.lu_entry * self.nonzeros
