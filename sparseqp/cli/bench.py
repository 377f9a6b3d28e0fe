"""``sparseqp bench``: run a set of problems and check every answer."""

import argparse
import shlex
import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

from tqdm import tqdm

from sparseqp.bench import sets
from sparseqp.bench.results import compare, profiles, report, tables
from sparseqp.bench.results.records import (
    OURS,
    BenchRun,
    Record,
    describe_machine,
    read_run,
    write_csv,
    write_run,
)
from sparseqp.bench.sets.cases import TOLERANCE, ProblemSet
from sparseqp.bench.sets.download import missing_and_altered
from sparseqp.bench.trials import runner
from sparseqp.bench.trials.peers import PEERS
from sparseqp.bench.trials.rules import RULES, BenchRule
from sparseqp.bench.trials.trial import FLOW_OPTIONS, Trial
from sparseqp.cli.fetch import add_selection
from sparseqp.cli.options import FLAGS, add_json, add_settings, given_settings
from sparseqp.cli.printing import print_json, printable, table
from sparseqp.flow.dispatch import METHODS as FLOW_METHODS
from sparseqp.flow.model.objectives import EQUILIBRIA
from sparseqp.io.output import (
    check_outputs,
    check_picture,
    jsonable,
    write_bytes,
    write_text,
)
from sparseqp.io.text import as_path
from sparseqp.model.errors import InputError, require
from sparseqp.model.settings import Settings, check_choice


def add_arguments(parser: argparse.ArgumentParser) -> None:
    names = ", ".join([*sets.GENERATED, *sets.public_names()])
    add_selection(parser, f"{names}, a manifest, or a folder of problem files")
    add = parser.add_argument
    add("--skip", metavar="PROBLEMS", help="leave out these problems, separated by commas")
    add("--against", metavar="SOLVERS", help=f"compare with some of {','.join(PEERS)}")
    add("--baseline", metavar="FILE", help="fail only on what is worse than in these results")
    add(
        "--slowdown",
        type=float,
        default=compare.SLOWDOWN,
        metavar="FACTOR",
        help="how many times slower than the baseline is a regression (default: %(default)g)",
    )
    where = parser.add_mutually_exclusive_group().add_argument
    where("-j", "--jobs", type=int, default=1, metavar="N", help="solve N problems at a time")
    where("--scheduler", metavar="ADDRESS", help="solve on the workers of this Dask scheduler")
    add = parser.add_argument_group("judging and timing").add_argument
    add("--rule", choices=RULES, help="ask every solver for this rule, and judge by it alone")
    add("--tolerance", type=float, metavar="EPS", help=f"of the rule (default: {TOLERANCE:g})")
    add(
        "--rowwise",
        action=argparse.BooleanOptionalAction,
        help="whether the rule tests each row and column beside its own terms (default: yes)",
    )
    add("--scramble", type=int, metavar="SEED", help="shuffle and rescale rows and variables")
    add("--cpu-time", action="store_true", help="count processor time, not time on the clock")
    add = parser.add_argument_group("output").add_argument
    add("-o", "--output", metavar="FILE", help="save the results as JSON, after each problem")
    add("--resume", action="store_true", help="skip what the file of -o already holds")
    add("--csv", metavar="FILE", help="write the results as CSV")
    add("--plot", metavar="FILE", help="draw the profiles, as .png, .svg or .pdf")
    add("--report", metavar="FILE", help="write tables and profiles as one HTML page")
    add_json(parser)
    add_settings(parser, [name for name in FLAGS if name != "verbose"])
    parser.add_argument("--flow-method", choices=FLOW_METHODS, help="the method for networks")


