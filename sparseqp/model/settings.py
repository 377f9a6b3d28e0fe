"""The options of a solve."""

from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, fields
from math import inf
from numbers import Integral, Real
from typing import Any

from sparseqp.model.errors import InputError

METHODS = (
    "auto",
    "predictor-corrector",
    "monteiro-adler",
    "achache",
    "zhang-tapia",
    "kapoor-vaidya",
)
LINEAR_SOLVERS = ("auto", "cholmod", "embedded", "iterative")
STEP_RULES = ("adaptive", "paper")
CHOICES = {"method": METHODS, "linear_solver": LINEAR_SOLVERS, "steps": STEP_RULES}
TOLERANCES, LIMITS = ("eps_abs", "eps_rel"), ("time_limit", "max_iter", "memory_limit")
WHOLE, REAL = (int, Integral), (float, Real)  # the abstract types alone are slow to ask


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The options of `sparseqp.solve`, which also takes each as a keyword.

    Attributes
    ----------
    method : str
        ``auto`` runs ``predictor-corrector``. The others are ``monteiro-adler``, ``achache``,
        ``zhang-tapia`` and ``kapoor-vaidya``.
    linear_solver : {"auto", "cholmod", "embedded", "iterative"}
    eps_abs, eps_rel : float
        Optimal means that the primal residual, the dual residual and the gap are each at most
        ``eps_abs + eps_rel * scale``, where the scale is the size of that measure's terms.
    time_limit : float, optional
        Seconds for the whole call. A factorization that is forecast to overrun is not started.
    max_iter : int, optional
    memory_limit : float, optional
        Bytes that a factor may take; a larger one gives way to the iterative solver. The default
        is half of the memory that the process may use.
    threads : int, optional
        How many cores a solve may use. The default is all that the process may.
    verbose : bool
        Print a line for each iteration.
    callback : callable, optional
        Called with each new record of ``result.history``. A true return value stops the solve.
    presolve, polish : bool
        Whether to simplify the problem first, and to end on the exact active set.
    crossover : bool
        Take an LP's solution to a vertex, and return its basis.
    exact : bool
        Also find the solution in fractions, and verify it in exact arithmetic.
    start : Result or (x, y, z), optional
        A point to start from. For ``achache`` it must be strictly feasible.
    steps : {"adaptive", "paper"}
        The step rule of the papers' methods.
    weights : vector, optional
        For ``achache``: the target products of the weighted path, one for each variable and row.
    updates : bool
        Whether to modify a factor where that is cheaper than a new one: for a change of the active
        set, and in ``monteiro-adler`` and ``kapoor-vaidya``.
    """

    method: str = "auto"
    linear_solver: str = "auto"
    eps_abs: float = 1e-8
    eps_rel: float = 1e-8
    time_limit: float | None = None
    max_iter: int | None = None
    memory_limit: float | None = None
    threads: int | None = None
    verbose: bool = False
    callback: Callable[[dict[str, float]], object] | None = None
    presolve: bool = True
    polish: bool = True
    crossover: bool = False
    exact: bool = False
    start: Any = None
    steps: str = "adaptive"
    weights: Any = None
    updates: bool = True

    def __post_init__(self) -> None:
        _check_options(self, OPTIONS)


def with_options(settings: Settings | None, options: dict[str, Any]) -> Settings:
    """Settings with some options changed, and a clear error for an option that does not exist."""
    if settings is None:
        settings = DEFAULTS
    elif not isinstance(settings, Settings):
        raise InputError(f"settings must be a sparseqp.Settings, not {type(settings).__name__}")
    if not options:
        return settings
    changed = object.__new__(Settings)
    object.__setattr__(changed, "__dict__", settings.__dict__ | options)
    _check_options(changed, options)
    return changed


def _check_options(settings: Settings, names: Iterable[str]) -> None:
    for name in names:
        value = settings.__dict__.get(name)
        if name in CHOICES:
            check_choice(name, value, CHOICES[name])
        elif name in TOLERANCES or (name in LIMITS and value is not None):
            check_amount(name, value, name == "max_iter")
        elif name in SWITCHES and isinstance(value, str):
            raise InputError(f"{name} must be True or False, not the text {value!r}")
        elif name == "threads" and value is not None:
            if not (isinstance(value, WHOLE) and int(value) > 0):
                raise InputError(f"threads must be a whole number, 1 or more; got {value!r}")
        elif name == "callback" and not (value is None or callable(value)):
            raise InputError(f"callback must be a function, not {value!r}")
        elif name not in OPTIONS:
            check_choice("an option", name, OPTIONS)
    if not 0 < settings.eps_abs + settings.eps_rel < inf:
        raise InputError("eps_abs and eps_rel must be finite, and one of them positive")


def check_choice(name: str, value: object, choices: Collection[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}; got {value!r}")


def check_amount(name: str, value: Any, whole: bool = False) -> None:
    """Refuse anything but a number that is 0 or more."""
    if not isinstance(value, WHOLE if whole else REAL) or not float(value) >= 0:
        raise InputError(f"{name} must be a {'whole ' * whole}number, 0 or more; got {value!r}")


OPTIONS = tuple(field.name for field in fields(Settings))
SWITCHES = tuple(field.name for field in fields(Settings) if field.type is bool)
DEFAULTS = Settings()
