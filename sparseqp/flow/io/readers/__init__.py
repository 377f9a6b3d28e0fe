"""Read a network from files, in whichever format they are."""

import os
import re
import warnings
from collections.abc import Callable, Mapping
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from sparseqp.flow.io.readers import mnetgen
from sparseqp.flow.io.readers.dimacs import read_dimacs
from sparseqp.flow.io.readers.foreign import text_refusal
from sparseqp.flow.io.readers.links import LINK_MODELS
from sparseqp.flow.io.readers.lists import read_canad, read_planar
from sparseqp.flow.io.readers.review import review_closed, review_names
from sparseqp.flow.io.readers.sndlib import read_sndlib
from sparseqp.flow.io.readers.source import NetworkFile, NetworkSource, Reading, companion
from sparseqp.flow.io.readers.tables import read_tables
from sparseqp.flow.io.readers.tables.files import SUFFIXES, split_name, table_files
from sparseqp.flow.io.readers.tables.grids import frame_grid, is_workbook
from sparseqp.flow.io.readers.tntp import read_tntp, tntp_files
from sparseqp.flow.model.network import Network, derived
from sparseqp.io.text import as_path, plain_name
from sparseqp.model.arrays import INFINITY
from sparseqp.model.errors import InputError
from sparseqp.model.settings import check_amount, check_choice


class Format(NamedTuple):
    read: Callable[..., Network]
    suffixes: tuple[str, ...]
    mark: str  # what gives the format away in a file with another suffix
    files: Callable[[Path, Path | None], list[Path]] | None = None  # if there are several
    options: tuple[str, ...] = ()
    opener: str = "--open-links"  # the option for links with a capacity of 0


LINES_TO_DETECT = 1000
_THREE_COUNTS = r"\d+\s\d+\s\d+$"
_FACTORS = "toll_factor", "distance_factor"
FORMATS = {
    "sndlib": Format(
        read_sndlib,
        (".xml",),
        r"^(\?SNDlib|NODES *\()|\A<(\?xml|network)\b",
        options=("capacity_rule", "cost_rule", "link_model"),
        opener="--capacity-rule module or expand",
    ),
    "tntp": Format(read_tntp, (".tntp",), r"^<NUMBER OF ", tntp_files, (*_FACTORS, "open_links")),
    "dimacs": Format(
        read_dimacs,
        (".min", ".max", ".dmx", ".dimacs"),
        r"^p\s+[a-z]+\s+\d+\s+\d+\s*$",
        options=("supply_at_most",),
    ),
    "mnetgen": Format(
        mnetgen.read_mnetgen, mnetgen.SUFFIXES, r"(?!)", mnetgen.mnetgen_files, ("supply_at_most",)
    ),
    "canad": Format(read_canad, (".dow",), rf"\A(.*\n)?{_THREE_COUNTS}\s*(\S+ ){{6}}\S"),
    "planar": Format(read_planar, (), rf"\A{_THREE_COUNTS}"),
    "csv": Format(
        read_tables,
        SUFFIXES,
        r"\b(to|destination|target|head|to_node_id)\b",
        table_files,
        ("decimal", "columns", "link_model", "supply_at_most", *_FACTORS),
    ),
}
# The endings of a network's first file. A group counts only if the earlier ones find none.
_MAIN_FILES = (
    ("_net.tntp", ".nod", "_arcs.csv", "arcs.csv"),
    ("_links.csv", "links.csv", "_link.csv", "link.csv", "_edges.csv", "edges.csv"),
    ("_arcs.xlsx", "arcs.xlsx"),
    (".xlsx",),
)


