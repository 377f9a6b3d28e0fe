from sparseqp.linalg.backends.cholmod._binding import Binding
from sparseqp.linalg.kernel import Kernel

class Updown:
    def __init__(self, ldl: Kernel, binding: Binding) -> None: ...
