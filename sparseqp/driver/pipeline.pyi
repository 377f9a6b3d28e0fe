from sparseqp.driver.run import Run
from sparseqp.linalg import SystemPool
from sparseqp.model.problem import Problem
from sparseqp.model.residuals import Point
from sparseqp.model.result import Result
from sparseqp.model.settings import Settings

class Pipeline:
    sifted: bool
    def __init__(
        self, problem: Problem, settings: Settings, systems: SystemPool, run: Run | None = None
    ) -> None: ...
    def solve(self) -> Result: ...

def unsolved(problem: Problem, run: Run, start: Point | None = None) -> Result: ...
