"""``sparseqp solve``: solve the problem in a file, or check a solution of it."""

import argparse
import sys
import warnings
from typing import Any

import numpy as np

import sparseqp
from sparseqp.cli.options import add_json, add_relax, add_settings, given_settings
from sparseqp.cli.plot import plot_convergence
from sparseqp.cli.printing import logs_aside, print_json, printable, table
from sparseqp.io.formats import read_model
from sparseqp.io.output import check_outputs, check_picture
from sparseqp.io.solution import Solution, read_solution, summary, write_solution
from sparseqp.io.text import as_path, plain_name, read_bytes
from sparseqp.model import InputError, Problem, Settings, Status
from sparseqp.model.arrays import Indices
from sparseqp.model.problem import column_name

VALUES_SHOWN = 20
OTHER_FORMATS = (".mps", ".qps", ".lp", ".mat", ".npy", ".npz", ".tsv", ".xls", ".xlsx")
BINARY_SETTINGS = ("time_limit", "memory_limit", "threads", "verbose", "eps_abs", "eps_rel")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", help="an MPS, QPS, SIF, LP or .mat file, which may be compressed")
    parser.add_argument(
        "-o", "--output", metavar="SOLUTION", help="write the solution as JSON, or to NAME.csv"
    )
    parser.add_argument("--check", metavar="SOLUTION", help="check a solution file; do not solve")
    parser.add_argument("--plot", metavar="PICTURE", help="draw convergence to .png, .svg or .pdf")
    add_relax(parser)
    add_json(parser)
    add_settings(parser)


def run(args: argparse.Namespace) -> int:
    options = given_settings(args)
    settings = Settings(**options)
    _check_outputs(args)
    problem, binary = read_model(args.file, args.relax)
    if len(binary):
        _check_binary_options(args, options)
    if args.check is not None:
        return _check(problem, read_solution(problem, args.check), settings, args.json)
    if settings.exact:
        sys.set_int_max_str_digits(0)  # an exact answer may have any number of digits

    if not args.json:
        print(printable(str(problem).removeprefix("<Problem").strip("<>: ")), flush=True)
    with logs_aside(args.json):
        result = _solve(problem, binary, options, args.file)
    try:
        if args.output is not None:
            write_solution(problem, result, args.output)
        if args.plot is not None:
            title = f"{printable(problem.name) or as_path(args.file).name}: {result.status}"
            plot_convergence(result.history, title, args.plot)
    finally:  # a full disk must not cost the answer too
        if args.json:
            print_json(summary(result))
        else:
            print(_report(problem, result, saved=args.output is not None))
    return int(result.status != Status.OPTIMAL)


def _check_outputs(args: argparse.Namespace) -> None:
    outputs = [path for path in (args.output, args.plot) if path is not None]
    if outputs and args.check is not None:
        raise InputError("--check does not solve, so it takes neither -o nor --plot")
    check_outputs(outputs, [args.file])
    if args.plot is not None:
        check_picture(args.plot)
    if args.output is not None and plain_name(args.output).suffix.lower() in OTHER_FORMATS:
        if as_path(args.output).is_file() and not read_bytes(args.output).startswith(b"{"):
            raise InputError(
                f"{args.output} holds something other than a solution, and -o would replace it "
                "with JSON; choose another name"
            )
        message = f"{args.output} will hold the solution as JSON; for a table, end its name in .csv"
        warnings.warn(message, stacklevel=1)


def _check_binary_options(args: argparse.Namespace, options: dict[str, Any]) -> None:
    unusable = [name for name in options if name not in BINARY_SETTINGS]
    unusable += [name for name in ("check", "plot") if getattr(args, name) is not None]
    if unusable:
        raise InputError(
            f"{args.file} has 0-1 variables, and --{unusable[0].replace('_', '-')} is for "
            "continuous problems; leave it out, or add --relax"
        )


def _solve(problem: Problem, binary: Indices, options: dict[str, Any], path: str) -> Any:
    try:
        if len(binary):
            from sparseqp.complementarity import solve_binary_qp

            return solve_binary_qp(problem, binary=binary, **options)
        return sparseqp.solve(problem, **options)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _report(problem: Problem, result: Any, saved: bool) -> str:
    """The summary, and the variables if they are few."""
    report = "\n".join(map(printable, str(result).split("\n")))
    if not np.isfinite(result.objective) or not problem.n:
        return report
    if problem.n > VALUES_SHOWN:
        return report if saved else f"{report}\n\nAdd -o solution.json or -o solution.csv for x."
    values = [(column_name(problem, j), f"{x + 0.0:.8g}") for j, x in enumerate(result.x)]
    return f"{report}\n\n{table([('variable', 'value'), *values], '<>')}"


def _check(problem: Problem, solution: Solution, settings: Settings, as_json: bool) -> int:
    """Report whether a file proves what it claims, at the tolerances of the command line."""
    verdict = sparseqp.verify(problem, solution, eps_abs=settings.eps_abs, eps_rel=settings.eps_rel)
    if as_json:
        claim = {"status": solution.status, "objective": solution.objective}
        print_json(claim | {"verified": verdict.ok, "message": verdict.message})
    else:
        print(printable(str(verdict)))
    return int(not verdict)
