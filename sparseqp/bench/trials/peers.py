"""The solvers of a trial: ours, and others that are called only to be compared with.

A solver is called with a problem, which it puts in its own form, and returns the solve. Only that
is timed. Those that can update their data do so when they are called again.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

import sparseqp
from sparseqp.model import InputError, Problem, Result, Settings, Status
from sparseqp.model.problem import DATA


class PeerAnswer(NamedTuple):
    """A peer's own word for how it ended, and its point with our signs."""

    word: str
    x: Any
    y: Any
    z: Any
    iterations: int

    def result(self, p: Problem) -> Result:
        status = STATUSES.get(self.word.lower().replace("_", "").replace(" ", ""))
        x, objective = np.array(self.x), np.nan
        if status == Status.OPTIMAL:
            objective = p.objective_sign * float(x @ (p.P @ x / 2 + p.q) + p.offset)
        return Result(
            status=status or Status.NUMERICAL_ERROR,
            objective=objective,
            x=x,
            y=self.y,
            z=self.z,
            iterations=max(self.iterations, 0),
            message="" if status else self.word,
        )


Solve = Callable[[], PeerAnswer | Result]
Prepare = Callable[[Problem], Solve]

STATUSES = {  # by the peers' own words, in lower case without underscores
    **dict.fromkeys(["solved", "optimal"], Status.OPTIMAL),
    **dict.fromkeys(["primalinfeasible", "infeasible"], Status.INFEASIBLE),
    **dict.fromkeys(["dualinfeasible", "unbounded"], Status.UNBOUNDED),
    **dict.fromkeys(["maxiterreached", "maxiterations", "iterationlimit"], Status.ITERATION_LIMIT),
    "maximumiterationsreached": Status.ITERATION_LIMIT,
    **dict.fromkeys(["maxtime", "timelimit", "runtimelimitreached"], Status.TIME_LIMIT),
    **dict.fromkeys(["almostsolved", "solvedinaccurate", "unknown"], Status.INACCURATE),
}
HIGHS_TIGHTEST = 1e-10
OSQP_ITERATIONS = 10**6  # its default of 4,000 is meant for looser tolerances


class _Piqp:
    def __init__(self, settings: Settings, dense: bool = False) -> None:
        self.settings, self.dense = settings, dense
        self.solver: Any = None

    def __call__(self, p: Problem) -> Solve:
        piqp = import_module("piqp")
        equal = p.l == p.u
        # PIQP complains of rows with no limit.
        ranged = ~equal & (np.isfinite(p.l) | np.isfinite(p.u))
        P, A, G = (
            matrix.toarray(order="F") if self.dense else sp.csc_matrix(matrix)
            for matrix in (p.P, p.A[equal], p.A[ranged])
        )
        vectors = {"c": p.q, "b": p.l[equal], "h_l": p.l[ranged], "h_u": p.u[ranged]}
        vectors |= {"x_l": p.lb, "x_u": p.ub}

        def solve() -> PeerAnswer:
            if self.solver is None:
                self.solver = piqp.DenseSolver() if self.dense else piqp.SparseSolver()
                for test in ("eps", "eps_duality_gap"):
                    setattr(self.solver.settings, f"{test}_abs", self.settings.eps_abs)
                    setattr(self.solver.settings, f"{test}_rel", self.settings.eps_rel)
                self.solver.setup(P=P, A=A, G=G, **vectors)
            else:
                self.solver.update(**vectors)
            word = self.solver.solve().name.removeprefix("PIQP_")
            out, y = self.solver.result, np.zeros(p.m)
            y[equal] = out.y
            y[ranged] = out.z_u - out.z_l
            return PeerAnswer(word, out.x, y, out.z_bu - out.z_bl, out.info.iter)

        return solve


