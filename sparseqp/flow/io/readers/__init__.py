"""Read a network from files, in whichever format they are."""

import re
from collections.abc import Callable
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from sparseqp.flow.io.readers import mnetgen
from sparseqp.flow.io.readers.dimacs import read_dimacs
from sparseqp.flow.io.readers.lists import read_canad, read_planar
from sparseqp.flow.io.readers.sndlib import read_sndlib
from sparseqp.flow.io.readers.source import NetworkFile, companion
from sparseqp.flow.io.readers.tables import read_tables, table_files
from sparseqp.flow.io.readers.tntp import read_tntp, tntp_files
from sparseqp.flow.model.network import Network, derived
from sparseqp.io.text import FilePath, as_path, plain_name
from sparseqp.model.arrays import INFINITY
from sparseqp.model.errors import InputError
from sparseqp.model.settings import check_amount, check_choice


class Format(NamedTuple):
    read: Callable[..., Network]
    suffixes: tuple[str, ...]
    mark: str  # what gives the format away in a file with another suffix
    files: Callable[[Path, Path | None], list[Path]] | None = None  # if there are several
    options: tuple[str, ...] = ()


LINES_TO_DETECT = 1000
_THREE_COUNTS = r"\d+\s\d+\s\d+$"
FORMATS = {
    "sndlib": Format(
        read_sndlib, (), r"^(\?SNDlib|NODES *\()", options=("capacity_rule", "cost_rule")
    ),
    "tntp": Format(
        read_tntp, (".tntp",), r"^<NUMBER OF ", tntp_files, ("toll_factor", "distance_factor")
    ),
    "dimacs": Format(read_dimacs, (".min", ".dmx", ".dimacs"), r"^p\s+\w+\s+\d+\s+\d+\s*$"),
    "mnetgen": Format(mnetgen.read_mnetgen, mnetgen.SUFFIXES, r"(?!)", mnetgen.mnetgen_files),
    "canad": Format(read_canad, (".dow",), rf"\A(.*\n)?{_THREE_COUNTS}\s*(\S+ ){{6}}\S"),
    "planar": Format(read_planar, (), rf"\A{_THREE_COUNTS}"),
    "csv": Format(
        read_tables,
        (".csv", ".tsv"),
        r"\b(to|destination|target|head)\b",
        table_files,
        ("decimal",),
    ),
}
_MAIN_FILES = ("_net.tntp", ".nod", "_arcs.csv", "arcs.csv")


def read(
    path: FilePath,
    demands: FilePath | None = None,
    *,
    format: str | None = None,
    decimal: str | None = None,
    capacity_rule: str | None = None,
    cost_rule: str | None = None,
    toll_factor: float = 0,
    distance_factor: float = 0,
) -> Network:
    """Read a network, with the files that belong with it.

    Parameters
    ----------
    path : path
        Any file of the network, the start that their names share, or a folder with one network.
    demands : path, optional
        The TNTP trips or the CSV demands, if they are not the ones named like ``path``.
    format : {"tntp", "mnetgen", "planar", "canad", "dimacs", "sndlib", "csv"}, optional
        By default, told from the name and the contents.
    decimal : {".", ","}, optional
        For CSV: the decimal mark, where the numbers leave it open.
    capacity_rule : {"auto", "installed", "module", "unlimited"}, optional
    cost_rule : {"auto", "routing", "module", "length", "hops"}, optional
        For SNDlib: what stands for a link's capacity and cost. ``network.note`` says what did.
    toll_factor, distance_factor : float
        For TNTP: the time that a unit of toll, and of length, adds to a link's cost.

    Examples
    --------
    >>> read("datasets/examples/freight_arcs.csv")
    <Network freight: 12 nodes, 40 arcs, 10 commodities>
    """
    first = NetworkFile(_main_file(as_path(path)))
    format = _detect(first) if format is None else format
    check_choice("format", format, FORMATS)
    chosen = FORMATS[format]
    options: dict[str, object] = {
        "decimal": decimal,
        "capacity_rule": capacity_rule,
        "cost_rule": cost_rule,
    }
    options = {name: value for name, value in options.items() if value is not None}
    for name, factor in {"toll_factor": toll_factor, "distance_factor": distance_factor}.items():
        check_amount(name, factor)
        if factor >= INFINITY:
            raise InputError(f"{name} must be finite; got {factor!r}")
        if factor:
            options[name] = factor
    for name in sorted(options.keys() - chosen.options):
        raise InputError(f"{name} does not apply to {path}, which is in the {format} format")
    second = None if demands is None else as_path(demands)
    if second and not chosen.files:
        raise InputError(f"{path} is in the {format} format, which holds its own demands")
    files = chosen.files(first.path, second) if chosen.files else [first.path]
    network = chosen.read(*(first if f == first.path else NetworkFile(f) for f in files), **options)
    return derived(network, files=tuple(files))


def _main_file(path: Path) -> Path:
    if path.is_dir():
        found = [p for p in path.iterdir() if plain_name(p).name.lower().endswith(_MAIN_FILES)]
        if len(found) != 1:
            raise InputError(f"{path} is a folder with {len(found)} networks; name a file in it")
        return found[0]
    if not path.exists() and path.parent.is_dir():
        return next(filter(None, (companion(path, path.name + end) for end in _MAIN_FILES)), path)
    return path


def _detect(source: NetworkFile) -> str:
    suffix = plain_name(source.path).suffix.lower()
    for name, candidate in FORMATS.items():
        if suffix in candidate.suffixes:
            return name
    lines = islice(source.lines(), LINES_TO_DETECT)
    start = "\n".join(" ".join(line.words)[:200] for line in lines)
    for name, candidate in FORMATS.items():
        if re.search(candidate.mark, start, re.I | re.M):
            return name
    problem = "the format is not recognised" if start else "the file is empty"
    raise source.error(None, f"{problem}; networks are read from {', '.join(FORMATS)} files")
