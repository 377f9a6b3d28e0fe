"""The grammar of the LP format. Parsing lists what the text says of each name, in its order."""

cimport cython
from cpython.bytearray cimport PyByteArray_Resize
from libc.math cimport INFINITY, isinf

from sparseqp.io.lp._tokens cimport (
    ARROW, CLOSE, END_OF_TEXT, EQUAL, GREATER, INFINITE, LABEL, LESS, MINUS, NAME, NUMBER, OPEN,
    PLUS, POWER, SLASH, STRAY, TIMES, Kind, Token, scan, spells, value_of,
)

import re

import numpy as np

from sparseqp.io.contents import ONLY_LINEAR
from sparseqp.io.lp.keywords import HEADINGS
from sparseqp.io.words import Words

LISTS = {"binary": BINARY, "general": GENERAL, "semi-continuous": SEMICONTINUOUS}
QUADRATIC_FORM = "write the quadratic part like [ x ^ 2 + 4 x * y ] / 2"
cdef str NO_BOUND = "{} is unexpected; write a bound like 0 <= x <= 5, x >= -2, x = 1 or x free"
_HEADING = re.compile(
    "({})(?![^\\s\\\\])".format(
        "|".join(re.escape(one).replace("\\ ", "[ \t]+") for one in sorted(HEADINGS, reverse=True))
    ).encode(),
    re.IGNORECASE,
)
cdef bytes INITIALS = bytes({ord(heading[0]) for heading in HEADINGS})


cdef tuple parse(source):
    cdef Parser parser = Parser(source)
    sign = parser.objective()
    parser.sections()
    return parser.table, parser.row, sign


