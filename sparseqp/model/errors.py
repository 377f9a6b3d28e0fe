"""The errors that a user can mend."""

from importlib import import_module
from types import ModuleType


class InputError(ValueError):
    """A problem, file or option that cannot be used. The message gives the place and the cure."""


def require(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say which extra installs it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise InputError(
            f"{purpose} needs {module.partition('.')[0]}, which is not installed; "
            f'run pip install ".[{extra}]" in the sparseqp checkout'
        ) from error
