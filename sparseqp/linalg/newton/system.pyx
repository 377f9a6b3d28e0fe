"""The Newton system as the methods see it, from Python or without the GIL.

Vectors stack n entries for the variables on m for the rows; ``diagonal`` stacks h on w.
"""

cimport cython
cimport numpy as cnp
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs
from libc.string cimport memset

from sparseqp.linalg.kernel cimport kernel_of
from sparseqp.linalg.newton.regularisation cimport adapted, are_near, initial, raised
from sparseqp.model.compiled.buffers cimport (
    carve, columns_of, copy, copy_of, doubles, largest_of, new_vector,
)
from sparseqp.model.compiled.products cimport add_hessian_product, add_products
from sparseqp.model.compiled.simd cimport Peak, height_of, higher, norm_of, wide

import numpy as np

from sparseqp.linalg.errors import FactorizationError

cnp.import_array()

cdef double DEFAULT_ACCURACY = 1e-10  # relative to the right-hand side
cdef double USELESS = 30  # a solution that misses its tolerance by this factor calls for a new factor
cdef double TRUSTED = 0.1  # after an error this small, more solves with that tolerance go unchecked

cdef enum:
    FACTOR_ATTEMPTS = 6  # each with a hundred times the regularisation of the last
    ALL_SHORTCUTS = -1
    PATIENCE = 2  # useless factors in a row, after which another form gets its chance

cdef enum Recovery:  # the stages, in order
    REFRESH_FACTOR, REPLACE_FORM


