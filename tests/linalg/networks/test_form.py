"""The block form against dense algebra, and what it leaves out, keeps and shares out."""

import numpy as np
import pytest
import scipy.sparse as sp

from sparseqp import Settings, flow
from sparseqp.driver import sifting
from sparseqp.driver.run import Run
from sparseqp.linalg import Accuracy
from sparseqp.linalg.backends import cholmod, factor
from sparseqp.linalg.networks import costs, laplacians, preconditioner
from sparseqp.linalg.networks._schur import dominant_links
from sparseqp.linalg.networks.blocks import Blocks
from sparseqp.linalg.networks.form import BlockAngular
from sparseqp.linalg.networks.structure import SIDE
from sparseqp.model.arrays import canonical


class System:
    """Networks with gains and loose ends, under side rows that meet an arc up to several times."""

    def __init__(self, sizes=(3, 7, 60, 150), sides=130, seed=0):
        rng = self.rng = np.random.default_rng(seed)
        graphs = []
        for size in sizes:
            ends, arcs = rng.integers(size + 1, size=8 * size), np.arange(8 * size) // 2
            entries = rng.uniform(0.5, 2, 8 * size) * np.tile([1, -1], 4 * size), (ends, arcs)
            graphs.append(sp.csr_array(entries, (size + 1, 4 * size))[:size])
        N = sp.block_diag([*graphs, np.zeros((0, 5))])
        C = sp.random_array((sides, N.shape[1]), density=1 / max(sides, 1), rng=rng)
        rows, columns = rng.permutation(N.shape[0] + sides), rng.permutation(N.shape[1])
        self.A = canonical(sp.vstack([N, C], format="csr")[rows][:, columns])
        self.label = np.r_[np.repeat(range(len(sizes)), sizes), [SIDE] * sides][rows].astype(int)
        self.P = canonical(sp.diags_array(rng.random(N.shape[1]) / 1e3))

    def form(self, linear_solver="iterative", memory=np.inf):
        blocks = Blocks(self.A, self.label)
        return BlockAngular(self.P, self.A, blocks, costs.BlockCosts(blocks, memory), linear_solver)

    def diagonal(self, decades=2):
        return 10 ** self.rng.uniform(-decades, decades, sum(self.A.shape))

    def error(self, form, diagonal, tolerance=1e-9):
        signs = np.repeat([1, -1], self.A.shape[::-1])
        K = sp.block_array([[self.P, self.A.T], [self.A, None]]) + sp.diags_array(signs * diagonal)
        rhs = self.rng.normal(size=len(diagonal))
        return abs(K @ form.solve_within(rhs, Accuracy(tolerance, tolerance)) - rhs).max()


@pytest.fixture(params=["embedded", "cholmod"])
def back_end(request):
    if request.param == "cholmod" and not cholmod.available():
        pytest.skip("scikit-sparse is not installed")
    return request.param


@pytest.mark.parametrize("whole_within", [0, np.inf])
@pytest.mark.parametrize("sides", [0, 1, 130])
def test_it_solves_for_new_diagonals_and_values(back_end, whole_within, sides, monkeypatch):
    monkeypatch.setattr(costs, "WHOLE_WITHIN", whole_within)
    system = System(sides=sides)
    form = system.form(back_end)
    assert form.direct == bool(whole_within)
    for scale in (1, 1, 3):
        system.P, system.A = canonical(scale * system.P), canonical(system.A / scale)
        form.load(system.P, system.A)
        form.factor(diagonal := system.diagonal())
        assert system.error(form, diagonal) < 1e-7


def test_a_large_laplacian_gets_a_whole_schur_complement_right(monkeypatch):
    monkeypatch.setattr(costs, "WHOLE_WITHIN", np.inf)
    system = System(sizes=(1200, 300), sides=250)
    form, diagonal = system.form("embedded"), system.diagonal(1)
    form.factor(diagonal)
    assert system.error(form, diagonal) < 1e-9


def test_links_are_dominant_beside_what_is_left_of_their_row():
    start, terms = np.array([0, 6, 8, 8], np.int32), np.array([1e9, 1, 1e4, 1, 1, 1, 5, 5])
    dominant, rest = dominant_links(start, terms, np.array([1e-3, 100, 2]), 0.3)
    assert np.flatnonzero(dominant).tolist() == [0, 2]
    assert rest == pytest.approx([4.001, 110, 2])


def test_near_the_optimum_slack_rows_and_idle_pairs_are_left_out(monkeypatch):
    built, build = [], preconditioner.SchurPreconditioner._build
    monkeypatch.setattr(
        preconditioner.SchurPreconditioner,
        "_build",
        lambda self, selection: built.append(selection) or build(self, selection),
    )
    monkeypatch.setattr(sifting, "SIFTING", sifting.Sifting(least_cost=np.inf))
    result = flow.solve(flow.generate(60, 600, 16), method="block", linear_solver="iterative")
    late = built[-3]
    assert result.status == "optimal"
    assert len(result.bottlenecks()) <= len(late.rows) < 300
    assert late.dominant.mean() < 0.3


