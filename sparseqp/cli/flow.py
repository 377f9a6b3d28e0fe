"""``sparseqp flow``: solve a multicommodity flow problem from its files."""

import argparse
import math
import sys
from collections.abc import Callable
from typing import Any

import sparseqp
from sparseqp import flow
from sparseqp.cli.options import add_json, add_settings, given_settings
from sparseqp.cli.printing import logs_aside, print_json, printable, table
from sparseqp.flow.dispatch import METHODS
from sparseqp.flow.io.export import TABLES
from sparseqp.flow.io.readers import FORMATS
from sparseqp.flow.io.readers.sndlib import CAPACITY_RULES, COST_RULES
from sparseqp.flow.model.objectives import EQUILIBRIA, MIN_COST, OBJECTIVES
from sparseqp.io.output import check_outputs, check_picture
from sparseqp.model import InputError, Settings, Status

BOTTLENECKS_SHOWN = 10
PROGRESS_EVERY = 5.0  # seconds
READ_OPTIONS = ("format", "decimal", "capacity_rule", "cost_rule", "toll_factor", "distance_factor")
CONTENTS = {
    "arcs": "each arc's load and price",
    "demands": "how much of each commodity is carried",
    "flows": "each commodity's flow on each arc",
    "paths": "each commodity's paths",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    named: dict[str, Any] = {"metavar": "NAME", "help": "one of %(choices)s"}
    parser.add_argument("file", help="any file of the network; the others are found by name")
    parser.add_argument("demands", nargs="?", help="the demands, if their file has another name")
    parser.add_argument("--objective", choices=OBJECTIVES + EQUILIBRIA, default=MIN_COST, **named)
    parser.add_argument("--method", choices=METHODS, **named)
    parser.add_argument(
        "--demand-scale", type=float, default=1.0, metavar="FACTOR", help="multiply every demand"
    )
    parser.add_argument(
        "--cheapest",
        action=argparse.BooleanOptionalAction,
        default=True,
        help="where the objective ignores costs, also find the cheapest routing (the default)",
    )
    limits = ["time_limit", "max_iter", "memory_limit", "threads"]
    add_settings(parser, ["linear_solver", "eps_rel", *limits, "verbose"])

    group = parser.add_argument_group("input")
    group.add_argument("--format", choices=FORMATS, **named)
    group.add_argument("--decimal", choices=[".", ","], metavar="MARK", help="in CSV files: . or ,")
    for name, rules in (("capacity", CAPACITY_RULES), ("cost", COST_RULES)):
        about = f"for SNDlib, a link's {name}: %(choices)s"
        group.add_argument(f"--{name}-rule", choices=["auto", *rules], metavar="RULE", help=about)
    for name, unit in (("toll", "toll"), ("distance", "length")):
        about = f"for TNTP, the time that a unit of {unit} adds to a link's cost"
        group.add_argument(f"--{name}-factor", type=float, default=0, metavar="TIME", help=about)

    group = parser.add_argument_group("output")
    for name in TABLES:
        group.add_argument(f"--write-{name}", metavar="CSV", help=f"save {CONTENTS[name]}")
    group.add_argument("--write-lp", metavar="MPS", help="save the arc-node LP, before solving")
    group.add_argument("--no-solve", action="store_true", help="stop after reading and --write-lp")
    group.add_argument("--plot", metavar="FILE", help="draw a map of arc use: .png, .svg or .pdf")
    add_json(parser)


def run(args: argparse.Namespace) -> int:
    _check_numbers(args)
    network = flow.read(args.file, args.demands, **{k: getattr(args, k) for k in READ_OPTIONS})
    tables = {name: path for name in TABLES if (path := getattr(args, f"write_{name}"))}
    _check_outputs(args, list(tables.values()), network)
    if args.write_lp:
        sparseqp.write(flow.build_lp(network, args.objective, args.demand_scale), args.write_lp)
    if args.no_solve:
        print_json(_sizes(network)) if args.json else print(_heading(network))
        return 0
    with logs_aside(args.json):
        result = flow.solve(
            network,
            args.objective,
            demand_scale=args.demand_scale,
            cheapest=args.cheapest,
            callback=None if args.verbose else _occasional_progress(),
            **given_settings(args),
        )
    print_json(_as_json(result)) if args.json else print(_as_text(result))
    for name, path in tables.items():
        result.write_csv(path, name)
    if args.plot:
        result.plot(args.plot)
    return int(result.status != Status.OPTIMAL)


def _check_numbers(args: argparse.Namespace) -> None:
    """Refuse a bad value before a long read, and before anything is written."""
    Settings(**{name: value for name, value in given_settings(args).items() if name != "method"})
    if not 0 <= args.demand_scale < math.inf:
        raise InputError(f"--demand-scale must be a number, 0 or more; got {args.demand_scale}")


def _check_outputs(args: argparse.Namespace, tables: list[str], network: flow.Network) -> None:
    if args.no_solve and (tables or args.plot):
        raise InputError("--no-solve leaves no result to write or plot")
    if args.plot:
        check_picture(args.plot)
    check_outputs([*tables, args.write_lp, args.plot], network.files)


def _occasional_progress() -> Callable[[dict[str, float]], None]:
    """A callback that is silent on a short run."""
    due = PROGRESS_EVERY

    def show(record: dict[str, float]) -> None:
        nonlocal due
        if record["seconds"] >= due:
            due = record["seconds"] + PROGRESS_EVERY
            figures = (f"{name} {value:.7g}" for name, value in record.items())
            print(*figures, sep="  ", file=sys.stderr, flush=True)

    return show


def _sizes(network: flow.Network) -> dict[str, Any]:
    return {
        "name": network.name,
        "nodes": network.n_nodes,
        "arcs": network.n_arcs,
        "commodities": network.n_commodities,
        "demand": network.amount.sum(),
        "note": network.note,
    }


def _heading(network: flow.Network) -> str:
    return printable(
        f"{network.name or 'network'}: {network.n_nodes:,} nodes, {network.n_arcs:,} arcs, "
        f"{network.n_commodities:,} commodities, demand {network.amount.sum():.10g}"
    )


def _as_text(result: flow.FlowResult) -> str:
    parts = [_heading(result.network), table(r for r in result._summary() if r[0] != "bottlenecks")]
    if limits := result.bottlenecks():
        rows = [
            (limit.name, f"{limit.load:.6g}", f"{limit.capacity:.6g}", f"{limit.price:.4g}")
            for limit in limits[:BOTTLENECKS_SHOWN]
        ]
        title = "to blame" if result.status == Status.INFEASIBLE else "bottleneck"
        more = len(limits) - BOTTLENECKS_SHOWN
        listing = table([(title, "load", "capacity", "price"), *rows], "<>>>")
        parts.append(listing + f"\nand {more:,} more" * (more > 0))
    return "\n\n".join(parts)


def _as_json(result: flow.FlowResult) -> dict[str, Any]:
    network = result.network
    plain = "status objective bound goal share share_bound method iterations seconds message"
    return {name: getattr(result, name) for name in plain.split()} | {
        "cost": result.cost,
        "most_carried": result.most_carried,
        "errors": result.errors._asdict(),
        "network": _sizes(network),
        "bottlenecks": [limit._asdict() for limit in result.bottlenecks()],
        "unreachable": [network.commodity_name(k) for k in result.unreachable],
        "cycle": result.cycle,
        "arc_flow": result.arc_flow,
        "arc_price": result.arc_price,
        "arc_time": result.arc_time,
    }
