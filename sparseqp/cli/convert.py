"""``sparseqp convert``: write a problem in another format."""

import argparse

from sparseqp.cli.options import add_json, add_relax
from sparseqp.cli.printing import print_json
from sparseqp.io.formats import read_model, write_model
from sparseqp.io.output import check_output


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", help="an MPS, QPS, SIF, LP or .mat file, which may be compressed")
    parser.add_argument(
        "output", help="a .mps, .qps, .lp or .mat file; add .gz, .bz2 or .xz to pack"
    )
    add_relax(parser)
    add_json(parser)


def run(args: argparse.Namespace) -> int:
    check_output(args.output, [args.file])
    problem, binary = read_model(args.file, args.relax)
    write_model(problem, args.output, binary.tolist())
    if args.json:
        print_json({"output": args.output, "variables": problem.n, "rows": problem.m})
    return 0
