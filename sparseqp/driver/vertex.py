"""Replace an optimal result by a vertex, or else say why it stands."""

from dataclasses import replace

from sparseqp.driver.run import Run
from sparseqp.finish.crossover.method import Crossover, Vertex
from sparseqp.model.clock import check_clock
from sparseqp.model.problem import Problem
from sparseqp.model.residuals import Point
from sparseqp.model.result import Result, Status


def at_vertex(problem: Problem, result: Result, run: Run) -> Result:
    """A new result, whose time and counts include the crossover."""
    if problem.P.nnz:
        return _without_basis(result, "crossover is for LPs, and this is a QP")
    crossover = Crossover(problem, run.settings)
    vertex: Vertex | str | None = None
    with run:
        if run.stopped != Status.INTERRUPTED:
            check_clock()
            vertex = _attempt(crossover, Point(result.x, result.y, result.z))
    factorizations, exchanges = crossover.counts
    run.say(f"vertex {'found' if isinstance(vertex, Vertex) else 'not found'}: {crossover}")
    result = replace(
        result,
        seconds=run.seconds,
        factorizations=result.factorizations + factorizations,
        updates=result.updates + exchanges,
        downdates=result.downdates + exchanges,
    )
    if not isinstance(vertex, Vertex):
        stop = "was interrupted" if run.stopped == Status.INTERRUPTED else "ran out of time"
        return _without_basis(result, f"crossover {vertex or stop}, so the inner optimum stands")
    (x, y, z), residuals, basis = vertex
    objective = problem.objective_sign * residuals.objective
    return replace(
        result, objective=objective, x=x, y=y, z=z, residuals=residuals, basis=basis, polished=True
    )


def _attempt(crossover: Crossover, optimum: Point) -> Vertex | str:
    """The vertex, or what went wrong."""
    try:
        return crossover.vertex_from(optimum) or "found no vertex within the tolerances"
    except MemoryError:
        return "ran out of memory"


def _without_basis(result: Result, reason: str) -> Result:
    return replace(result, message="; ".join(filter(None, [result.message, f"no basis: {reason}"])))
