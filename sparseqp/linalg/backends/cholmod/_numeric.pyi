from contextlib import AbstractContextManager

from sparseqp.linalg.backends.analysis import Analysis
from sparseqp.linalg.backends.cholmod._binding import Binding
from sparseqp.linalg.backends.embedded._ldl import SupernodalLDL

class CholmodKernel(SupernodalLDL):
    timed: AbstractContextManager[None] | None
    @property
    def refusals(self) -> int: ...

class ByForests(CholmodKernel):
    def __init__(self, binding: Binding, analysis: Analysis, threads: int) -> None: ...

class ByRows(CholmodKernel):
    def __init__(self, binding: Binding, analysis: Analysis, positive: int) -> None: ...
