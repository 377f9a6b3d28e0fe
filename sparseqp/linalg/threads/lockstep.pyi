class Lockstep:
    threads: int
    alone: bool
    def __init__(self, threads: int, rounds: int) -> None: ...
