"""Solve a problem once, or again and again as its data change."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

from sparseqp.driver.pipeline import Pipeline, unsolved
from sparseqp.driver.resolving import Resolver
from sparseqp.driver.run import Run
from sparseqp.driver.vertex import at_vertex
from sparseqp.finish.derivatives import Derivative, Gradient, Sensitivity
from sparseqp.linalg import Form, SystemPool
from sparseqp.linalg.convexity import check_convex
from sparseqp.linalg.planning.selection import forms_for
from sparseqp.linalg.threads import one_blas_thread
from sparseqp.model.arrays import Matrix, same_pattern
from sparseqp.model.clock import OutOfTime, timed
from sparseqp.model.errors import InputError
from sparseqp.model.inputs import as_finite_vector
from sparseqp.model.problem import DATA, Problem, checked, updated
from sparseqp.model.residuals import Point
from sparseqp.model.result import Result, Status
from sparseqp.model.settings import METHODS, Settings, check_choice, with_options

PAPER_METHODS = METHODS[2:]


def solve(problem: Problem, settings: Settings | None = None, **options: Any) -> Result:
    """Solve a convex QP or an LP.

    Parameters
    ----------
    problem : Problem
    settings : Settings, optional
    **options
        Any field of `Settings`: ``method``, ``linear_solver``, ``eps_abs``, ``eps_rel``,
        ``time_limit``, ``max_iter``, ``verbose``, ``callback`` and the rest.

    Returns
    -------
    Result
        Its status is ``optimal``, ``infeasible`` or ``unbounded`` only with a proof that was
        checked on the data as given.

    Raises
    ------
    InputError
        If P is not positive semidefinite, or an option is wrong.

    Examples
    --------
    >>> result = solve(Problem(P=[[2, 0], [0, 2]], q=[-2, -5], A=[[1, 1]], u=[2], lb=0))
    >>> print(result.status, result.x.round(8))
    optimal [0.25 1.75]
    """
    settings = with_options(settings, options)
    run = Run(settings)
    with run:
        start = _as_point(settings.start, checked(problem))
        caveat = check_convex(problem, settings.memory_limit)
        settings = _for_method(settings, start)
        if start is None:
            result = Pipeline(problem, settings, SystemPool(), run).solve()
        else:
            result = Resolver().solve(problem, settings, start, run)
        return _completed(problem, result, caveat, run)
    return unsolved(problem, run)


class Solver:
    """A problem to be solved several times, with changes in between.

    Each solve starts from the last solution. After a change to q or the limits it modifies the
    factor of that solution's active set; after one to P or A it keeps the symbolic analysis, if the
    patterns hold. The arguments are those of `solve`. Use one solver in each thread.

    Examples
    --------
    >>> solver = Solver(Problem(P=[[2]], q=[-2], ub=[3]))
    >>> solver.solve().x.round(8)
    array([1.])
    >>> solver.update(q=[-10])
    >>> solver.solve().x.round(8)
    array([3.])
    """

    def __init__(self, problem: Problem, settings: Settings | None = None, **options: Any) -> None:
        self._problem = checked(problem)
        self._settings = with_options(settings, options)
        self._start = _as_point(self._settings.start, problem)
        self._solution: Point | None = None  # of the problem as it stands
        self._resolver = Resolver()
        self._convexity = _convexity(problem, self._settings)

    def __getstate__(self) -> dict[str, Any]:
        """A copy starts from the same solution, and makes its own factors."""
        return {name: value for name, value in vars(self).items() if name != "_resolver"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({"_solution": None} | state, _resolver=Resolver())

    @property
    def problem(self) -> Problem:
        """The problem as it stands after the updates."""
        return self._problem

    def update(self, **data: Any) -> None:
        """Replace any of ``P``, ``q``, ``A``, ``l``, ``u``, ``lb``, ``ub`` and ``offset``.

        An argument that is None is left as it was. If one is refused, nothing changes.
        """
        old = self._problem
        new = updated(old, _given("what is updated", data))
        if new.P is not old.P:
            self._convexity = _convexity(new, self._settings)
        if new.A is not old.A and new.A.shape != old.A.shape:
            self._start = None
        self._problem, self._solution = new, None

    def solve(self, **options: Any) -> Result:
        """Solve the problem as it stands. Options hold for this solve; ``start=None`` is cold."""
        settings = with_options(self._settings, options) if options else self._settings
        run = Run(settings)
        with run:
            return self._solve(settings, options, run)
        return unsolved(self._problem, run, None if "start" in options else self._start)

    def derivative(self, **data: Any) -> Derivative:
        """The rates at which the last solution changes, when the data change at these rates.

        It takes what `update` takes; what is left out stays. At a degenerate solution there may be
        no derivative: a `RuntimeWarning` and the answer's ``message`` then say what is returned.

        Examples
        --------
        >>> solver = Solver(Problem(P=[[2, 0], [0, 2]], q=[-2, -5], A=[[1, 1]], u=[2]))
        >>> result = solver.solve()
        >>> solver.derivative(u=[1]).x.round(8)
        array([0.5, 0.5])
        """
        changes = _given("what changes", data)
        with one_blas_thread.once_engaged():
            return self._sensitivity().derivative(changes)

    def adjoint(self, dx: Any) -> Gradient:
        """The gradient of ``dx @ x``, at the last solution, with respect to all the data.

        If ``dx`` is the gradient of a loss in x, this is that loss's gradient in the data. A
        degenerate solution is reported as by `derivative`.

        Examples
        --------
        >>> solver = Solver(Problem(P=[[2, 0], [0, 2]], q=[-2, -5], A=[[1, 1]], u=[2]))
        >>> result = solver.solve()
        >>> solver.adjoint([1, 0]).q.round(8)
        array([-0.25,  0.25])
        """
        with one_blas_thread.once_engaged():
            return self._sensitivity().adjoint(dx)

    def _sensitivity(self) -> Sensitivity:
        if self._solution is None:
            raise InputError(
                "derivatives are those of an optimal solution, and the problem as it stands has "
                "none yet; call solve() after the last update(), and check its status"
            )
        return self._resolver.sensitivity(self._problem, self._settings, self._solution)

    def _solve(self, settings: Settings, options: dict[str, Any], run: Run) -> Result:
        problem = self._problem
        start = _as_point(options["start"], problem) if "start" in options else self._start
        if settings.method == "achache":  # the last solution is no interior point
            start = _as_point(options.get("start", self._settings.start), problem)
        settings = _for_method(settings, start)
        if self._convexity is None:
            self._convexity = check_convex(problem, settings.memory_limit)
        usual = (
            settings.linear_solver == self._settings.linear_solver and "memory_limit" not in options
        )
        resolver, self._solution = self._resolver if usual else Resolver(), None
        result = resolver.solve(problem, settings, start, run)
        if result.status == Status.OPTIMAL:
            self._start = self._solution = resolver.remember(result)
        result = _completed(problem, result, self._convexity, run)
        if result.basis:
            self._solution = _as_point(result, problem)
        return result


def _completed(problem: Problem, result: Result, caveat: str, run: Run) -> Result:
    """The result with any caveat about P, and taken to a vertex or to fractions on request."""
    if caveat:
        result.message = "; ".join(filter(None, [caveat, result.message]))
    if run.settings.crossover and result.status == Status.OPTIMAL:
        result = at_vertex(problem, result, run)
    if run.settings.exact:
        from sparseqp.finish.exact.solution import with_exact

        return with_exact(problem, result)
    return result


def _given(what: str, data: dict[str, Any]) -> dict[str, Any]:
    for name in data:
        if name not in DATA:
            check_choice(what, name, DATA)
    return {name: value for name, value in data.items() if value is not None}


def _convexity(problem: Problem, settings: Settings) -> str | None:
    """Any caveat about P, or None if the time limit leaves the check to the next solve."""
    if settings.time_limit is None:
        return check_convex(problem, settings.memory_limit)
    with suppress(OutOfTime), timed(settings.time_limit):
        return check_convex(problem, settings.memory_limit)
    return None


def solve_structured(
    problem: Problem, settings: Settings, form_factory: Callable[[Matrix, Matrix], Form]
) -> Result:
    """Solve a convex problem with a `Form` that knows its structure.

    The factory gets P and A scaled, with the rows and columns that the problem has, in order.
    """
    settings = replace(settings, presolve=False, start=_as_point(settings.start, problem))

    def forms(P: Matrix, A: Matrix, settings: Settings) -> Iterator[Form]:
        if same_pattern(A, problem.A):
            yield form_factory(P, A)
        else:
            yield from forms_for(P, A, settings)

    return Pipeline(problem, settings, SystemPool(forms)).solve()


def _for_method(settings: Settings, start: Point | None) -> Settings:
    """The settings, if they suit the method; without presolve where it would void some of them."""
    if settings.weights is not None and settings.method != "achache":
        raise InputError(f'weights are for method="achache", not "{settings.method}"')
    if settings.steps == "paper" and settings.method not in PAPER_METHODS:
        raise InputError(f'steps="paper" needs one of the methods {", ".join(PAPER_METHODS)}')
    if settings.method == "achache" and (start is not None or settings.weights is not None):
        return replace(settings, presolve=False)
    return settings


def _as_point(start: Any, problem: Problem) -> Point | None:
    if start is None:
        return None
    parts = (start.x, start.y, start.z) if isinstance(start, Result) else start
    if not isinstance(parts, tuple | list) or len(parts) != 3:
        raise InputError("start must be a Result or a tuple (x, y, z), where y and z may be None")
    sizes = problem.n, problem.m, problem.n
    return Point(
        *(
            as_finite_vector(f"the start's {name}", 0.0 if part is None else part, size)
            for name, part, size in zip("xyz", parts, sizes, strict=True)
        )
    )
