import scipy.sparse as sp

from sparseqp.flow.model.network import Network
from sparseqp.model.arrays import Indices, Mask, Vector

def measure(
    network: Network, flows: sp.csr_array, rounding: float
) -> tuple[Vector, Vector, Vector]: ...
def augment(
    tail: Indices, head: Indices, lower: Vector, upper: Vector, flow: Vector, excess: Vector
) -> tuple[bool, Mask]: ...
