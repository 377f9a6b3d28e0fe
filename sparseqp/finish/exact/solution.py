"""Turn an optimal result into fractions, or say why that cannot be done."""

from dataclasses import dataclass, replace
from fractions import Fraction
from math import inf

from sparseqp.finish.exact.arithmetic import NoExactAnswer, fraction, has_flint
from sparseqp.finish.exact.conditions import Conditions
from sparseqp.finish.exact.convexity import is_convex
from sparseqp.finish.exact.homotopy import Homotopy
from sparseqp.finish.exact.start import likely_basis, nearby_values, unit_basis
from sparseqp.model.clock import Clock, OutOfTime, running, seconds_left
from sparseqp.model.problem import Problem
from sparseqp.model.residuals import Point
from sparseqp.model.result import Result, Status

MOST_VARIABLES, MOST_ROWS = 600, 2000
MOST_VARIABLES_WITHOUT_FLINT = 150
SECONDS = 60.0  # for the exact work, if the solve has no time limit
BITS_SHOWN = 200
HOW_TO_GET_FLINT = 'run pip install ".[exact]" in the sparseqp checkout'


@dataclass(frozen=True, repr=False)
class ExactSolution:
    """A point that meets the KKT conditions exactly, on the data as `as_fraction` reads them.

    Attributes
    ----------
    x, y, z : list of Fraction
        As in `sparseqp.Result`. If there are many optima, this may be another than the floats'.
    objective : Fraction

    Examples
    --------
    >>> import sparseqp
    >>> sparseqp.solve(sparseqp.Problem(P=[[3]], q=[-0.1]), exact=True).exact.x
    [Fraction(1, 30)]
    """

    x: list[Fraction]
    y: list[Fraction]
    z: list[Fraction]
    objective: Fraction

    def __str__(self) -> str:
        """The objective, unless it is too long to read."""
        bits = max(part.bit_length() for part in self.objective.as_integer_ratio())
        if bits <= BITS_SHOWN:
            return str(self.objective)
        return f"a ratio of numbers with about {round(0.30103 * bits):,} digits"

    def __repr__(self) -> str:
        return f"<ExactSolution: the objective is {self}>"


def with_exact(problem: Problem, result: Result) -> Result:
    """The result with ``exact`` filled in, or else with the reason in its message."""
    clock = Clock(SECONDS if seconds_left() == inf else None)
    exact, notes, token = None, [result.message], running.set(clock)
    try:
        _check_reach(problem, result)
        exact = _solve(problem, Point(result.x, result.y, result.z))
    except OutOfTime:
        faster = "" if has_flint() else f", or {HOW_TO_GET_FLINT}"
        notes.append(f"no exact answer: the time ran out; set a longer time_limit{faster}")
    except NoExactAnswer as reason:
        notes.append(f"no exact answer: {reason}")
    except KeyboardInterrupt:
        notes.append("no exact answer: interrupted")
    finally:
        running.reset(token)
    seconds = result.seconds + clock.seconds
    return replace(result, exact=exact, message="; ".join(filter(None, notes)), seconds=seconds)


def _check_reach(problem: Problem, result: Result) -> None:
    if result.status != Status.OPTIMAL:
        raise NoExactAnswer(f"it needs an optimal solution, and the status is {result.status}")
    if problem.n > MOST_VARIABLES or problem.m > MOST_ROWS:
        raise NoExactAnswer(
            f"it is for at most {MOST_VARIABLES} variables and {MOST_ROWS:,} rows, "
            f"and the problem has {problem.n:,} and {problem.m:,}"
        )
    if problem.n > MOST_VARIABLES_WITHOUT_FLINT and not has_flint():
        raise NoExactAnswer(
            f"more than {MOST_VARIABLES_WITHOUT_FLINT} variables need python-flint; "
            + HOW_TO_GET_FLINT
        )


def _solve(problem: Problem, point: Point) -> ExactSolution:
    conditions = Conditions(problem)
    if not is_convex(conditions):
        raise NoExactAnswer(
            "read as fractions, P is not positive semidefinite, so the problem is not convex "
            "and the solution in floats may not be its optimum"
        )
    values = nearby_values(problem, point, conditions)
    try:
        values = Homotopy(conditions, values).follow(likely_basis(conditions, values))
    except ZeroDivisionError:  # the floats misjudged a rank
        values = Homotopy(conditions, values).follow(unit_basis(conditions))
    if not conditions.hold_at(values):
        raise NoExactAnswer("the fractions found do not meet the KKT conditions")
    n, size = problem.n, conditions.size
    x, z, y = values[:n], values[size : size + n], values[size + n :]
    return ExactSolution(
        x=list(map(fraction, x)),
        y=list(map(fraction, y)),
        z=list(map(fraction, z)),
        objective=problem.objective_sign * fraction(conditions.objective(x)),
    )
