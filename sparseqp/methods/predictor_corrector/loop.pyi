from sparseqp.linalg import NewtonSystem
from sparseqp.methods.monitor import Monitor
from sparseqp.methods.predictor_corrector.iterate import Iterate

def follow_path(
    iterate: Iterate, system: NewtonSystem, monitor: Monitor, started: bool
) -> None: ...
