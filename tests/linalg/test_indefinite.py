import numpy as np
import pytest

from sparseqp.linalg import FactorizationError
from sparseqp.linalg.indefinite import IndefiniteSystem


@pytest.mark.parametrize("linear_solver", ["auto", "embedded"])
def test_inertia_and_solution_follow_the_values(linear_solver):
    rng, size = np.random.default_rng(0), 40
    rows, columns = np.sort(rng.integers(0, size, (2, 150)), axis=0)[::-1]
    rows, columns = np.append(rows, range(size)), np.append(columns, range(size))
    system = IndefiniteSystem(rows, columns, size, linear_solver)
    for _ in range(3):
        entries, rhs, lower = (
            rng.normal(size=len(rows)),
            rng.normal(size=size),
            np.zeros((size, size)),
        )
        np.add.at(lower, (rows, columns), entries)
        matrix = lower + np.tril(lower, -1).T
        assert system.factor(entries, np.full(size, 1e-6)) == (np.linalg.eigvalsh(matrix) < 0).sum()
        assert matrix @ system.solve(rhs, np.ones(size)) == pytest.approx(rhs, abs=1e-9)
    with pytest.raises(FactorizationError):
        system.factor(0 * entries, np.zeros(size))
