"""What the commands print: strict JSON for programs, tables for people."""

import json
import sys
from collections.abc import Iterable, Sequence
from contextlib import AbstractContextManager, nullcontext, redirect_stdout
from typing import Any

from sparseqp.io.output import jsonable


def print_json(data: Any) -> None:
    """Print one line that every JSON parser takes: NaN and infinities become null."""
    print(json.dumps(jsonable(data), allow_nan=False))


def logs_aside(as_json: bool) -> AbstractContextManager[Any]:
    """Under ``--json``, send whatever the block prints to standard error."""
    return redirect_stdout(sys.stderr) if as_json else nullcontext()


def table(rows: Iterable[Sequence[object]], align: str = "") -> str:
    """Rows as aligned columns; ``align`` has a ``<`` (the default) or ``>`` for each column.

    >>> print(table([("name", "value"), ("x", 1.5)], "<>"))
    name  value
    x       1.5
    """
    cells = [[printable(str(cell)) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    formats = [f"{align[k : k + 1] or '<'}{width}" for k, width in enumerate(widths)]
    return "\n".join("  ".join(map(format, row, formats)).rstrip() for row in cells)


def printable(text: str) -> str:
    """Text from a file, with control characters spelled out so that a terminal ignores them."""
    return text if text.isprintable() else repr(text)[1:-1]
