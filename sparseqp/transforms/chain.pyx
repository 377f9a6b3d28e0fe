"""Presolve and scaling, one after the other."""

cimport cython
cimport numpy as cnp

from sparseqp.model.compiled.buffers cimport doubles, new_vector

from sparseqp.model.residuals import Point
from sparseqp.transforms.presolve import presolve

cnp.import_array()


@cython.final
cdef class Chain:
    """The user's problem, its presolved form, and the scaled one that a method works on."""

    def __init__(self, original, bint use_presolve, bint fitted_units=False):
        self.original = self.reduced = original
        self.presolved = presolve(original) if use_presolve else None
        if self.presolved is not None:
            self.reduced, self.reduction = self.presolved.problem, self.presolved.reduction
            self.storage = new_vector(2 * <Py_ssize_t>self.reduction.n + self.reduction.m)
            self.unscaled = doubles(self.storage, len(self.storage))
        self.scaling = Scaling(self.reduced, fitted_units)
        self.working = self.scaling.problem

    def undo(self, point):
        """A point of the working problem, as one of the original."""
        point = self.scaling.undo(point)
        return self.presolved.undo(point) if self.presolved else point

    cdef void undo_into(
        self, const double* x, const double* y, const double* z, double* values, double* multipliers
    ) noexcept nogil:
        """As `undo`, into n + m values that begin with x, and the multipliers (z, y)."""
        cdef double* unscaled = self.unscaled
        cdef Py_ssize_t n = self.scaling.n
        if self.reduction is None:
            self.scaling.undo_into(x, y, z, values, multipliers)
        else:
            self.scaling.undo_into(x, y, z, unscaled, unscaled + n)
            self.reduction.undo_into(
                unscaled, unscaled + 2 * n, unscaled + n, True, values, multipliers
            )

    def undo_farkas(self, y, z):
        """The row multipliers of a Farkas vector of the working problem, on the original."""
        _, y, z = self.scaling.undo(Point(z, y, z))
        return self.presolved.undo_farkas(y, z)[0] if self.presolved else y

    def undo_ray(self, ray):
        ray = ray * self.scaling.columns
        return self.presolved.undo_ray(ray) if self.presolved else ray

    def reduce(self, point):
        return self.scaling.reduce(self.presolved.reduce(point) if self.presolved else point)
