"""``sparseqp flow``: solve a multicommodity flow problem from its files."""

import argparse
import math
import re
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import sparseqp
from sparseqp import flow
from sparseqp.cli.options import add_json, add_settings, given_settings
from sparseqp.cli.printing import logs_aside, print_json, printable, table
from sparseqp.flow.dispatch import METHODS
from sparseqp.flow.io.export import TABLES, shipments
from sparseqp.flow.io.readers import FORMATS
from sparseqp.flow.io.readers.links import LINK_MODELS
from sparseqp.flow.io.readers.sndlib import CAPACITY_RULES, COST_RULES
from sparseqp.flow.model.network import describe_arcs
from sparseqp.flow.model.objectives import EQUILIBRIA, MIN_COST, OBJECTIVES
from sparseqp.io.output import check_outputs, check_picture
from sparseqp.model import InputError, Settings, Status

ROWS_SHOWN = 10
TRACE = 1e-5  # of a demand, what an interior point may leave unserved for no reason
PROGRESS_EVERY = 5.0  # seconds
READ_OPTIONS = (
    *("format", "decimal", "link_model", "capacity_rule", "cost_rule"),
    *("toll_factor", "distance_factor", "supply_at_most", "open_links"),
)
PRICES = {
    "unmet_cost": "let demand go unserved at this cost a unit; or one for each commodity, as 5,9",
    "expansion_cost": "let capacity be added at this cost a unit; or one for each arc",
}
CONTENTS = {
    "arcs": "each arc's load and price",
    "demands": "how much of each commodity is carried",
    "supplies": "what each source ships and each sink gets",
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
    for name, about in PRICES.items():
        parser.add_argument(f"--{name.replace('_', '-')}", type=_costs, metavar="COST", help=about)
    add_settings(parser, ["linear_solver", "eps_rel", *limits, "verbose"])

    group = parser.add_argument_group("input")
    group.add_argument("--format", choices=FORMATS, **named)
    group.add_argument("--decimal", choices=[".", ","], metavar="MARK", help="in CSV files: . or ,")
    group.add_argument(
        "--columns",
        action="append",
        metavar="FIELD=HEADING",
        help="the headings of a table, as in cost=Price,capacity=Tonnes; FIELD= for no such column",
    )
    group.add_argument(
        "--link-model",
        type=str.lower,
        choices=LINK_MODELS,
        metavar="NAME",
        help="for SNDlib and tables, the directions of a link: %(choices)s",
    )
    for flag, about in (
        ("--supply-at-most", "take each supply as an upper limit"),
        ("--open-links", "take a capacity of 0 as no limit, and an infinite time as 0"),
    ):
        group.add_argument(flag, action="store_true", help=about)
    for name, rules in (("capacity", CAPACITY_RULES), ("cost", COST_RULES)):
        about = f"for SNDlib, a link's {name}: %(choices)s"
        group.add_argument(f"--{name}-rule", choices=["auto", *rules], metavar="RULE", help=about)
    for name, unit in (("toll", "toll"), ("distance", "length")):
        about = f"for roads, the time that a unit of {unit} adds to a link's cost"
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
    options = {name: getattr(args, name) for name in READ_OPTIONS}
    network = flow.read(args.file, args.demands, columns=_headings(args.columns), **options)
    prices = {name: getattr(args, name) for name in PRICES}
    tables = {name: path for name in TABLES if (path := getattr(args, f"write_{name}"))}
    _check_outputs(args, list(tables.values()), network)
    if args.write_lp:
        lp = flow.build_lp(network, args.objective, args.demand_scale, **prices)
        sparseqp.write(lp, args.write_lp)
    if args.no_solve:
        described = [_heading(network), table(_in_lines([("note", network.note)]))]
        print_json(_sizes(network)) if args.json else print("\n\n".join(filter(None, described)))
        return 0
    with logs_aside(args.json):
        result = flow.solve(
            network,
            args.objective,
            demand_scale=args.demand_scale,
            cheapest=args.cheapest,
            callback=None if args.verbose else _occasional_progress(),
            **prices,
            **given_settings(args),
        )
    print_json(_as_json(result)) if args.json else print(_as_text(result))
    for name, path in tables.items():
        result.write_csv(path, name)
    if args.plot:
        result.plot(args.plot)
    return int(result.status != Status.OPTIMAL)


def _costs(text: str) -> float | list[float]:
    try:
        costs = [float(word) for word in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number, or a list as in 5,9") from None
    return costs if len(costs) > 1 else costs[0]


def _headings(flags: list[str] | None) -> dict[str, str] | None:
    """A comma ends a heading only if another ``FIELD=`` follows."""
    pairs = [pair for text in flags or () for pair in re.split(r",(?=[^,]*=)", text)]
    for pair in pairs:
        if "=" not in pair:
            raise InputError(f"--columns takes FIELD=HEADING, as in cost=Price; got {pair!r}")
    return {field.strip(): name for field, _, name in (p.partition("=") for p in pairs)} or None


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
    demand = "" if network.seeks_max_flow else f", demand {network.amount.sum():.10g}"
    return printable(
        f"{network.name or 'network'}: {network.n_nodes:,} nodes, {network.n_arcs:,} arcs, "
        f"{network.n_commodities:,} commodities{demand}"
    )


def _in_lines(rows: Iterable[tuple[str, str]]) -> Iterator[tuple[str, str]]:
    """The rows of a summary, with a line for each remark of the note."""
    for label, text in rows:
        remarks = text.split("; ") if label == "note" else [text]
        yield from ((label * (k == 0), remark) for k, remark in enumerate(remarks) if remark)


def _listing(titles: Sequence[str], rows: Sequence[Sequence[Any]]) -> str:
    """The first rows, each a name and its figures."""
    cells = [(name, *(f"{x:.6g}" for x in figures)) for name, *figures in rows[:ROWS_SHOWN]]
    more = len(rows) - ROWS_SHOWN
    return (table([titles, *cells], "<>>>") + f"\nand {more:,} more" * (more > 0)) * bool(rows)


def _as_text(result: flow.FlowResult) -> str:
    network = result.network
    listed = "bottlenecks", "capacity added"
    title = "to blame" if result.status == Status.INFEASIBLE else "bottleneck"
    limits = [
        (
            describe_arcs(network, limit.arcs),
            limit.load,
            limit.capacity,
            float(f"{limit.price:.4g}"),
        )
        for limit in result.bottlenecks()
    ]
    additions = [(at.name, at.capacity, at.added, at.cost) for at in result.additions()]
    parts = (
        _heading(network),
        table(_in_lines(row for row in result._summary() if row[0] not in listed)),
        _listing(("unserved", "demand", "unmet"), _shortfalls(result)),
        _listing(("add capacity to", "capacity", "added", "cost"), additions),
        _listing((title, "load", "capacity", "price"), limits),
    )
    return "\n\n".join(filter(None, parts))


def _shortfalls(result: flow.FlowResult) -> list[tuple[str, float, float]]:
    """The sinks that get less than they ask for, by falling lack."""
    network, short = result.network, []
    for k, node, supply, shipped in shipments(result) if result.unmet is not None else ():
        if supply < 0 and shipped - supply > TRACE * -supply:
            name, sink = network.commodity_name(k), network.nodes[node]
            name += "" if name.endswith(f"->{sink}") else f" at {sink}"
            short.append((name, -supply, shipped - supply))
    return sorted(short, key=lambda row: -row[2])


def _as_json(result: flow.FlowResult) -> dict[str, Any]:
    network = result.network
    plain = "status objective bound goal share share_bound method iterations seconds message cost"
    plain += " most_carried cycle costs unmet arc_flow arc_price arc_time"
    return {name: getattr(result, name) for name in plain.split()} | {
        "errors": result.errors._asdict(),
        "network": _sizes(network),
        "bottlenecks": [
            at._asdict() | {"ends": describe_arcs(network, at.arcs)} for at in result.bottlenecks()
        ],
        "unreachable": [network.commodity_name(k) for k in result.unreachable],
        "additions": [addition._asdict() for addition in result.additions()],
    }
