"""The equations of a working set, whose members change a few at a time."""

cimport cython
cimport numpy as cnp
from libc.string cimport memcmp, memset

from sparseqp.linalg.kernel cimport PINNED, Allowed, kernel_of
from sparseqp.linalg.modifiable.factor cimport substitute_present
from sparseqp.linalg.newton.regularisation cimport raised
from sparseqp.model.compiled.buffers cimport carve, columns_of, doubles, largest_of, new_vector
from sparseqp.model.compiled.products cimport (
    add_hessian_columns, add_multiple, add_products, column_product,
)

import numpy as np

from sparseqp.linalg.costs import COST
from sparseqp.linalg.errors import FactorizationError

cnp.import_array()

cdef double MODIFIED_ENTRY = COST.modified_entry, SOLVE_ENTRY = COST.solve_entry, PIVOT = COST.pivot
cdef double FEW = 0.25  # a share of members at which skipping the others beats the dense kernels
cdef double ROUGH = 1e-6  # the share of a residual that an iterative form may leave

cdef enum:
    FACTOR_ATTEMPTS = 4  # each with a hundred times the regularisation of the last


@cython.final
cdef class WorkingSystem(Refinable):
    """Solves with the rows and columns of ``K = [P, A'; A, 0]`` that are *members*.

    The members are the variables that may move and the rows that hold as equations. Vectors stack
    n entries on m, and a solution is zero outside the members. What is factored has a moderate
    regularisation, so any set has a factor, and a solve is a proximal step. A change of members
    modifies the factor or computes a new one, whichever is forecast to cost less.

    Parameters
    ----------
    form : Form
        It factors and solves; whoever else uses it must call `forget` afterwards.
    make_modifiable : callable or None
        Gives the `ModifiableFactor` of the form's LDL', if it has one.

    Attributes
    ----------
    spent, solve_cost, factor_cost : float
        Forecast nanoseconds: of all work so far, of a solve with its product, of a factorization.
    """

    def __init__(self, P, A, form, make_modifiable, double factor_entries=0):
        m, self.n = A.shape
        self.size, self.P, self.A, self.form = self.n + m, P, A, form
        self.hessian, self.constraints = columns_of(P, self.n), columns_of(A, self.n)
        self.kernel = kernel_of(form, self.size, self.size)
        self.make_modifiable, self.may_modify = make_modifiable, True
        self.ldl = None if make_modifiable is None else form.ldl
        self.storage = new_vector(3 * <Py_ssize_t>self.size)
        cdef double* free = doubles(self.storage, len(self.storage))
        self.work, self.residual = carve(&free, self.size), carve(&free, self.size)
        self.member = <unsigned char*>free
        self.regularisation = Regularisation(1e-8, 1e-8)
        cdef double entries = <double>self.hessian.start[self.n] + self.constraints.start[self.n]
        cdef double substitution = SOLVE_ENTRY * (factor_entries or entries) + PIVOT * self.size
        self.solve_cost = substitution + SOLVE_ENTRY * entries + PIVOT * self.size
        self.factor_cost = max(form.effort, 1) * substitution

    @property
    def can_modify(self):
        return self.may_modify and self.make_modifiable is not None

    @property
    def counts(self):
        return self.factorizations, self.updates, self.downdates

    def forget(self):
        """Have the next `select` compute a new factor."""
        self.is_factored = False

    def select(self, members):
        """Make these the members, given as a mask, or raise `FactorizationError`."""
        cdef const unsigned char[::1] wanted = np.ascontiguousarray(members, bool).view(np.uint8)
        if len(wanted) != self.size:
            raise ValueError(f"the mask needs {self.size} entries")
        cdef bint factored
        with nogil:
            factored = self.take(&wanted[0])
        if not factored:
            raise FactorizationError("no regularisation gives a factor")

    def times(self, stacked):
        """``(Px + A'y, Ax)`` for ``stacked = (x, y)``, members or not."""
        result = new_vector(self.size)
        self.multiply(doubles(stacked, self.size), doubles(result, self.size))
        return result

    def step(self, rhs):
        """One solve with the regularised factor."""
        result = new_vector(self.size)
        self.precondition(doubles(rhs, self.size), doubles(result, self.size))
        return result

    def solve(self, rhs, double accuracy=1e-14):
        """The solution without regularisation, and its residual over the largest entry of ``rhs``.

        Refinement aims at ``accuracy``. A residual far above it says that there is no solution.
        """
        result = new_vector(self.size)
        cdef const double* given = doubles(rhs, self.size)
        cdef double* solution = doubles(result, self.size)
        weights = new_vector(self.size)
        cdef double* weight = doubles(weights, self.size)
        cdef double error, size
        cdef int k
        with nogil:
            for k in range(self.size):
                solution[k], self.residual[k] = 0, given[k] if self.member[k] else 0
            size = largest_of(self.residual, self.size) + 1e-150
            for k in range(self.size):
                weight[k] = 1 / (accuracy * size)
            error = self.refine(solution, self.residual, weight, 1e3)
        return result, error * accuracy

    cdef int take(self, const unsigned char* wanted) except -1 nogil:
        """Make these the members. The answer is whether they have a factor."""
        if self.is_factored and not memcmp(wanted, self.member, self.size):
            return True
        if self.is_factored and self.may_modify and self.make_modifiable is not None:
            self.is_factored = False  # until the last change has gone well
            self.is_factored = self.modify(wanted)
        else:
            self.is_factored = False
        cdef int k
        self.members = 0
        for k in range(self.size):
            self.member[k] = wanted[k]
            self.members += wanted[k]
        return self.is_factored or self.refactor()

    cdef void regularise(self, Regularisation amounts) noexcept nogil:
        """Set the regularisation, which takes a new factor."""
        self.regularisation, self.is_factored = amounts, False

    cdef int modify(self, const unsigned char* wanted) except -1 nogil:
        """Whether modifying was the cheaper way, and left a sound factor."""
        if self.modifiable is None and self.spent + self.factor_cost < self.modifies_from:
            return False
        if self.modifiable is None:
            with gil:
                self.modifiable = self.make_modifiable()
        cdef double cost = 0
        cdef int k, freeing, before = self.modifiable.updates, changes = 0
        cdef bint sound = True
        for k in range(self.size):
            if wanted[k] != self.member[k]:
                cost += MODIFIED_ENTRY * self.modifiable.cost_of(k, wanted[k])
        if cost > self.factor_cost:
            return False
        self.spent, self.is_modified = self.spent + cost, True
        # Rows leave before the variables that they hold do, and come back after them.
        for k in range(self.size - 1, -1, -1):
            if sound and wanted[k] != self.member[k] and wanted[k] == (k < self.n):
                sound, changes = change(self, k, wanted[k]), changes + 1
        for k in range(self.size):
            if sound and wanted[k] != self.member[k] and wanted[k] != (k < self.n):
                sound, changes = change(self, k, wanted[k]), changes + 1
        self.updates += self.modifiable.updates - before
        self.downdates += changes - (self.modifiable.updates - before)
        return sound

    cdef int refactor(self) except -1 nogil:
        cdef int k
        for _ in range(FACTOR_ATTEMPTS):
            for k in range(self.size):
                self.work[k] = (
                    PINNED if not self.member[k]
                    else self.regularisation.primal if k < self.n else self.regularisation.dual
                )
            self.factorizations += 1
            self.spent += self.factor_cost
            if self.kernel.decompose(self.work):
                self.is_factored, self.is_modified = True, False
                return True
            self.regularisation = raised(self.regularisation)
        return False

    cdef int precondition(self, const double* residual, double* correction) except -1 nogil:
        cdef int k
        self.spent += self.solve_cost
        if self.ldl is not None and self.members < FEW * self.size:
            substitute_present(self.ldl, residual, correction, self.work)
            return 0
        for k in range(self.size):
            self.work[k] = residual[k] if self.member[k] else 0
        cdef double allowed = ROUGH * largest_of(self.work, self.size) + 1e-100
        self.kernel.substitute(self.work, correction, Allowed(allowed, allowed))
        for k in range(self.size):
            correction[k] = correction[k] if self.member[k] else 0
        return 0

    cdef int apply(self, const double* vector, double* image) except -1 nogil:
        cdef int k
        self.multiply(vector, image)
        for k in range(self.size):
            image[k] = image[k] if self.member[k] else 0
        return 0

    cdef void multiply(self, const double* vector, double* image) noexcept nogil:
        """``(Px + A'y, Ax)``. The columns of P whose variables are zero are passed over."""
        cdef int n = self.n
        memset(image, 0, self.size * sizeof(double))
        add_hessian_columns(self.hessian, n, vector, image)
        add_products(self.constraints, n, vector, vector + n, image + n, image)

    cdef void add_up_terms(self, const double* vector, double* terms) noexcept nogil:
        """``|K| |vector|``."""
        cdef int j, n = self.n
        memset(terms, 0, self.size * sizeof(double))
        memset(self.work, 0, self.size * sizeof(double))
        for j in range(n):
            if vector[j]:
                add_multiple(self.hessian, j, vector[j], self.work, terms)
            terms[j] += column_product(self.constraints, j, vector + n)[1]
            add_multiple(self.constraints, j, vector[j], self.work + n, terms + n)

    cdef void add_column(self, int j, double factor, double* image) noexcept nogil:
        """Add a multiple of a variable's column of K."""
        add_multiple(self.hessian, j, factor, image, self.work)
        add_multiple(self.constraints, j, factor, image + self.n, self.work)


cdef inline int change(WorkingSystem system, int k, bint joins) except -1 nogil:
    if not joins:
        return system.modifiable.remove(k)
    cdef Regularisation amounts = system.regularisation
    return system.modifiable.insert(k, amounts.primal if k < system.n else -amounts.dual)
