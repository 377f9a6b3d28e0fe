"""What each kind of work costs. Choices rest on these counts, so a solve always goes one way."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Costs:
    """Nanoseconds on an ordinary core, measured on grids and the public problem sets."""

    flop: float = 0.04  # in a dense kernel
    sparse_flop: float = 0.4  # in SuperLU or a simplicial factorization
    factor_entry: float = 10.0  # scattering updates, for each nonzero of a factor
    lu_entry: float = 60.0  # the same in SuperLU, for each nonzero of L
    solve_entry: float = 1.5  # for each nonzero, in a substitution or a product with a vector
    modified_entry: float = 1.1  # for each nonzero that a rank-one change passes
    dense_entry: float = 0.5  # for each entry of an array, in a copy or a substitution
    sparse_entry: float = 30.0  # the least that a nonzero costs a sparse form in an iteration
    pivot: float = 15.0  # for each row of a factor, in a factorization or a solve
    product_term: float = 1.2  # in forming A D A'
    amd_entry: float = 300.0  # ordering and analysis, for each nonzero of a triangle
    metis_entry: float = 2600.0
    analysis: float = 3e5  # what any analysis takes, however small
    thread_share: float = 1.5e5  # the least work that repays waking a thread and waiting for it


COST = Costs()
