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
from typing import NoReturn

from sparseqp.model.errors import InputError
from sparseqp.version import __version__

__all__ = ["main"]

COMMANDS = {
    "solve": "solve a QP or LP from an MPS, QPS, LP or .mat file",
    "flow": "solve a multicommodity flow problem",
    "bench": "run a set of problems and check every answer",
    "fetch": "download a public set of problems",
    "convert": "write a problem in another format",
    "info": "describe a problem, or this installation",
}
GENERAL_OPTIONS = ("-h", "--help", "--version")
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


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        """One line, as for any bad input: the usage would bury it."""
        raise InputError(f"{message}; see {self.prog} --help")


def _run(argv: list[str]) -> int:
    try:
        name = _command_name(argv)
        command = import_module(f"{__name__}.{name}")
        # Abbreviations would stop working whenever an option is added.
        parser = _Parser(prog=f"sparseqp {name}", description=COMMANDS[name], allow_abbrev=False)
        command.add_arguments(parser)
        # Options may stand between names, but argparse's way of allowing that loses "--".
        parse = parser.parse_args if "--" in argv else parser.parse_intermixed_args
        args = parse(argv[1:])
    except SystemExit as stop:  # --help or --version
        return int(stop.code or 0)
    for key, value in vars(args).items():
        if value == "" and key != "against":  # no peers is a fair choice; no file name is a slip
            parser.error(f"the value given for {key.replace('_', '-')} is empty")
    with warnings.catch_warnings():
        warnings.showwarning = _show_warning
        return command.run(args)


def _command_name(argv: list[str]) -> str:
    parser = _Parser(
        prog="sparseqp",
        description="Solve large sparse QPs, LPs and multicommodity flows.",
        epilog="Run sparseqp COMMAND --help for a command's options.",
    )
    parser.add_argument("--version", action="version", version=f"sparseqp {__version__}")
    commands = parser.add_subparsers(
        title="commands", metavar="COMMAND", dest="name", required=True
    )
    for name, purpose in COMMANDS.items():
        commands.add_parser(name, help=purpose)
    if not COMMANDS.keys().isdisjoint(argv[1:]) and argv[0] not in (*COMMANDS, *GENERAL_OPTIONS):
        parser.error(f"the command comes first, before {argv[0]}")
    return parser.parse_args(argv[:1] or ["--help"]).name


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    print(f"sparseqp: warning: {message}", file=sys.stderr)


def _fail(message: str, code: int) -> int:
    print(f"sparseqp: {message}", file=sys.stderr)
    return code
