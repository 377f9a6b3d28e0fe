from sparseqp.driver.proofs import Prover
from sparseqp.driver.run import Run
from sparseqp.methods.monitor import Monitor
from sparseqp.model.residuals import Point, Residuals
from sparseqp.model.settings import Settings
from sparseqp.transforms.chain import Chain

NEARLY: float

class Judge(Monitor):
    run: Run
    best: Point
    earlier: Point | None
    feasible: Point | None
    latest: Point
    dual_feasible: bool
    polished: bool
    is_conclusive: bool

    def __init__(
        self,
        chain: Chain,
        settings: Settings,
        run: Run,
        prover: Prover | None = None,
    ) -> None: ...
    def offer(self, point: Point, exact: bool = False) -> bool: ...
    def outcome(self) -> tuple[Point, Residuals]: ...
