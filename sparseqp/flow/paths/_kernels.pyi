import scipy.sparse as sp

from sparseqp.model.arrays import Indices, Vector

class SparseColumns:
    def __init__(self, matrix: sp.csr_array) -> None: ...

def subtract_means(first: Indices, weight: Vector, values: Vector) -> None: ...
def share_out(
    first: Indices, flow: Vector, first_member: Indices, amount: Vector, out: Vector
) -> None: ...
def add_schur_complement(
    columns: SparseColumns, first: Indices, weight: Vector, out: Vector
) -> None: ...
def equilibrate(
    columns: SparseColumns,
    first: Indices,
    demands: Indices,
    cost: Vector,
    stiffness: Vector,
    flow: Vector,
    pressure: Vector,
    waste: Vector,
) -> None: ...
