"""The tokens of the LP format. The text ends in a zero byte, as every bytes object does."""

from cpython.conversion cimport PyOS_string_to_double


cdef enum Kind:
    NAME, LABEL, NUMBER, INFINITE, PLUS, MINUS, LESS, GREATER, EQUAL
    OPEN, CLOSE, TIMES, POWER, SLASH, ARROW, STRAY, END_OF_TEXT


cdef struct Token:
    Kind kind
    Py_ssize_t start, end
    Py_ssize_t resume  # where the next token may start: after the colon of a label
    bint starts_line


cdef inline Token scan(const unsigned char* text, Py_ssize_t at) noexcept:
    """The first token from a position on. A backslash starts a comment."""
    cdef Token token
    token.starts_line = at == 0
    while 0 < text[at] <= c" " or text[at] == c"\\":
        if text[at] == c"\\":
            while text[at] and text[at] != c"\n":
                at += 1
        else:
            token.starts_line |= text[at] == c"\n"
            at += 1
    token.start = at
    if token.starts_line:  # here a label may hold anything, since it can mean nothing else
        token.end = at
        while text[token.end] > c" " and text[token.end] != c":" and text[token.end] != c"\\":
            token.end += 1
        if token.end > at and takes_colon(text, &token):
            return token
    if is_digit(text[at]) or (text[at] == c"." and is_digit(text[at + 1])):
        token.kind, token.end = NUMBER, end_of_number(text, at)
        if text[token.end] == c"," or text[token.end] == c".":
            token.kind, token.end = STRAY, end_of_name(text, token.end)
    elif in_name(text[at]) and text[at] != c"/":
        token.kind, token.end = NAME, end_of_name(text, at)
        if takes_colon(text, &token):
            return token
        if spells(text, token, b"inf") or spells(text, token, b"infinity"):
            token.kind = INFINITE
    else:
        scan_operator(text + at, &token)
    token.resume = token.end
    return token


cdef inline void scan_operator(const unsigned char* letters, Token* token) noexcept:
    cdef unsigned char first = letters[0]
    cdef int size = 1
    if not first:
        token.kind, size = END_OF_TEXT, 0
    elif first == c"-" and letters[1] == c">":
        token.kind, size = ARROW, 2
    elif first == c"=" and letters[1] in b"<>":
        token.kind, size = LESS if letters[1] == c"<" else GREATER, 2
    elif first in b"<>=":
        token.kind = LESS if first == c"<" else GREATER if first == c">" else EQUAL
        size += letters[1] == c"="
    elif first in b"+-":
        token.kind = PLUS if first == c"+" else MINUS
    elif first in b"[]":
        token.kind = OPEN if first == c"[" else CLOSE
    elif first in b"*^/":
        token.kind = TIMES if first == c"*" else POWER if first == c"^" else SLASH
    else:
        token.kind = STRAY
    token.end = token.start + size


cdef inline bint takes_colon(const unsigned char* text, Token* token) noexcept:
    """Make a token a label, if a colon follows it."""
    cdef Py_ssize_t at = token.end
    while text[at] in b" \t":
        at += 1
    if text[at] == c":":
        token.kind, token.resume = LABEL, at + 1
    return text[at] == c":"


cdef inline Py_ssize_t end_of_number(const unsigned char* text, Py_ssize_t at) noexcept:
    """In ``2e3x`` the number is 2000, and in ``2ex`` it is 2."""
    cdef Py_ssize_t exponent
    at = end_of_digits(text, at)
    if text[at] == c".":
        at = end_of_digits(text, at + 1)
    if text[at] in b"eE":
        exponent = at + 1 + (text[at + 1] in b"+-")
        if is_digit(text[exponent]):
            return end_of_digits(text, exponent)
    return at


cdef inline Py_ssize_t end_of_digits(const unsigned char* text, Py_ssize_t at) noexcept:
    while is_digit(text[at]):
        at += 1
    return at


cdef inline Py_ssize_t end_of_name(const unsigned char* text, Py_ssize_t at) noexcept:
    """A name may have indices in square brackets, as Gurobi writes them."""
    cdef Py_ssize_t close
    while True:
        while in_name(text[at]):
            at += 1
        if text[at] != c"[":
            return at
        close = at + 1
        while text[close] > c" " and text[close] not in b"[]^":
            close += 1
        if text[close] != c"]":
            return at
        at = close + 1


cdef inline bint spells(const unsigned char* text, Token token, const char* word) noexcept:
    """Whether a token is a word, which is given in lower case, in either case."""
    cdef Py_ssize_t k
    for k in range(token.end - token.start):
        if text[token.start + k] | 0x20 != word[k]:
            return False
    return word[token.end - token.start] == 0


cdef inline double value_of(const unsigned char* text, Token number) except? -1:
    """Up to 15 digits are held exactly, as is their power of ten, so one division rounds right."""
    cdef char* end
    cdef double digits = 0, power = 0  # of ten, once the point has been passed
    cdef Py_ssize_t at
    for at in range(number.start, number.end):
        if at - number.start == 15 or text[at] in b"eE":
            return PyOS_string_to_double(<const char*> text + number.start, &end, NULL)
        if text[at] == c".":
            power = 1
        else:
            digits, power = 10 * digits + (text[at] - c"0"), 10 * power
    return digits / power if power else digits


cdef inline bint is_digit(unsigned char letter) noexcept:
    return c"0" <= letter <= c"9"


cdef inline bint in_name(unsigned char letter) noexcept:
    return letter > c" " and letter not in b"+-<>=:*^[]\\"