def read(
    path: Any,
    demands: Any = None,
    *,
    format: str | None = None,
    decimal: str | None = None,
    columns: Mapping[str, str | None] | None = None,
    link_model: str | None = None,
    capacity_rule: str | None = None,
    cost_rule: str | None = None,
    toll_factor: float = 0,
    distance_factor: float = 0,
    supply_at_most: bool = False,
    open_links: bool = False,
) -> Network:
    """Read a network, with the files that belong with it.

    ``network.note`` says what was assumed or dropped. What is doubtful is also a warning.

    Parameters
    ----------
    path : path or data frame
        Any file of the network, the start that their names share, or a folder with one network.
        A data frame is a table of arcs.
    demands : path or data frame, optional
        The TNTP trips or the table of demands, if they are not the ones named like ``path``.
    format : {"tntp", "mnetgen", "planar", "canad", "dimacs", "sndlib", "csv"}, optional
        By default, told from the name and the contents. "csv" stands for all tables.
    decimal : {".", ","}, optional
        For tables: the decimal mark, where the numbers leave it open.
    columns : dict, optional
        For tables: the heading of each field that has an unusual one, as in ``{"cost": "Price"}``.
        None for a heading says that the field has no column.
    link_model : {"undirected", "bidirected", "directed"}, optional
        For SNDlib and tables: a link's two directions share its capacity, or each has all of it,
        or it has only one. SNDlib's default is that of its model files, or else undirected.
    capacity_rule : {"auto", "installed", "module", "expand", "unlimited"}, optional
    cost_rule : {"auto", "routing", "module", "length", "hops"}, optional
        For SNDlib: what stands for a link's capacity and cost.
    toll_factor, distance_factor : float
        For roads: the time that a unit of toll, and of length, adds to a link's cost.
    supply_at_most : bool
        For supplies at nodes: each is an upper limit, and they need not sum to the demand.
    open_links : bool
        A capacity of 0 means no limit, and in TNTP an infinite time means none.

    Examples
    --------
    >>> read("datasets/examples/freight_arcs.csv")
    <Network freight: 12 nodes, 40 arcs, 10 commodities>
    """
    options: dict[str, Any] = {
        "decimal": decimal,
        "columns": columns,
        "link_model": link_model.lower() if isinstance(link_model, str) else link_model,
        "capacity_rule": capacity_rule,
        "cost_rule": cost_rule,
        "toll_factor": _as_factor("toll_factor", toll_factor),
        "distance_factor": _as_factor("distance_factor", distance_factor),
        "supply_at_most": supply_at_most or None,
    }
    options = {name: value for name, value in options.items() if value is not None}
    if link_model is not None:
        check_choice("link_model", options["link_model"], LINK_MODELS)
    reading = Reading()
    first = _source(reading, "arcs", _main_file(as_path(path)) if _is_path(path) else path)
    format = _detect(first, columns is not None) if format is None else format
    check_choice("format", format, FORMATS)
    chosen = FORMATS[format]
    for name in sorted(options.keys() - chosen.options):
        raise InputError(f"{name} does not apply to {first.label}, which is in the {format} format")
    if "open_links" in chosen.options:
        options["open_links"] = open_links
    sources = _sources(first, demands, format)
    network = chosen.read(*sources, **options)
    review_names(first, network)
    network = review_closed(first, network, open_links, chosen.opener)
    for remark, doubtful in reading.remarks.items():
        if doubtful:
            warnings.warn(f"{first.title}: {remark}", stacklevel=2)
    files = [source.path for source in sources if isinstance(source, NetworkFile)] + reading.files
    return derived(network, files=tuple(dict.fromkeys(files)), note="; ".join(reading.remarks))


def _as_factor(name: str, factor: float) -> float | None:
    check_amount(name, factor)
    if factor >= INFINITY:
        raise InputError(f"{name} must be finite; got {factor!r}")
    return factor or None


def _is_path(value: object) -> bool:
    return isinstance(value, str | os.PathLike)


def _source(reading: Reading, table: str, given: Any) -> NetworkSource:
    if _is_path(given):
        return NetworkFile(as_path(given), reading)
    return frame_grid(reading, table, given)


def _sources(first: NetworkSource, demands: Any, format: str) -> list[NetworkSource]:
    """What the format's reader takes."""
    find_files, reading = FORMATS[format].files, first.reading
    if demands is not None and not find_files:
        raise InputError(f"{first.label} is in the {format} format, which holds its own demands")
    if isinstance(first, NetworkFile) and (demands is None or _is_path(demands)):
        second = None if demands is None else as_path(demands)
        files = find_files(first.path, second) if find_files else [first.path]
        return [first if file == first.path else NetworkFile(file, reading) for file in files]
    if format != "csv" or demands is None:
        raise InputError("a data frame needs a second table: give both arcs and demands as tables")
    return [first, _source(reading, "demands", demands)]


def _main_file(path: Path) -> Path:
    if path.is_dir():
        names = {p: plain_name(p).name.lower() for p in path.iterdir()}
        groups = ([p for p, name in names.items() if name.endswith(ends)] for ends in _MAIN_FILES)
        found = next(filter(None, groups), [p for p in names if names[p] == f"{path.name}.txt"])
        if len(found) != 1:
            raise InputError(f"{path} is a folder with {len(found)} networks; name a file in it")
        return found[0]
    if not path.exists():
        named = (companion(path, path.name + end) for ends in _MAIN_FILES for end in ends)
        return next(filter(None, named), path)
    return path


def _detect(source: NetworkSource, has_columns: bool) -> str:
    if not isinstance(source, NetworkFile) or is_workbook(source):
        return "csv"
    lines = islice(source.lines(), LINES_TO_DETECT)
    start = "\n".join(" ".join(line.words)[:200] for line in lines)
    suffix = plain_name(source.path).suffix.lower()
    by_suffix = [name for name, candidate in FORMATS.items() if suffix in candidate.suffixes]
    if (not by_suffix or suffix == ".xml") and (refusal := text_refusal(start)):
        raise source.error(None, refusal)
    for name in by_suffix or (
        name for name, other in FORMATS.items() if re.search(other.mark, start, re.I | re.M)
    ):
        return name
    if start and (has_columns or split_name(source.name)):
        return "csv"
    problem = "the format is not recognised" if start else "the file is empty"
    raise source.error(None, f"{problem}; networks are read from {', '.join(FORMATS)} files")