class _Osqp:
    def __init__(self, settings: Settings) -> None:
        self.options = {
            name: getattr(settings, name) for name in ("eps_abs", "eps_rel", "time_limit")
        }
        self.solver: Any = None

    def __call__(self, p: Problem) -> Solve:
        osqp = import_module("osqp")
        P, A = sp.csc_matrix(sp.triu(p.P)), sp.csc_matrix(sp.vstack([p.A, sp.eye_array(p.n)]))
        vectors = {"q": p.q, "l": np.r_[p.l, p.lb], "u": np.r_[p.u, p.ub]}

        def solve() -> PeerAnswer:
            if self.solver is None:
                self.solver = osqp.OSQP()
                self.solver.setup(
                    P=P, A=A, **vectors, **self.options, max_iter=OSQP_ITERATIONS, verbose=False
                )
            else:
                self.solver.update(**vectors)
            out = self.solver.solve(raise_error=False)
            return PeerAnswer(out.info.status, out.x, out.y[: p.m], out.y[p.m :], out.info.iter)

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

    def solve() -> PeerAnswer:
        out = clarabel.DefaultSolver(P, p.q, A, b, cones, options).solve()
        y, z = np.split(pick.T @ np.array(out.z), [p.m])
        return PeerAnswer(str(out.status), out.x, y, z, out.iterations)

    return solve


def _highs(p: Problem, settings: Settings, methods: tuple[str, ...]) -> Solve:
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
    options = {"output_flag": False, "time_limit": settings.time_limit, "solver": _known(methods)}
    if "choose" not in methods:
        options["run_crossover"] = "on" if settings.crossover else "off"
    for test in ("primal_feasibility", "dual_feasibility", "ipm_optimality"):
        options[f"{test}_tolerance"] = tolerance

    def solve() -> PeerAnswer:
        highs = highspy.Highs()
        for name, value in options.items():
            highs.setOptionValue(name, value)
        highs.passModel(model)
        highs.run()
        out, info = highs.getSolution(), highs.getInfo()
        counts = (getattr(info, f"{kind}_iteration_count") for kind in ("simplex", "ipm", "qp"))
        y, z = np.negative(out.row_dual), np.negative(out.col_dual)
        return PeerAnswer(highs.getModelStatus().name[1:], out.col_value, y, z, max(counts))

    return solve


def _known(methods: tuple[str, ...]) -> str:
    """The first of the methods that this HiGHS has. It would run another in place of the rest."""
    highspy = import_module("highspy")
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    for method in methods:
        if highs.setOptionValue("solver", method) == highspy.HighsStatus.kOk:
            return method
    raise InputError(f"this highspy has no {methods[0]}; install highspy[extras]")


def _afresh(prepare: Callable[..., Solve], **options: Any) -> Callable[[Settings], Prepare]:
    return lambda settings: partial(prepare, settings=settings, **options)


def cold(p: Problem, settings: Settings, dense: bool = False) -> Solve:
    """sparseqp with no memory. Like a peer's set-up, checking and copying the data is timed."""
    data = {name: getattr(p, name) for name in (*DATA, "objective_sign")}
    if dense:
        data |= {"P": p.P.toarray(), "A": p.A.toarray()}
    return lambda: sparseqp.solve(Problem(**data), settings)


def _without_crossover(p: Problem, settings: Settings) -> Solve:
    return cold(p, replace(settings, crossover=False))


class Warm:
    """sparseqp's `Solver`, which is told of the vectors that have changed."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.solver: sparseqp.Solver | None = None

    def __call__(self, p: Problem) -> Solve:
        solver = self.solver = self.solver or sparseqp.Solver(p, self.settings)
        vectors = {name: getattr(p, name) for name in ("q", "l", "u", "lb", "ub")}
        changes = {k: v for k, v in vectors.items() if (v != getattr(solver.problem, k)).any()}

        def solve() -> Result:
            solver.update(**changes)
            return solver.solve()

        return solve


class Peer(NamedTuple):
    package: str
    create: Callable[[Settings], Prepare]


def _highs_with(*methods: str) -> Peer:
    return Peer("highspy", _afresh(_highs, methods=methods))


PEERS = {
    "piqp": Peer("piqp", _Piqp),
    "piqp-dense": Peer("piqp", partial(_Piqp, dense=True)),
    "osqp": Peer("osqp", _Osqp),
    "clarabel": Peer("clarabel", _afresh(_clarabel)),
    "highs": _highs_with("choose"),
    "highs-simplex": _highs_with("simplex"),
    "highs-ipm": _highs_with("ipx", "ipm"),  # older versions know only the second name
    "hipo": _highs_with("hipo"),
    "sparseqp-cold": Peer("sparseqp", _afresh(cold)),
    "sparseqp-inner": Peer("sparseqp", _afresh(_without_crossover)),
}
