"""How compiled code factors and solves, with a back end or a form, whatever that is written in."""

cimport numpy as cnp
from libc.math cimport INFINITY

from sparseqp.model.compiled.buffers cimport copy, copy_of, doubles, new_vector

from collections import namedtuple

from sparseqp.linalg.errors import FactorizationError

cnp.import_array()

globals()["PINNED"] = PINNED
Accuracy = namedtuple("Accuracy", ["dual", "primal"], module=__name__)
Accuracy.__doc__ = "The largest residuals that a solution may leave in the two blocks of equations."


cdef class Kernel:
    """Something that factors and solves without the GIL."""

    cdef int decompose(self, const double* values) except -1 nogil:
        """Whether these values have a factor."""
        raise NotImplementedError

    cdef int substitute(self, const double* rhs, double* solution, Allowed allowed) except -1 nogil:
        """Solve with the factor. Only an iterative solve looks at what is allowed."""
        raise NotImplementedError

    def factor(self, values):
        cdef const double* given = doubles(values, self.inputs)
        cdef bint factored
        with nogil:
            factored = self.decompose(given)
        if not factored:
            raise FactorizationError("the inertia is wrong")

    def solve(self, rhs):
        result = new_vector(self.size)
        cdef const double* given = doubles(rhs, self.size)
        cdef double* solution = doubles(result, self.size)
        with nogil:
            self.substitute(given, solution, Allowed(INFINITY, INFINITY))
        return result


cdef class Interpreted(Kernel):
    """Stands for a factor or a form that lives in Python."""

    cdef object solver
    cdef bint takes_accuracy

    cdef int decompose(self, const double* values) except -1 nogil:
        with gil:
            try:
                self.solver.factor(copy_of(values, self.inputs))
            except FactorizationError:
                return False
            return True

    cdef int substitute(self, const double* rhs, double* solution, Allowed allowed) except -1 nogil:
        with gil:
            given = copy_of(rhs, self.size)
            if self.takes_accuracy:
                result = self.solver.solve_within(given, Accuracy(allowed.dual, allowed.primal))
                self.exhausted = self.solver.exhausted
            else:
                result = self.solver.solve(given)
            copy(solution, doubles(result, self.size), self.size)
            return 0


cdef Kernel kernel_of(object solver, Py_ssize_t inputs, int size):
    """The ``kernel`` of a factor or a form, or else one that calls it."""
    if solver.kernel is not None:
        return solver.kernel
    cdef Interpreted kernel = Interpreted()
    kernel.solver, kernel.inputs, kernel.size = solver, inputs, size
    kernel.takes_accuracy = hasattr(solver, "solve_within")
    return kernel
