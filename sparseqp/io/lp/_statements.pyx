"""Gather the parser's mentions into the arrays of a problem. A mention is known by its index."""

cimport cython
from libc.math cimport INFINITY, isfinite
from libc.stdint cimport int64_t

from sparseqp.io._words cimport hash_table, slot
from sparseqp.io.lp._parser cimport (
    BINARY, CONSTANT, FACTOR, GENERAL, HEADING, LOWER_BOUND, LOWER_LIMIT, ROW_NAME, SEMICONTINUOUS,
    TERM, UPPER_BOUND, UPPER_LIMIT, Mention, parse,
)

import numpy as np

from sparseqp.io.contents import Bounds
from sparseqp.io.words import Words
from sparseqp.model import arrays

cdef double NO_LIMIT = arrays.INFINITY


@cython.final
cdef class Statements:
    """What a text says. Columns are in the order of their first mention."""

    cdef readonly list labelled  # the rows that have a label
    cdef readonly list factors, products  # each product's two columns, and its coefficient twice
    cdef readonly object columns, labels, q, l, u, bounds
    cdef readonly double constant
    cdef readonly int sign
    cdef object source
    cdef bytearray table
    cdef const char* text
    cdef Mention* mentions
    cdef Py_ssize_t count
    cdef int[::1] column  # of each mention of a variable

    def __init__(self, source):
        self.source, self.text = source, source.text
        self.table, m, self.sign = parse(source)
        self.mentions = <Mention*> <char*> self.table
        self.count = len(self.table) // sizeof(Mention)
        self.number_columns()
        self.check_columns()
        self.gather_objective()
        self.gather_rows(m)
        self.gather_bounds()

    cdef number_columns(self):
        cdef Py_ssize_t k, n = 0
        cdef int64_t* found
        cdef int64_t[::1] table = None
        spans = np.empty((self.count + 1, 2), np.int64)
        cdef int64_t[:, ::1] span = spans
        self.column = np.empty(self.count, np.intc)
        for k in range(self.count):
            if self.mentions[k].role >= ROW_NAME:
                continue
            if table is None or 2 * n > len(table):
                table = hash_table(self.text, &span[0, 0], n, 4 * n + 100)
            span[n, 0], span[n, 1] = self.mentions[k].start, self.mentions[k].end
            found = slot(self.text, &span[0, 0], &table[0], len(table) - 1, &span[n, 0])
            if found[0] < 0:
                found[0], n = n, n + 1
            self.column[k] = found[0]
        self.columns = Words(self.source, spans[:n])

    cdef check_columns(self):
        cdef Py_ssize_t k
        cdef list headings = []
        cdef bytearray has_term = bytearray(len(self.columns))
        for k in range(self.count):
            if self.mentions[k].role in (TERM, FACTOR):
                has_term[self.column[k]] = True
            elif self.mentions[k].role == HEADING:
                headings.append(k)
        if headings:
            words = self.words(headings)
            words.refuse(
                words.find(self.columns) >= 0,
                "{} may be a variable or a heading; rename the variable",
            )
        if (k := has_term.find(0)) >= 0:
            self.columns[k : k + 1].note(
                True,
                "{} is in no row and not in the objective; it becomes a variable, "
                "unless you correct it",
            )

    cdef gather_objective(self):
        cdef Py_ssize_t k = 0
        cdef list constants = []
        self.q, self.factors, self.products = np.zeros(len(self.columns)), [], []
        cdef double[::1] q = self.q
        while k < self.count and self.mentions[k].row < 0:
            if self.mentions[k].role == TERM:
                q[self.column[k]] += self.mentions[k].value
            elif self.mentions[k].role == FACTOR:
                self.factors.append(self.column[k])
                self.products.append(self.mentions[k].value)
            elif self.mentions[k].role == CONSTANT:
                self.constant += self.mentions[k].value
                constants.append(k)
            k += 1
        if constants:
            words, names = self.words(constants), set(self.columns.strings())
            words.note(
                [word.lstrip("0123456789.") in names for word in words.strings()],  # as in 2e1
                "{} is read as one number; put a blank before the variable",
            )

    cdef gather_rows(self, Py_ssize_t m):
        cdef Py_ssize_t k
        cdef Mention said
        cdef list labels = [], constants = []
        self.l, self.u, self.labelled = np.empty(m), np.empty(m), []
        cdef double[::1] l = self.l, u = self.u
        l[:], u[:] = -INFINITY, INFINITY
        for k in range(self.count):
            said = self.mentions[k]
            if said.role == ROW_NAME:
                labels.append(k)
                self.labelled.append(said.row)
            elif said.role == CONSTANT and said.row >= 0 and said.value:
                constants.append(k)
            elif said.role == LOWER_LIMIT and said.value < NO_LIMIT:
                l[said.row] = said.value
            elif said.role == UPPER_LIMIT and said.value > -NO_LIMIT:
                u[said.row] = said.value
            elif said.role in (LOWER_LIMIT, UPPER_LIMIT):
                self.refuse(k, "no point can meet a right-hand side of {}; give a finite one")
        self.labels = self.words(labels)
        self.note(
            constants,
            "the constant {} is moved to the right-hand side; HiGHS would drop it, so move it",
        )

    cdef gather_bounds(self):
        cdef Py_ssize_t j, k, n = len(self.columns)
        cdef list floors = [-1] * n, ceilings = [-1] * n  # the mention that gives each bound
        cdef list integer = [], semicontinuous = [], negative = []
        for k in range(self.count):
            if self.mentions[k].role == LOWER_BOUND:
                self.give_bound(floors, k, 1)
            elif self.mentions[k].role == UPPER_BOUND:
                self.give_bound(ceilings, k, -1)
            elif self.mentions[k].role in (BINARY, GENERAL):
                integer.append(k)
            elif self.mentions[k].role == SEMICONTINUOUS:
                semicontinuous.append(k)
        self.bounds = Bounds(
            np.empty(n), np.empty(n), self.words(integer), self.words(semicontinuous)
        )
        cdef double[::1] lower = self.bounds.lower, upper = self.bounds.upper
        for j in range(n):
            lower[j], upper[j] = self.value(floors[j], 0), self.value(ceilings[j], INFINITY)
            # PuLP leaves out a lower bound of 0 even here, and CPLEX and HiGHS keep it.
            if upper[j] < 0 and floors[j] < 0:
                negative.append(ceilings[j])
        self.note(
            negative,
            "{} has a negative upper bound and the default lower bound 0; for none, write -inf <=",
        )
        for k in integer:
            if self.mentions[k].role == BINARY:
                j = self.column[k]
                lower[j], upper[j] = max(lower[j], 0), min(upper[j], 1)

    cdef give_bound(self, list given, Py_ssize_t k, double sign):
        """A bound may replace an infinite one, as after ``x free``."""
        cdef Py_ssize_t earlier = given[self.column[k]]
        cdef double old = self.value(earlier, INFINITY)
        if sign * self.mentions[k].value >= NO_LIMIT:
            self.refuse(k, "no number meets this bound on {}; give a finite one")
        if isfinite(old) and old != self.mentions[k].value:
            self.refuse(earlier, "{} has two values for one bound; keep one")
        given[self.column[k]] = k

    def join(self, list pairs):
        """Make one row of each given row and the next, if they have the same terms; list those."""
        cdef Py_ssize_t i, k
        cdef dict terms = {i + half: [] for i in pairs for half in (0, 1)}
        for k in range(self.count):
            if self.is_entry(k) and (row := terms.get(self.mentions[k].row)) is not None:
                row.append((self.column[k], self.mentions[k].value))
        joined = [i for i in pairs if sorted(terms[i]) == sorted(terms[i + 1])]
        cdef double[::1] l = self.l, u = self.u
        kept = np.ones(len(l), bool)
        for i in joined:
            l[i], u[i], kept[i + 1] = max(l[i], l[i + 1]), min(u[i], u[i + 1]), False
        self.l, self.u = self.l[kept], self.u[kept]
        cdef int[::1] position = np.where(kept, kept.cumsum() - 1, -1).astype(np.intc)
        for k in range(self.count):
            if self.is_entry(k):
                self.mentions[k].row = position[self.mentions[k].row]
        return joined

    def matrix(self):
        """A. A repeated term is a repeated entry, which `Problem` sums."""
        cdef Py_ssize_t j, k, n = len(self.columns)
        indptr = np.zeros(n + 2, np.intc)
        cdef int[::1] start = indptr
        for k in range(self.count):
            if self.is_entry(k):
                start[self.column[k] + 2] += 1
        for j in range(n):
            start[j + 2] += start[j + 1]
        data, indices = np.empty(start[n + 1]), np.empty(start[n + 1], np.intc)
        cdef double[::1] values = data
        cdef int[::1] rows = indices
        # Filling column j moves start[j + 1] from the start of that column to its end.
        for k in range(self.count):
            if self.is_entry(k):
                j = self.column[k] + 1
                rows[start[j]], values[start[j]] = self.mentions[k].row, self.mentions[k].value
                start[j] += 1
        return arrays.csc(data, indices, indptr[: n + 1], (len(self.l), n))

    cdef inline bint is_entry(self, Py_ssize_t k) noexcept:
        cdef Mention* said = self.mentions + k
        return said.role == TERM and said.row >= 0 and said.value != 0

    cdef inline double value(self, Py_ssize_t k, double absent) noexcept:
        return absent if k < 0 else self.mentions[k].value

    cdef words(self, list chosen):
        cdef Py_ssize_t i, k
        cdef int64_t[:, ::1] span
        spans = np.empty((len(chosen), 2), np.int64)
        if chosen:
            span = spans
            for i, k in enumerate(chosen):
                span[i, 0], span[i, 1] = self.mentions[k].start, self.mentions[k].end
        return Words(self.source, spans)

    cdef refuse(self, Py_ssize_t k, str message):
        self.words([k]).refuse(True, message)

    cdef note(self, list doubtful, str message):
        if doubtful:
            self.words(doubtful[:1]).note(True, message)
