from sparseqp.linalg.kernel import Kernel

class Updown:
    def __init__(self, ldl: Kernel, start: int, updown: int, finish: int) -> None: ...
