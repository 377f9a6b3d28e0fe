import numpy as np
import scipy.sparse as sp

from sparseqp.bench import planted
from sparseqp.model.residuals import Point, Residuals, measure
from sparseqp.transforms.scaling import Scaling
from tests.model.test_checks import random_point


def test_norms_come_near_one():
    scaling = Scaling(problem := planted.optimal(40, 30, rank=0, decades=5).problem)
    expected = sp.diags_array(scaling.rows) @ problem.A @ sp.diags_array(scaling.columns)
    assert np.array_equal(scaling.problem.A.toarray(), expected.toarray())
    for axis in (0, 1):
        norms = np.abs(expected.toarray()).max(axis)
        assert ((norms == 0) | (norms > 0.25) & (norms < 4)).all()


def test_the_optimum_maps_to_the_optimum():
    problem, *point, _ = planted.optimal(40, 30, decades=3)
    scaling = Scaling(problem)
    scaled = scaling.reduce(Point(*point))
    assert measure(scaling.problem, scaled).error(0, 1e-12) < 1
    assert all(map(np.array_equal, scaling.undo(scaled), point))


def test_measuring_in_scaled_form_changes_no_bit():
    problem = planted.optimal(40, 30, decades=3).problem
    scaling, point = Scaling(problem), random_point(problem, 0)
    scaled, plain = (
        Residuals.of(scaling.gauge(0).measure(*point)),
        measure(problem, scaling.undo(point)),
    )
    assert (scaled, vars(scaled)) == (plain, vars(plain))
