"""The files of a network's tables, whose names differ in just one word."""

import re
from pathlib import Path

from sparseqp.flow.io.readers.source import companion
from sparseqp.io.text import plain_name
from sparseqp.model.errors import InputError

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm")
SUFFIXES = (".csv", ".tsv", *WORKBOOK_SUFFIXES)
# What the file, or the sheet of a workbook, is called for each table.
WORDS = {
    "arcs": ("arcs", "links", "edges", "arc", "link", "edge"),
    "demands": ("demands", "demand", "trips", "od", "supplies", "supply"),
    "nodes": ("nodes", "node"),
}
_ANY_WORD = "|".join(word for words in WORDS.values() for word in words)
_NAMES = "(.*)(arcs|links|edges|demands)(.*)", rf"(.*)(?<![a-z])({_ANY_WORD})(?![a-z])(.*)"


def split_name(name: str) -> tuple[str, str, str] | None:
    """What comes before the word that tells a name's table, that table, and what comes after."""
    for pattern in _NAMES:
        if match := re.fullmatch(pattern, name, re.I):
            table = next(table for table, words in WORDS.items() if match[2].casefold() in words)
            return match[1], table, match[3]
    return None


def table_files(path: Path, demands: Path | None) -> list[Path]:
    """The files of arcs, demands and any nodes, from one of them; or one workbook of them all."""
    name = plain_name(path)
    whole = name.suffix.lower() in WORKBOOK_SUFFIXES
    if not (parts := split_name(name.stem)):
        if not demands and not whole:
            raise InputError(
                f"{path}: name the tables NAME_arcs.csv and NAME_demands.csv, or give both files"
            )
        return [path, demands] if demands else [path]
    before, given, after = parts

    def beside(table: str) -> Path | None:
        suffixes = dict.fromkeys((name.suffix, *SUFFIXES))
        names = (f"{before}{word}{after}{end}" for end in suffixes for word in WORDS[table])
        return next(filter(None, (companion(path, other) for other in names)), None)

    known = {"arcs": path, "demands": demands} if demands else {given: path}
    files = {table: known.get(table) or beside(table) for table in WORDS}
    for table in ("arcs", "demands"):
        if not files[table]:
            if whole:
                return [path]
            raise InputError(
                f"{path} needs {before}{table}{after}{name.suffix} in the same folder, "
                "which is missing"
            )
    return [file for file in files.values() if file]