def run(args: argparse.Namespace) -> int:
    skip = (args.skip or "").replace(",", " ").split()
    whole_set = sets.load(args.set)
    problems = whole_set.select(args.names, args.quick, skip)
    folder = sets.folder_of(problems, args.data)
    options, peers = _options(args, problems), _peers(args.against)
    rule = _rule(args, problems)
    options |= rule.asked if rule else {}
    _check_outputs(args, [args.set, *(folder / file.name for file in whole_set.files)])
    _check_data(args, problems, folder)
    baseline = args.baseline and _read_results(args.baseline, problems)
    manner = {
        "flow_method": args.flow_method,
        "rule": rule,
        "scramble": args.scramble,
        "cpu_time": args.cpu_time or None,
    }
    manner = {name: value for name, value in manner.items() if value is not None}
    trials = [
        Trial(case, solver, folder.resolve(), options, **manner)
        for case in problems.cases
        for solver in (OURS, *peers)
    ]
    conditions = options | manner | ({"rule": str(rule)} if rule else {})
    machine = describe_machine(PEERS[peer].package for peer in peers)
    machine["run on"] = (
        "a Dask cluster" if args.scheduler else f"this machine, {args.jobs} at a time"
    )
    results = _run_trials(
        args, problems, trials, BenchRun(problems.name, jsonable(conditions), machine)
    )

    changes = compare.against_baseline(results, baseline, args.slowdown) if baseline else None
    failed = bool(changes.regressions if changes else tables.failures(results))
    if args.json:
        _print_json(results, changes, failed)
    else:
        _print_tables(results, changes)
    if args.csv:
        write_csv(results, args.csv)
    if args.plot:
        write_bytes(args.plot, profiles.render(results, Path(args.plot).suffix.lower()[1:]))
    if args.report:
        write_text(args.report, report.page(problems, results, changes))
    return int(failed)


def _run_trials(
    args: Any, problems: ProblemSet, trials: list[Trial], journal: BenchRun
) -> BenchRun:
    """The results in the set's order. The journal on disk may hold others too, from before."""
    if args.resume and as_path(args.output).exists():
        earlier = _read_results(args.output, problems)
        if earlier.options != journal.options:
            raise InputError(
                f"{args.output} was run with {earlier.options}, not {journal.options}; "
                "give the same options, or leave out --resume to start again"
            )
        journal.records = earlier.records
    keys = [(trial.case.name, trial.solver) for trial in trials]
    left = [trial for trial, key in zip(trials, keys, strict=True) if key not in journal.records]
    bar = tqdm(total=len(keys), initial=len(keys) - len(left), leave=False, disable=None)

    def keep(record: Record) -> None:
        journal.add(record)
        if args.output:
            write_run(journal, args.output)
        line = printable(f"{record.name} {record.solver} {record.outcome} {record.seconds:.3g} s")
        if bar.disable:  # not a terminal: a log gets a line for each
            print(
                f"[{sum(k in journal.records for k in keys)}/{len(keys)}] {line}", file=sys.stderr
            )
        bar.set_postfix_str(line, refresh=False)
        bar.update()

    try:
        with bar:
            if args.scheduler:
                runner.run_on_cluster(left, args.scheduler, keep)
            else:
                runner.run_here(left, args.jobs, keep)
    except KeyboardInterrupt:
        hint = "add --resume to go on" if args.output else "with -o FILE, a run can be resumed"
        print(f"{len(journal.records)} results so far; {hint}", file=sys.stderr)
        raise
    return replace(journal, records={key: journal.records[key] for key in keys})


def _options(args: argparse.Namespace, problems: ProblemSet) -> dict[str, Any]:
    options: dict[str, Any] = {"time_limit": problems.time_limit} | given_settings(args)
    Settings(**options)
    if args.jobs < 1 or not args.slowdown >= 1:
        raise InputError("--jobs and --slowdown must be 1 or more")
    networks = [case.flow is not None for case in problems.cases]
    if args.flow_method and not any(networks):
        raise InputError(f"--flow-method is for networks, and {problems.name} has none")
    if args.scramble is not None and (
        args.scramble < 0 or any(networks) or any(case.sequence for case in problems.cases)
    ):
        raise InputError("--scramble takes a seed of 0 or more, and neither networks nor sequences")
    posed = [case.flow.get("objective") for case in problems.cases if case.flow]
    if args.against and any(objective in EQUILIBRIA for objective in posed):
        raise InputError("--against is not for traffic equilibria, which are neither LPs nor QPs")
    for name in options:
        if all(networks) and name not in FLOW_OPTIONS:
            flag = name.replace("_", "-")
            raise InputError(f"--{flag} is not for networks; their method is --flow-method")
    return options


