from collections.abc import Sequence

from sparseqp.model.arrays import Vector

def step_lengths(
    point: Sequence[Vector], direction: Sequence[Vector], fraction: float
) -> tuple[float, float]: ...
def mu_after(
    point: Sequence[Vector], direction: Sequence[Vector], primal: float, dual: float
) -> float: ...
def centring_target(mu: float, reached: float, power: float) -> float: ...
def mehrotra_corrector(
    point: Sequence[Vector], predictor: Sequence[Vector], target: float, weight: float
) -> Vector: ...
def gondzio_corrector(
    old: Vector,
    point: Sequence[Vector],
    direction: Sequence[Vector],
    primal: float,
    dual: float,
    low: float,
    high: float,
) -> Vector: ...
