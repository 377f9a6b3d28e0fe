from collections.abc import Callable

from sparseqp.model.arrays import Indices

class Binding:
    def __init__(self, address_of: Callable[[str], int]) -> None: ...
    def dissect(self, start: Indices, index: Indices) -> Indices: ...