def _rule(args: argparse.Namespace, problems: ProblemSet) -> BenchRule | None:
    if args.rule is None:
        if args.tolerance is not None or args.rowwise is not None:
            raise InputError("--tolerance and --rowwise belong to a rule; give --rule too")
        return None
    if args.eps_abs is not None or args.eps_rel is not None:
        raise InputError("--rule sets --eps-abs and --eps-rel; give it --tolerance instead")
    if any(case.flow is not None for case in problems.cases):
        raise InputError("--rule is not for networks; their tolerance is --eps-rel")
    tolerance = TOLERANCE if args.tolerance is None else args.tolerance
    if not 0 < tolerance < 1:
        raise InputError(f"--tolerance must be between 0 and 1, not {tolerance}")
    return BenchRule(args.rule, tolerance, args.rowwise is not False)


def _peers(against: str | None) -> list[str]:
    peers = list(dict.fromkeys((against or "").lower().replace(",", " ").split()))
    for peer in peers:
        check_choice("each solver of --against", peer, PEERS)
        require(PEERS[peer].package, "peers", f"--against {peer}")
    return peers


def _check_outputs(args: argparse.Namespace, inputs: list[Any]) -> None:
    outputs = args.output, args.csv, args.plot, args.report
    check_outputs(outputs, [path for path in (args.baseline, *inputs) if path])
    if args.resume and not args.output:
        raise InputError("--resume needs -o FILE, the results of the run to go on with")
    if args.output and args.output.lower().endswith(".csv"):
        raise InputError(f"-o writes JSON; for a table, use --csv {args.output}")
    if args.plot:
        check_picture(args.plot)
    if args.report:
        profiles.figure_class()


def _check_data(args: argparse.Namespace, problems: ProblemSet, folder: Path) -> None:
    missing, altered = missing_and_altered(problems.files, folder)
    if not missing and not altered:
        return
    fault = "is missing" if missing else "does not match the manifest's checksum"
    others = len(missing or altered) - 1
    message = f"{folder / (missing or altered)[0].name} {fault}"
    message += f", like {others} more" * bool(others)
    if problems.address:
        words = ["sparseqp", "fetch", args.set, *args.names, *["--quick"] * args.quick]
        words += ["--data", args.data] * bool(args.data) + ["--force"] * bool(altered)
        message += f"; run {shlex.join(words)}"
    raise InputError(message)


def _read_results(path: str, problems: ProblemSet) -> BenchRun:
    results = read_run(path)
    if results.set != problems.name:
        raise InputError(f"{path} holds results for {results.set!r}, not for {problems.name!r}")
    return results


def _print_json(results: BenchRun, changes: compare.Changes | None, failed: bool) -> None:
    standings = [compare.standing(results, solver)._asdict() for solver in results.solvers]
    verdict: dict[str, Any] = {"status": "failed" if failed else "passed", "solvers": standings}
    if results.options.get("crossover"):
        verdict["vertices"] = sum(bool(record.vertex) for record in results.of(OURS).values())
    print_json(verdict | (changes._asdict() if changes else {}) | results.document())


def _print_tables(results: BenchRun, changes: compare.Changes | None) -> None:
    print(table(*tables.by_problem(results)), table(*tables.by_solver(results)), sep="\n\n")
    if len(results.solvers) > 1:
        print("", table(*tables.by_duration(results)), "", tables.RATIOS, sep="\n")
    if vertices := tables.vertices(results):
        print(printable(vertices))
    if "rule" in results.options:
        print(f"The rule is {results.options['rule']}.")
    notes = {"not passed": tables.failures(results)} | (changes._asdict() if changes else {})
    for heading, items in notes.items():
        if items:
            print(f"\n{heading}:", *map(printable, items), sep="\n  ")
    if changes and not changes.regressions:
        print("\nno regression from the baseline")
