#!/usr/bin/env python3
"""Solve Maros-Meszaros QPs through the Python interface, and compare with the known optima.

    sparseqp fetch maros_meszaros                   # once; or set SPARSEQP_DATA
    python scripts/solve_maros_meszaros.py QAFIRO 'CVXQP?_S'

With no names it solves all of them.
"""

import argparse
import sys

import sparseqp
from sparseqp.bench import sets


def solve_all(names: list[str]) -> bool:
    problems = sets.load("maros_meszaros").select(names)
    solved = 0
    for case in problems.cases:
        problem = sparseqp.read(sets.folder_of(problems) / case.files[0].name)
        result = sparseqp.solve(problem, time_limit=100)
        solved += result.status == "optimal" and case.is_optimum(result.objective)
        print(
            f"{case.name:10} {result.status:16} {result.objective:15.7e} "
            f"(known {case.objective:14.7e}) {result.iterations:4} steps {result.seconds:8.3f} s"
        )
    print(f"{solved} of {len(problems.cases)} solved to the known optimum")
    return solved == len(problems.cases)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="*", help="problems; * and ? are wildcards")
    try:
        sys.exit(0 if solve_all(parser.parse_args().names) else 1)
    except sparseqp.InputError as error:
        print(f"{error}\nThe files come from: sparseqp fetch maros_meszaros", file=sys.stderr)
        sys.exit(2)