@cython.final
cdef class Parser:
    cdef object source
    cdef bytearray table
    cdef bytes data
    cdef const unsigned char* text
    cdef Token token, previous
    cdef Py_ssize_t heading_end
    cdef int row

    def __init__(self, source):
        self.source, self.data, self.table = source, source.text, bytearray()
        self.text, self.row = self.data, -1
        self.token = self.previous = scan(self.text, 0)

    cdef int objective(self) except 0:
        section = self.heading(opening=True)
        if section in ("minimize", "maximize"):
            self.pass_heading()
            if self.token.kind == LABEL:
                self.advance()
            self.expression()
            if not self.heading():
                self.fail("{} is unexpected in the objective; add a sign, or the line Subject To")
            after_variable = len(self.table) and self.previous.kind == NAME
            if self.heading_end == self.token.end and not after_variable:
                self.mention(self.token, HEADING, 0)
        elif section != "rows":
            self.fail("{} stands where the LP format has Minimize or Maximize, with no colon")
        self.row = 0
        return -1 if section == "maximize" else 1

    cdef int sections(self) except -1:
        cdef Token heading
        section = self.heading(opening=True)
        while section != "end":
            heading = self.token
            self.pass_heading()
            while not (following := self.heading()):
                if section in ("rows", "lazy rows"):
                    self.constraint()
                elif section == "bounds":
                    self.bound()
                elif section in LISTS:
                    self.mention(self.take(NAME, "{} is not a variable's name"), LISTS[section], 0)
                else:
                    self.token = heading
                    self.fail(f"section {{}} holds {section}; {ONLY_LINEAR}")
            if section in LISTS and following != "end":
                self.mention(self.token, HEADING, 0)
            section = following
        self.pass_heading()
        if self.token.kind != END_OF_TEXT:
            self.fail("{} comes after End; keep one problem in a file, with End last")
        return 0

    cdef str heading(self, bint opening=False):
        """The section that starts here, if one does. A variable may be called gen or max."""
        if not (self.token.starts_line and self.token.kind == NAME):
            return None
        if self.text[self.token.start] | 0x20 not in INITIALS:
            return None
        if not (found := _HEADING.match(self.data, self.token.start)):
            return None
        section = HEADINGS[" ".join(found[0].decode().lower().split())]
        self.heading_end = found.end()
        if opening or self.heading_end > self.token.end:
            return section
        if section in ("minimize", "maximize") or (section == "rows" and self.row >= 0):
            return None
        cdef Token after = scan(self.text, self.heading_end)
        if after.starts_line or section == "rows" or after.kind in (END_OF_TEXT, LABEL, NUMBER):
            return section
        if section == "bounds" and self.starts_range(after):
            return section
        return section if after.kind == NAME and not spells(self.text, after, b"free") else None

    cdef int constraint(self) except -1:
        """``[name:] [limit <=] terms <= limit``, with any relation."""
        cdef Token left
        cdef Kind first = STRAY, second
        cdef double constant, limit = 0
        if self.token.kind == LABEL:
            self.label()
        if self.starts_range(self.token):
            limit, left = self.limit(), self.previous
            first = self.advance().kind
        constant = self.expression()
        if first != STRAY and self.token.starts_line and not is_relation(self.token):
            self.token = left
            self.fail("{} stands before the terms; write a row like x + y <= 10")
        second = self.relation("{} is unexpected in a row; add a sign, or one of <=, >= and =")
        if first != STRAY:
            self.check_range(first, second)
            self.record(left, mirrored(first), limit - constant, LOWER_LIMIT, UPPER_LIMIT)
        limit = self.limit()
        self.record(self.previous, second, limit - constant, LOWER_LIMIT, UPPER_LIMIT)
        if self.token.kind == ARROW:
            self.fail(f"{{}} makes an indicator constraint; {ONLY_LINEAR}")
        if not (self.token.starts_line or self.token.kind == LABEL):
            self.fail("{} follows the right-hand side, which must be one number at the line's end")
        self.row += 1
        return 0

    cdef int label(self) except -1:
        cdef Token label = self.token
        if spells(self.text, label, b"bounds") and scan(self.text, label.resume).starts_line:
            self.fail("{} is a heading, so remove its colon; or give the row another name")
        return self.mention(self.advance(), ROW_NAME, 0)

    cdef bint starts_range(self, Token token) noexcept:
        """Whether a number and a relation come next, and then more than a right-hand side."""
        token = self.after_signs(token)
        if token.kind not in (NUMBER, INFINITE):
            return False
        token = scan(self.text, token.resume)
        if not is_relation(token):
            return False
        token = self.after_signs(scan(self.text, token.resume))
        return token.kind == NAME or not scan(self.text, token.resume).starts_line

    cdef int bound(self) except -1:
        cdef Kind first = STRAY, second
        cdef double limit = 0
        if self.token.kind != NAME:
            limit = self.limit()
            first = self.relation(NO_BOUND)
        cdef Token name = self.take(NAME, NO_BOUND)
        if first != STRAY:
            self.record(name, mirrored(first), limit, LOWER_BOUND, UPPER_BOUND)
            if not is_relation(self.token):
                return 0
        elif self.token.kind == NAME and spells(self.text, self.token, b"free"):
            self.advance()
            self.mention(name, LOWER_BOUND, -INFINITY)
            return self.mention(name, UPPER_BOUND, INFINITY)
        second = self.relation(NO_BOUND)
        if first != STRAY:
            self.check_range(first, second)
        return self.record(name, second, self.limit(), LOWER_BOUND, UPPER_BOUND)

    cdef double expression(self) except? -1:
        """List the terms up to the first token that cannot go on with them; return the constant."""
        cdef double value, constant = 0
        if self.token.kind not in (PLUS, MINUS, NUMBER, NAME, OPEN) or self.heading():
            return 0
        while True:
            value = self.sign()
            if self.token.kind == OPEN:
                self.quadratic_part(value)
            elif self.token.kind == NUMBER:
                value *= self.coefficient()
                if self.previous.kind == TIMES or (self.token.kind == NAME and not self.heading()):
                    self.mention(self.variable(), TERM, value)
                else:
                    constant += value
                    self.mention(self.previous, CONSTANT, value)
            else:
                self.mention(self.variable(), TERM, value)
            if self.token.kind in (TIMES, POWER):
                self.fail(f"{{}} stands outside square brackets; {QUADRATIC_FORM}")
            if self.token.kind not in (PLUS, MINUS):
                return constant

    cdef int quadratic_part(self, double sign) except -1:
        cdef Token first, second
        cdef double value
        if self.row >= 0:
            self.fail(f"{{}} starts a quadratic constraint; {ONLY_LINEAR}")
        wrong = f"{{}} is unexpected; {QUADRATIC_FORM}"
        self.advance()
        while self.token.kind != CLOSE:
            if self.token.kind not in (PLUS, MINUS) and self.previous.kind != OPEN:
                self.fail(wrong)
            value = sign * self.sign()
            if self.token.kind == NUMBER:
                value *= self.coefficient()
            first = second = self.variable()
            if self.token.kind == TIMES:
                self.advance()
                second = self.variable()
            else:
                self.take(POWER, wrong)
                self.take_two(wrong)
            self.mention(first, FACTOR, value)
            self.mention(second, FACTOR, value)
        self.advance()
        # Programs disagree on whether brackets without it are halved.
        self.take(SLASH, f"{{}} stands where / 2 must follow the bracket; {QUADRATIC_FORM}")
        return self.take_two(wrong)

    cdef int take_two(self, str message) except -1:
        if self.token.kind != NUMBER or value_of(self.text, self.token) != 2:
            self.fail(message)
        self.advance()
        return 0

    cdef Token variable(self) except *:
        if self.token.kind != NAME or self.heading():
            self.fail("{} stands where a term needs a finite number or a variable")
        return self.advance()

    cdef double coefficient(self) except? -1:
        cdef double value = value_of(self.text, self.token)
        if isinf(value):
            self.fail("{} is infinite; a coefficient must be a finite number")
        self.advance()
        if self.token.kind == TIMES:
            self.advance()
        return value

    cdef double limit(self) except? -1:
        cdef double value = self.sign()
        if self.token.kind not in (NUMBER, INFINITE):
            self.fail("{} is not a number; write a limit like -2.5, 1e-3 or inf")
        value *= INFINITY if self.token.kind == INFINITE else value_of(self.text, self.token)
        self.advance()
        return value

    cdef double sign(self) noexcept:
        cdef double sign = 1
        while self.token.kind in (PLUS, MINUS):
            sign *= 1 if self.advance().kind == PLUS else -1
        return sign

    cdef Token after_signs(self, Token token) noexcept:
        while token.kind in (PLUS, MINUS):
            token = scan(self.text, token.resume)
        return token

    cdef Kind relation(self, str message) except *:
        if not is_relation(self.token):
            self.fail(message)
        return self.advance().kind

    cdef int check_range(self, Kind first, Kind second) except -1:
        if first != second or first == EQUAL:
            self.token = self.previous
            self.fail("{} does not fit the relation before it; write a range like 1 <= x <= 5")
        return 0

    cdef int record(self, Token word, Kind relation, double limit, Role low, Role high) except -1:
        if relation != LESS:
            self.mention(word, low, limit)
        if relation != GREATER:
            self.mention(word, high, limit)
        return 0

    cdef int mention(self, Token word, Role role, double value) except -1:
        cdef Py_ssize_t size = len(self.table)
        PyByteArray_Resize(self.table, size + sizeof(Mention))
        cdef Mention* last = <Mention*> (<char*> self.table + size)
        last[0] = Mention(word.start, word.end, value, role, self.row)
        return 0

    cdef Token take(self, Kind kind, str message) except *:
        if self.token.kind != kind:
            self.fail(message)
        return self.advance()

    cdef inline Token advance(self) noexcept:
        self.previous = self.token
        self.token = scan(self.text, self.token.resume)
        return self.previous

    cdef void pass_heading(self) noexcept:
        self.token.resume = self.heading_end
        self.advance()

    cdef int fail(self, str message) except -1:
        cdef Token token = self.token
        if token.kind == END_OF_TEXT:
            token = self.previous
            message = "the file ends without End, so it may be cut off; copy or save it again"
        elif token.kind == STRAY and token.end - token.start > 1:
            message = "{} is not a number; write one like -2.5 or 1e-3"
        Words(self.source, np.array([[token.start, token.end]], np.int64)).refuse(True, message)


cdef inline bint is_relation(Token token) noexcept:
    return token.kind in (LESS, GREATER, EQUAL)


cdef inline Kind mirrored(Kind relation) noexcept:
    return GREATER if relation == LESS else LESS if relation == GREATER else EQUAL