@cython.final
cdef class NewtonSystem(Refinable):
    """Solves with ``K = [P + diag(h), A'; A, -diag(w)]``, for h and w that change and may be 0.

    A regularised K is factored, and solutions are refined against the true one. If that stalls, the
    regularisation changes, and after that the form.

    Parameters
    ----------
    forms : iterator of Form
        The form to use, then those to fall back on.
    """

    def __init__(self, P, A, forms):
        m, self.n = A.shape
        self.size, self.P, self.A, self.forms = self.n + m, P, A, forms
        self.hessian, self.constraints = columns_of(P, self.n), columns_of(A, self.n)
        self.storage = new_vector(4 * <Py_ssize_t>self.size)
        cdef double* free = doubles(self.storage, len(self.storage))
        self.diagonal, self.work = carve(&free, self.size), carve(&free, self.size)
        self.residual, self.candidate = carve(&free, self.size), carve(&free, self.size)
        self.use(next(forms))

    def reset(self):
        """Forget all but the analysis."""
        self.factorizations = self.solves = self.updates = self.downdates = 0
        self.wanted, self.useless_factors, self.kernel.shortcuts = initial(), 0, ALL_SHORTCUTS

    def load(self, P, A):
        """Take new values on the same patterns."""
        if P is self.P and A is self.A:
            return
        if not (np.array_equal(P.data, self.P.data) and np.array_equal(A.data, self.A.data)):
            self.P, self.A = P, A
            self.hessian, self.constraints = columns_of(P, self.n), columns_of(A, self.n)
            self.form.load(P, A)

    def times(self, stacked):
        """``(Px + A'y, Ax)`` for ``stacked = (x, y)``."""
        result = new_vector(self.size)
        self.multiply(doubles(stacked, self.size), doubles(result, self.size))
        return result

    def factor(self, diagonal, regularisation=None):
        """Prepare to solve for ``diagonal = (h, w)``, optionally with what to add to h and to w."""
        cdef const double* given = doubles(diagonal, self.size)
        if regularisation is not None:
            self.wanted.primal, self.wanted.dual = regularisation
        with nogil:
            self.factor_for(given)

    def update_diagonal(self, changed, values):
        """Change some entries of the diagonal by modifying the factor, if the form can.

        If it cannot, or a new factor is cheaper, the answer is false and `factor` must follow.
        """
        self.storage[:self.size][changed] = values
        self.shift_diagonal()
        done = self.form.modify(changed, copy_of(self.work, self.size))
        if done is None:
            return False
        self.modified, self.trusted = True, Allowed(0, 0)
        self.updates += done[0]
        self.downdates += done[1]
        return True

    def solve(self, rhs, tolerance=None, bint insist=True):
        """The best ``(dx, dy)`` that can be had for a stacked right-hand side.

        Unless ``insist`` is false, a useless solution leads to a new factorization.
        """
        result = new_vector(self.size)
        cdef const double* given = doubles(rhs, self.size)
        cdef double* solution = doubles(result, self.size)
        cdef Allowed allowed
        if tolerance is None:
            allowed.dual = allowed.primal = DEFAULT_ACCURACY * largest_of(given, self.size) + 1e-100
        else:
            allowed.dual, allowed.primal = tolerance
        if tolerance is None or tolerance is not self.last_tolerance:
            self.trusted = Allowed(0, 0)
        self.last_tolerance = tolerance
        with nogil:
            self.solve_into(given, solution, allowed, insist)
        return result

    cdef int factor_for(self, const double* diagonal, bint rough=False) except -1 nogil:
        """A ``rough`` factor is for solves that need few digits. It is replaced if one misses."""
        self.rough = rough
        copy(self.diagonal, diagonal, self.size)
        return self.refactor()

    cdef int solve_into(
        self, const double* rhs, double* solution, Allowed allowed, bint insist
    ) except -1 nogil:
        self.allowed = allowed
        if allowed.dual == self.trusted.dual and allowed.primal == self.trusted.primal:
            return self.precondition(rhs, solution)
        insist = insist and not self.recovery_failed
        cdef double error = self.solve_refined(rhs, solution, insist and not self.kernel.taken)
        if error > 1 and self.kernel.taken:
            self.kernel.shortcuts &= ~(self.kernel.taken & -self.kernel.taken)  # the lowest bit
            self.refactor()
            return self.solve_into(rhs, solution, allowed, insist)
        if insist and self.kernel.exhausted and self.next_form():
            self.refactor()
            return self.solve_into(rhs, solution, allowed, True)
        if error <= USELESS:
            self.useless_factors = 0
        elif insist:
            error = self.recover(rhs, solution, error)
        if error == INFINITY:
            with gil:
                raise FactorizationError("the solution is not finite")
        return 0

    cdef void multiply(self, const double* vector, double* image) noexcept nogil:
        """``(Px + A'y, Ax)``."""
        cdef int n = self.n
        memset(image, 0, self.size * sizeof(double))
        add_hessian_product(self.hessian, n, vector, image)
        add_products(self.constraints, n, vector, vector + n, image + n, image)

    cdef int apply(self, const double* vector, double* image) except -1 nogil:
        self.multiply(vector, image)
        add_diagonal(self, vector, image)
        return 0

    cdef int precondition(self, const double* residual, double* correction) except -1 nogil:
        self.solves += 1
        return self.kernel.substitute(residual, correction, self.allowed)

    cdef int use(self, form) except -1:
        self.form, self.kernel = form, kernel_of(form, self.size, self.size)
        self.effort, self.direct = form.effort, form.direct
        self.wanted, self.useless_factors, self.kernel.shortcuts = initial(), 0, ALL_SHORTCUTS
        return 0

    cdef int refactor(self) except -1 nogil:
        cdef bint factored
        self.has_adapted = self.modified = self.recovery_failed = False
        self.trusted = Allowed(0, 0)
        while True:
            for _ in range(FACTOR_ATTEMPTS):
                self.applied = self.wanted
                self.factorizations += 1
                self.shift_diagonal()
                self.kernel.rough = self.rough
                factored = self.kernel.decompose(self.work)
                self.kernel.rough = False
                if factored:
                    return 0
                self.wanted = raised(self.applied)
            if not self.next_form():
                with gil:
                    raise FactorizationError("no regularisation gives a factor")

    cdef int next_form(self) except -1 with gil:
        self.cut_short = True
        form = next(self.forms, None)
        self.cut_short = False
        if form is not None:
            form.load(self.P, self.A)
            self.use(form)
        return form is not None

    cdef void shift_diagonal(self) noexcept nogil:
        """Write the regularised diagonal to ``work``."""
        cdef int i
        for i in range(self.n):
            self.work[i] = self.diagonal[i] + self.applied.primal
        for i in range(self.n, self.size):
            self.work[i] = self.diagonal[i] + self.applied.dual

    cdef double solve_refined(
        self, const double* rhs, double* solution, bint stubborn
    ) except -1 nogil:
        """Returns the residual as a multiple of what is allowed."""
        cdef int i, n = self.n
        cdef double dual, primal
        cdef double* residual = self.residual
        self.precondition(rhs, solution)
        self.apply(solution, residual)
        find_residual(rhs, residual, n, &dual)
        find_residual(rhs + n, residual + n, self.size - n, &primal)
        if dual + primal == INFINITY:
            return INFINITY
        cdef double error = max(dual / self.allowed.dual, primal / self.allowed.primal)
        if error > 1 or not self.has_adapted:
            self.adapt(solution, error > 1 and not self.kernel.taken)
        if error <= 1 or self.kernel.exhausted:
            self.trusted = self.allowed if error <= TRUSTED and self.direct else Allowed(0, 0)
            return error
        for i in range(self.size):
            self.work[i] = 1 / (self.allowed.dual if i < n else self.allowed.primal)
        return self.refine(solution, residual, self.work, USELESS if stubborn else INFINITY)

    cdef wide adapt(self, const double* solution, bint missed) noexcept nogil:
        """Choose the next regularisation from the solution, and from its residual if that missed."""
        cdef int i, n = self.n
        cdef double dual_rounding = 0, primal_rounding = 0
        for i in range(n if missed else 0):
            dual_rounding = max(
                dual_rounding, fabs(self.residual[i] - self.applied.primal * solution[i])
            )
        for i in range(n, self.size if missed else n):
            primal_rounding = max(
                primal_rounding, fabs(self.residual[i] + self.applied.dual * solution[i])
            )
        self.wanted.primal = adapted(
            self.applied.primal, self.allowed.dual, norm_of(solution, n),
            primal_rounding / self.allowed.primal,
        )
        self.wanted.dual = adapted(
            self.applied.dual, self.allowed.primal, norm_of(solution + n, self.size - n),
            dual_rounding / self.allowed.dual,
        )
        self.has_adapted = True

    cdef double recover(self, const double* rhs, double* solution, double error) except -1 nogil:
        """Try new factors until one gives a useful solution, and keep the best that was seen."""
        cdef double miss
        cdef int stage
        for stage in range(REPLACE_FORM + 1):
            if self.applies(stage):
                self.refactor()
                miss = self.solve_refined(rhs, self.candidate, True)
                if miss < error:
                    copy(solution, self.candidate, self.size)
                    error = miss
                if miss <= USELESS:
                    return error
        self.recovery_failed = True
        return error

    cdef int applies(self, int stage) except -1 nogil:
        if stage == REFRESH_FACTOR:  # if updates have worn it, or it is badly regularised
            return self.modified or not are_near(self.wanted, self.applied)
        self.useless_factors += 1
        return self.useless_factors >= PATIENCE and self.next_form()


cdef wide add_diagonal(NewtonSystem system, const double* vector, double* image) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(system.n):
        image[i] += system.diagonal[i] * vector[i]
    for i in range(system.n, system.size):
        image[i] -= system.diagonal[i] * vector[i]


cdef wide find_residual(const double* rhs, double* image, Py_ssize_t size, double* norm) noexcept nogil:
    """Turn an image into its residual, less what may be only the rounding of one large term."""
    cdef Py_ssize_t i
    cdef Peak peak = 0
    cdef double miss
    for i in range(size):
        miss = rhs[i] - image[i]
        miss = image[i] = 0 if fabs(miss) < 9 * DBL_EPSILON * fabs(rhs[i]) else miss
        peak = higher(peak, fabs(miss))
    norm[0] = height_of(peak)