def test_the_dense_part_is_kept_while_the_weights_change_little():
    system = System(sizes=(150,) * 6, sides=500)
    form, diagonal = system.form(), system.diagonal()
    counts = []
    for drift in (0, 0.001, 2):
        diagonal = diagonal * system.diagonal(drift)
        form.factor(diagonal)
        counts.append(form.preconditioner.factorizations)
        assert system.error(form, diagonal, 1e-4) < 1e-4
        counts.append(form.preconditioner.factorizations)
    assert counts[2] == counts[1]
    assert counts[4] == counts[3] + 1


def test_later_solves_start_from_the_directions_of_the_first():
    system = System(sides=40)
    form, diagonal = system.form(memory=0), system.diagonal(1)
    form.factor(diagonal)
    steps = []
    for _ in range(4):
        assert system.error(form, diagonal) < 1e-8
        steps.append(form.preconditioner.steps)
    assert steps[3] < 2.5 * steps[0]


def test_a_slow_solve_gets_a_sharper_preconditioner(monkeypatch):
    monkeypatch.setattr(preconditioner, "COARSEST", 1.5)  # at first no link is dominant
    system = System(sizes=(150,) * 6, sides=500)
    form, diagonal = system.form(), system.diagonal(3)
    form.factor(diagonal)
    assert system.error(form, diagonal, 1e-6) < 1e-5
    assert form.preconditioner.factorizations > 1


def test_the_dense_part_keeps_within_the_memory_limit():
    system = System()
    used = -costs.BlockCosts(Blocks(system.A, system.label), 0).spare_bytes
    form, diagonal = system.form(memory=used + 8 * 20**2), system.diagonal()
    form.factor(diagonal)
    assert system.error(form, diagonal) < 1e-7
    assert form.preconditioner._storage.size == 20**2


def test_a_dense_part_that_rounding_left_indefinite_is_boosted(monkeypatch):
    subtract = laplacians.Laplacians.subtract

    def rounded(self, lower, *links):
        terms = lower[0, 0]
        subtract(self, lower, *links)
        lower[0] -= exact.setdefault("pivot", lower[0, 0] + 1e-13 * terms)
        lower[1:, 0] = 0

    exact, system = {}, System()
    monkeypatch.setattr(laplacians.Laplacians, "subtract", rounded)
    form = system.form()
    form.factor(system.diagonal())
    assert np.isfinite(form.preconditioner(np.ones(130))).all()


def test_a_laplacian_without_a_ground_gets_a_finite_schur_complement():
    """Beside the weights of its arcs, w is lost to rounding, and the last pivot is repaired."""
    A = canonical(sp.csc_array([[1.0, 0], [-1, 1], [0, -1], [1, 1]]))
    blocks, P = Blocks(A, np.array([0, 0, 0, SIDE])), canonical(sp.csc_array((2, 2)))
    form = BlockAngular(P, A, blocks, costs.BlockCosts(blocks, np.inf), "embedded")
    form.factor(np.array([1, 1, 1e-20, 1e-20, 1e-20, 1]))
    assert form.solve(np.array([0.0, 0, 1, 0, -1, 0]))[[0, 1, 5]] == pytest.approx([1, 1, 2])


def test_threads_share_the_blocks_and_always_give_one_answer(back_end, monkeypatch):
    monkeypatch.setattr(laplacians, "THREAD_ENTRIES", 1)
    system = System(sizes=(60,) * 7)
    diagonal, answers = system.diagonal(), []
    for threads in (1, 3, 3):
        with Run(Settings(threads=threads)):
            form = system.form(back_end)
            form.factor(diagonal)
            answers.append(form.solve(diagonal))
        assert len(form._laplacians._batches) == threads
    assert np.array_equal(answers[1], answers[2])
    assert answers[1] == pytest.approx(answers[0], rel=1e-5, abs=1e-6 * abs(answers[0]).max())


def test_it_makes_do_where_no_thread_can_be_started(monkeypatch):
    monkeypatch.setattr(laplacians, "THREAD_ENTRIES", 1)
    monkeypatch.setattr("sparseqp.linalg.threads.team.helpers_allowed", lambda wanted: 0)
    system = System()
    with Run(Settings(threads=3)):
        form = system.form()
        form.factor(diagonal := system.diagonal())
        assert system.error(form, diagonal) < 1e-7


@pytest.mark.skipif(not cholmod.available(), reason="scikit-sparse is not installed")
def test_auto_gives_cholmod_the_laplacians_that_gain_by_it(monkeypatch):
    monkeypatch.setattr(factor, "_suits_cholmod", lambda analysis, _: analysis.flops >= 5e4)
    assert "embedded LDL' and simplicial CHOLMOD" in System(sides=3).form("auto").name
    assert "CHOLMOD" not in System(sides=130).form("auto").name
