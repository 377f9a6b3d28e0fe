"""``sparseqp fetch``: download a public set of problems."""

import argparse
from pathlib import Path

from tqdm import tqdm

from sparseqp.bench import sets
from sparseqp.bench.sets.cases import File, ProblemSet
from sparseqp.bench.sets.download import download, missing_and_altered
from sparseqp.cli.options import add_json
from sparseqp.cli.printing import print_json, printable
from sparseqp.model import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    names = ", ".join(sets.public_names())
    add_selection(parser, f"{names}, or a manifest; examples shows where the shipped examples are")
    parser.add_argument("--mirror", metavar="URL", help="download from here, not the set's address")
    parser.add_argument("--force", action="store_true", help="replace files that were altered")
    add_json(parser)


def add_selection(parser: argparse.ArgumentParser, which_sets: str) -> None:
    """The arguments that choose problems and their folder, which ``bench`` takes too."""
    parser.add_argument("set", metavar="SET", help=which_sets)
    parser.add_argument(
        "names", nargs="*", metavar="PROBLEM", help="only these problems; * and ? are wildcards"
    )
    parser.add_argument("--quick", action="store_true", help="only those that take under a second")
    parser.add_argument(
        "--data",
        metavar="FOLDER",
        help="holds a folder for each set (default: $SPARSEQP_DATA, else ~/.cache/sparseqp)",
    )


def run(args: argparse.Namespace) -> int:
    if args.set == "examples":
        folder = sets.DATASETS / "examples"
        files = [File(path.name) for path in sorted(folder.iterdir())]
        problems, wanted = ProblemSet(name="examples"), []
    else:
        problems = sets.load(args.set).select(args.names, args.quick)
        folder, files = sets.folder_of(problems, args.data), problems.files
        wanted = _fetch(problems, folder, args)
    if args.json:
        counts = {"files": len(files), "downloaded": len(wanted)}
        print_json({"status": "ready", "set": problems.name, "folder": folder} | counts)
    elif files:
        print(f"{problems.name}: {len(files)} files in {folder}, {len(wanted)} downloaded now")
        print(printable(problems.credit), end="\n" * bool(problems.credit))
    else:
        print(f"{problems.name} is generated, and needs no download")
    return 0


def _fetch(problems: ProblemSet, folder: Path, args: argparse.Namespace) -> list[File]:
    missing, altered = missing_and_altered(problems.files, folder)
    if altered and not args.force:
        raise InputError(
            f"{folder / altered[0].name} does not match the manifest's checksum; "
            "move it away, or replace it with --force"
        )
    wanted, address = missing + altered, args.mirror or problems.address
    if wanted and not address:
        raise InputError(f"{wanted[0].name} is not in {folder}, and the manifest has no address")
    total = sum(file.size or 0 for file in wanted)
    with tqdm(total=total, unit="B", unit_scale=True, leave=False, disable=None) as bar:
        for file in wanted:
            bar.set_description(file.name)
            download(file, address, folder, bar.update)
    return wanted
