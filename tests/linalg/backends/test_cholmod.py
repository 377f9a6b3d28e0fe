"""The adapter against a dense stand-in for scikit-sparse 0.5, and against broken installations."""

import warnings
from copy import copy
from functools import cache
from types import ModuleType

import numpy as np
import pytest
import scipy.sparse as sp

import sparseqp
from sparseqp.bench import planted
from sparseqp.linalg import describe_backends
from sparseqp.linalg.backends import cholmod
from tests.methods.paths import standard


class NotPositiveDefinite(Exception):
    pass


class IllConditioned(Warning):
    pass


class CholeskyFactor:
    """Has 0.5's habits: LL' unless told otherwise, simplicial once factored, and it warns."""

    def __init__(self, A, *, lower=True, order="default", sym_kind=None, supernodal_mode=None):
        assert lower
        assert order in ("natural", "amd", "metis")
        self._size, self._mode, self._matrix = A.shape[0], supernodal_mode, None

    def copy(self):
        return copy(self)

    def get_perm(self):
        return np.arange(self._size)

    def factorize(self, A, ldl=None, beta=0.0):
        assert self._matrix is None or self._mode == "simplicial", "no longer supernodal"
        self._matrix = (sp.tril(A) + sp.tril(A, -1).T).toarray()
        pivots = self._pivots()
        if (not ldl or self._mode == "supernodal") and pivots.min() <= 0:
            raise NotPositiveDefinite
        self.rcond = abs(pivots).min() / abs(pivots).max()

    def update(self, C):
        self._matrix += (C @ C.T).toarray()

    def downdate(self, C):
        self._matrix -= (C @ C.T).toarray()

    def solve(self, b, system="A"):
        # The real one is compiled, so its warnings too are put down to the caller.
        warnings.warn("nearly singular", IllConditioned, stacklevel=2)
        return b / self._pivots() if system == "D" else np.linalg.solve(self._matrix, b)

    def _pivots(self):
        rest = self._matrix.copy()
        for k in range(self._size - 1):
            rest[k + 1 :] -= np.outer(rest[k + 1 :, k] / rest[k, k], rest[k])
        return rest.diagonal()


class Deaf(CholeskyFactor):
    def downdate(self, C):
        pass


def library(**members):
    module = ModuleType("sksparse.cholmod")
    module.__dict__.update(
        members,
        __file__="absent",
        CholmodNotPositiveDefiniteError=NotPositiveDefinite,
        CholmodOutOfMemoryError=MemoryError,
        CholmodWarning=IllConditioned,
    )
    return module


@pytest.fixture
def install(monkeypatch):
    def install(outcome):
        def load(name):
            if isinstance(outcome, Exception):
                raise outcome
            return outcome

        monkeypatch.setattr(cholmod, "import_module", load)
        monkeypatch.setattr(cholmod, "_load", cache(cholmod._load.__wrapped__))

    return install


def test_the_installed_version_passes_its_self_check():
    pytest.importorskip("sksparse.cholmod")
    assert cholmod.why_unavailable() == ""


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("diagonal", [True, False])
def test_version_0_5_factors_and_updates_in_silence(install, diagonal):
    install(library(CholeskyFactor=CholeskyFactor))
    problem, _ = standard(20, 8, diagonal=diagonal)
    result = sparseqp.solve(problem, linear_solver="cholmod")
    assert result.status == "optimal"
    assert "CHOLMOD" in result.linear_solver
    short = sparseqp.solve(problem, method="monteiro-adler", steps="paper", max_iter=100)
    assert short.iterations == 100
    assert short.updates + short.downdates > short.factorizations


def test_version_0_5_keeps_a_supernodal_factor_supernodal(install):
    install(library(CholeskyFactor=CholeskyFactor))
    matrix = sp.csc_array([[4.0, 0], [2, 3]])
    handle = cholmod._library().analyse(matrix, "supernodal", "natural")
    for scale in (1, 2):
        handle.factor(scale * matrix)
        assert scale * handle.solve(np.array([8.0, 8.0])) == pytest.approx([1, 2])


@pytest.mark.parametrize(
    ("outcome", "reason"),
    [
        (ModuleNotFoundError(), "is not installed"),
        (ImportError("libcholmod.so.5"), "does not load (libcholmod.so.5)"),
        (library(), "failed its self-check (AttributeError"),
        (library(CholeskyFactor=Deaf), "failed its self-check (ArithmeticError: a downdate"),
    ],
)
def test_a_broken_library_is_set_aside_with_its_reason(install, outcome, reason):
    install(outcome)
    problem = planted.optimal(30, 20).problem
    assert reason in describe_backends()["CHOLMOD"]
    result = sparseqp.solve(problem)
    assert result.status == "optimal"
    assert "CHOLMOD" not in result.linear_solver
    with pytest.raises(sparseqp.InputError, match="scikit-sparse"):
        sparseqp.solve(problem, linear_solver="cholmod")


def test_printing_is_off_for_the_length_of_a_call(monkeypatch):
    printer = [1234]
    functions = {
        "SuiteSparse_config_printf_func_get": lambda: printer[-1],
        "SuiteSparse_config_printf_func_set": lambda pointer: printer.append(pointer.value),
    }
    monkeypatch.setattr(cholmod, "_function", lambda _, name: functions.get(name))
    with cholmod._subdued(library()):
        assert printer[-1] is None
    assert printer[-1] == 1234
