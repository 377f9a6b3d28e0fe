"""Other solvers, called only to be compared with.

Each function puts a problem in its solver's form, which is not timed, and returns the solve.
"""

from collections.abc import Callable
from functools import partial
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from sparseqp.model import Problem, Result, Settings, Status

Solve = Callable[[], Result]

STATUSES = {  # by the peers' own words, in lower case without underscores
    **dict.fromkeys(["solved", "optimal"], Status.OPTIMAL),
    **dict.fromkeys(["primalinfeasible", "infeasible"], Status.INFEASIBLE),
    **dict.fromkeys(["dualinfeasible", "unbounded"], Status.UNBOUNDED),
    **dict.fromkeys(["maxiterreached", "maxiterations", "iterationlimit"], Status.ITERATION_LIMIT),
    **dict.fromkeys(["maxtime", "timelimit"], Status.TIME_LIMIT),
    **dict.fromkeys(["almostsolved", "unknown"], Status.INACCURATE),
}
HIGHS_TIGHTEST = 1e-10


def _piqp(p: Problem, settings: Settings) -> Solve:
    piqp = import_module("piqp")
    equal = p.l == p.u
    ranged = ~equal & (np.isfinite(p.l) | np.isfinite(p.u))  # it complains of rows with no limit
    P, A, G = (sp.csc_matrix(matrix) for matrix in (p.P, p.A[equal], p.A[ranged]))

    def solve() -> Result:
        solver = piqp.SparseSolver()
        for test in ("eps", "eps_duality_gap"):
            setattr(solver.settings, f"{test}_abs", settings.eps_abs)
            setattr(solver.settings, f"{test}_rel", settings.eps_rel)
        solver.setup(P, p.q, A, p.l[equal], G, p.l[ranged], p.u[ranged], p.lb, p.ub)
        word = solver.solve().name.removeprefix("PIQP_")
        out, y = solver.result, np.zeros(p.m)
        y[equal] = out.y
        y[ranged] = out.z_u - out.z_l
        return _result(p, word, out.x, y, out.z_bu - out.z_bl, out.info.iter)

    return solve


def _clarabel(p: Problem, settings: Settings) -> Solve:
    clarabel = import_module("clarabel")
    # Each finite limit on a row or variable is one row of a cone; ``pick`` selects and signs them.
    lower, upper = np.r_[p.l, p.lb], np.r_[p.u, p.ub]
    fixed, identity = lower == upper, sp.eye_array(p.m + p.n, format="csr")
    capped, floored = np.isfinite(upper) & ~fixed, np.isfinite(lower) & ~fixed
    pick = sp.vstack([identity[fixed], identity[capped], -identity[floored]])
    A = sp.csc_matrix(pick @ sp.vstack([p.A, sp.eye_array(p.n)]))
    b = np.r_[upper[fixed], upper[capped], -lower[floored]]
    P, equations = sp.csc_matrix(sp.triu(p.P)), int(fixed.sum())
    cones = [clarabel.ZeroConeT(equations), clarabel.NonnegativeConeT(len(b) - equations)]
    options = clarabel.DefaultSettings()
    options.verbose, options.time_limit = False, settings.time_limit
    options.tol_gap_abs, options.tol_gap_rel = settings.eps_abs, settings.eps_rel
    options.tol_feas = max(settings.eps_abs, settings.eps_rel)

    def solve() -> Result:
        out = clarabel.DefaultSolver(P, p.q, A, b, cones, options).solve()
        y, z = np.split(pick.T @ np.array(out.z), [p.m])
        return _result(p, str(out.status), out.x, y, z, out.iterations)

    return solve


def _highs(p: Problem, settings: Settings, **options: Any) -> Solve:
    highspy = import_module("highspy")
    model = highspy.HighsModel()
    model.lp_.num_row_, model.lp_.num_col_ = p.A.shape
    model.lp_.col_cost_ = p.q
    model.lp_.row_lower_, model.lp_.row_upper_ = p.l, p.u
    model.lp_.col_lower_, model.lp_.col_upper_ = p.lb, p.ub
    model.hessian_.dim_ = p.n if p.P.nnz else 0
    for theirs, ours in ((model.lp_.a_matrix_, p.A), (model.hessian_, sp.tril(p.P).tocsc())):
        theirs.start_, theirs.index_, theirs.value_ = ours.indptr, ours.indices, ours.data
    tolerance = max(settings.eps_abs, settings.eps_rel, HIGHS_TIGHTEST)
    for test in ("primal_feasibility", "dual_feasibility", "ipm_optimality"):
        options[f"{test}_tolerance"] = tolerance
    options = {"output_flag": False, "time_limit": settings.time_limit} | options

    def solve() -> Result:
        highs = highspy.Highs()
        for name, value in options.items():
            highs.setOptionValue(name, value)
        highs.passModel(model)
        highs.run()
        out, info = highs.getSolution(), highs.getInfo()
        counts = (getattr(info, f"{kind}_iteration_count") for kind in ("simplex", "ipm", "qp"))
        y, z = np.negative(out.row_dual), np.negative(out.col_dual)
        return _result(p, highs.getModelStatus().name[1:], out.col_value, y, z, max(counts))

    return solve


def _result(p: Problem, word: str, x: Any, y: Any, z: Any, iterations: int) -> Result:
    status = STATUSES.get(word.lower().replace("_", ""))
    x, objective = np.array(x), np.nan
    if status == Status.OPTIMAL:
        objective = p.objective_sign * float(x @ (p.P @ x / 2 + p.q) + p.offset)
    return Result(
        status=status or Status.NUMERICAL_ERROR,
        objective=objective,
        x=x,
        y=y,
        z=z,
        iterations=max(iterations, 0),
        message="" if status else word,
    )


class Peer(NamedTuple):
    package: str
    prepare: Callable[[Problem, Settings], Solve]


PEERS = {
    "piqp": Peer("piqp", _piqp),
    "clarabel": Peer("clarabel", _clarabel),
    "highs": Peer("highspy", _highs),
    "highs-ipm": Peer("highspy", partial(_highs, solver="ipm", run_crossover="off")),
}
