#!/usr/bin/env python3
"""Time solve_many on 2,000 small dense QPs: in the caller, on one thread, and on two.

python scripts/many_small.py 10 20 50 100

The arguments are numbers of variables. Two processes that hold the problems already, and return
nothing, show what the second core can give at all. Each figure is the median of nine rounds.
"""

import argparse
import gc
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import cache, partial

import numpy as np

from sparseqp import Problem, solve_many

COUNT, ROUNDS = 2000, 9


@cache
def problems(n: int) -> list[Problem]:
    """Boxed QPs with a full P, and half as many full rows as variables."""
    rng, made = np.random.default_rng(0), []
    for _ in range(COUNT):
        M, A = rng.normal(size=(n, n)), rng.normal(size=(n // 2, n))
        P = M.T @ M / n + 0.1 * np.eye(n)
        made.append(Problem(P, rng.normal(size=n), A, u=rng.random(n // 2), lb=-1, ub=1))
    return made


def solve_half(n: int, half: int) -> None:
    solve_many(problems(n)[half::2])


def seconds(work: Callable[[], object]) -> float:
    gc.collect()
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def compare(n: int) -> str:
    given = problems(n)
    with (
        ProcessPoolExecutor(2) as apart,
        ThreadPoolExecutor(1) as one,
        ThreadPoolExecutor(2) as two,
    ):
        ways: list[Callable[[], object]] = [
            lambda: list(apart.map(partial(solve_half, n), range(2))),
            *(partial(solve_many, given, executor) for executor in (None, one, two)),
        ]
        rounds = [[seconds(way) for way in ways] for _ in range(ROUNDS + 1)]
    processes, caller, one_thread, two_threads = np.transpose(rounds[1:])
    return (
        f"{n} variables: {1e3 * np.median(caller) / COUNT:.2f} ms each; two threads gain "
        f"{np.median(one_thread / two_threads):.2f} over one and "
        f"{np.median(caller / two_threads):.2f} over the caller; two processes "
        f"{np.median(caller / processes):.2f}"
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("sizes", nargs="+", type=int)
    for size in parser.parse_args().sizes:
        print(compare(size), flush=True)
