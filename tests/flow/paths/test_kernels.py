"""Each compiled loop of the master against a plain statement of it."""

import numpy as np
import pytest
import scipy.sparse as sp

from sparseqp import Settings
from sparseqp.driver.run import Run
from sparseqp.flow.paths import newton
from sparseqp.flow.paths._kernels import (
    SparseColumns,
    add_schur_complement,
    equilibrate,
    share_out,
    subtract_means,
)

FIRST = np.array([0, 2, 7, 10], np.int32)
OWNS = (np.arange(3)[:, None] == np.searchsorted(FIRST, np.arange(13), "right") - 1) * 1.0


def random_columns(rng):
    """Ten paths of three demands, and three more columns, on six rows."""
    return rng.integers(-2, 3, (13, 6)) * (rng.random((13, 6)) < 0.6) * 1.0


def schur(columns, first, weight):
    out = np.zeros((columns.shape[1],) * 2)
    add_schur_complement(SparseColumns(sp.csr_array(columns)), first, weight, out)
    return out


@pytest.mark.parametrize("seed", range(5))
def test_schur_complement_eliminates_the_demand_rows(seed):
    rng = np.random.default_rng(seed)
    columns, weight = random_columns(rng), 10 ** rng.uniform(-3, 1, 13) * OWNS.sum(axis=0)
    mixed = OWNS * weight @ columns
    expected = columns.T * weight @ columns - mixed.T / (OWNS @ weight) @ mixed
    assert schur(columns, FIRST, weight) == pytest.approx(np.tril(expected))


def test_schur_complement_keeps_a_light_path_beside_a_heavy_one():
    out = schur(np.array([[0.0], [1.0]]), FIRST[:2], np.array([1e-12, 1e12]))
    assert out[0, 0] == pytest.approx(1e-12, rel=1e-12, abs=0)


def test_a_joint_demand_is_shared_out_with_few_splits():
    out, amounts = np.empty(8), np.array([5.0, 3, 2, 1])
    share_out(
        np.array([0, 2, 4], np.int32), np.array([6.0, 4, 0, 1]), np.array([0, 3, 4]), amounts, out
    )
    assert out.tolist() == [1, 4, 3, 0, 2, 0, 0, 1]


@pytest.mark.parametrize("threads", [1, 3])
def test_cholesky_by_panels(monkeypatch, threads):
    monkeypatch.setattr(newton, "PART_FLOPS", 1)
    root = np.random.default_rng(0).normal(size=(130, 150))
    factor = np.asfortranarray(matrix := root @ root.T)
    with Run(Settings(threads=threads)):
        assert newton.cholesky(factor)
        assert not newton.cholesky(np.diag(np.r_[np.ones(60), -1]).T)
    assert np.triu(factor).T @ np.triu(factor) == pytest.approx(matrix)


def test_subtract_means():
    weight, values = np.random.default_rng(0).random((2, 13))
    expected = values - OWNS @ (weight * values) / (OWNS @ weight) @ OWNS
    subtract_means(FIRST, weight, values)
    assert values == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(5))
def test_equilibrate_descends_to_equal_lengths(seed):
    rng = np.random.default_rng(seed)
    columns, owns = random_columns(rng)[:10], OWNS[:, :10]
    cost, start, stiffness = rng.random(10), rng.random(10), rng.uniform(0.5, 2, 6)
    base = rng.normal(size=6)
    flow, pressure = start.copy(), base.copy()
    lines, order = SparseColumns(sp.csr_array(columns)), np.array([2, 0, 1], np.int32)
    values, waste = [], np.empty(3)
    for _ in range(500):
        values.append(cost @ flow + np.maximum(pressure, 0) ** 2 @ (0.5 / stiffness))
        equilibrate(lines, FIRST, order, cost, stiffness, flow, pressure, waste)

    assert np.diff(values).max() <= 1e-14
    assert flow.min() >= 0
    assert owns @ flow == pytest.approx(owns @ start)
    assert pressure == pytest.approx(base + stiffness * ((flow - start) @ columns))
    length = cost + columns @ np.maximum(pressure, 0)
    shortest = np.minimum.reduceat(length, FIRST[:-1]) @ owns
    assert flow @ (length - shortest) <= 1e-6
    assert abs(waste).max() <= 1e-5
