from sparseqp.model.residuals import Point
from sparseqp.model.result import Status
from sparseqp.transforms.chain import Chain

class Monitor:
    """Judges a method's iterates and says when to stop.

    Attributes
    ----------
    chain : Chain
        The transforms between the user's problem and the one that the method works on.
    patience : float
        The method has stalled after this many iterations in which no residual made progress. One
        with short steps raises it.
    error : float
        That of the best iterate, as a multiple of the tolerance.
    stopped : Status or None
        The user's limit or interruption that has ended the solve.
    """

    chain: Chain
    patience: float
    error: float
    stopped: Status | None

    def finished(self, point: Point, **quantities: float) -> bool:
        """Take an iterate, the start included, with the method's own figures for the history."""

    def restart(self) -> None:
        """Measure progress afresh: the method has moved away on purpose."""

    def prove(self, thorough: bool) -> bool:
        """Try the latest multipliers as a Farkas vector, and the latest variables as a ray."""

    def flush(self) -> None:
        """Hand the records that a compiled method has left to the history."""
