"""The ``sparseqp`` command.

Each command is a module of this package with ``add_arguments(parser)`` and ``run(args) -> int``.
Only the one that runs is imported, which keeps the start quick.
"""

import argparse
import io
import os
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module

from sparseqp import __version__
from sparseqp.model.errors import InputError

__all__ = ["main"]

COMMANDS = {
    "solve": "solve a QP or LP from an MPS, QPS or .mat file",
    "flow": "solve a multicommodity flow problem",
    "bench": "run a set of problems and check every answer",
    "fetch": "download a public set of problems",
    "convert": "write a problem in another format",
    "info": "describe a problem, or this installation",
}
BAD_INPUT, INTERRUPTED, BROKEN_PIPE = 2, 130, 141


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command. Returns 0 for success, 1 for any status but optimal, 2 for bad input."""
    argv = sys.argv[1:] if argv is None else [str(word) for word in argv]
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # names need not fit the terminal
    try:
        code = _run(argv)
        sys.stdout.flush()
    except BrokenPipeError:
        # The reader has gone, as head does. Python would complain again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return BROKEN_PIPE
    except (InputError, OSError) as error:
        return _fail(str(error), BAD_INPUT)
    except MemoryError:
        return _fail("out of memory; the problem is too large for this machine", BAD_INPUT)
    except KeyboardInterrupt:
        return _fail("interrupted", INTERRUPTED)
    return code


def _run(argv: list[str]) -> int:
    parser = argparse.ArgumentParser(
        prog="sparseqp",
        description="Solve large sparse QPs, LPs and multicommodity flows.",
        epilog="Run sparseqp COMMAND --help for a command's options.",
    )
    parser.add_argument("--version", action="version", version=f"sparseqp {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, purpose in COMMANDS.items():
        # Abbreviations would stop working whenever an option is added.
        subparser = commands.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)
        if argv[:1] == [name]:
            command = import_module(f"{__name__}.{name}")
            command.add_arguments(subparser)
    try:
        args = parser.parse_args(argv or ["--help"])
    except SystemExit as stop:
        return int(stop.code or 0)
    with warnings.catch_warnings():
        warnings.showwarning = _show_warning
        return command.run(args)


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    print(f"sparseqp: warning: {message}", file=sys.stderr)


def _fail(message: str, code: int) -> int:
    print(f"sparseqp: {message}", file=sys.stderr)
    return code
