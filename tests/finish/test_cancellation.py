import numpy as np

from sparseqp import Problem
from sparseqp.finish.cancellation import with_exact_product
from sparseqp.model.residuals import Point, measure


def test_an_exact_product_passes_over_the_stored_zeros_of_a_relaxation():
    problem = Problem(P=[[3, 1], [1, 3]], q=[0, 0])
    problem.P.data[1:3] = 0.0
    point = Point(np.array([2.0**52 - 0.5, 1.25]), np.zeros(0), np.zeros(2))
    rounded = with_exact_product(problem, point, measure(problem, point))
    assert rounded.x.tolist() == [2**52, 2]
