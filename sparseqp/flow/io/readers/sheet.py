"""A table as a spreadsheet saves it: any separator, decimal mark, title rows and column order."""

import csv
import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from io import StringIO
from itertools import islice

from sparseqp.flow.io.readers.source import Fields, Line, NetworkFile

SEPARATORS = (";", "\t", ",", "|", " ")
HEADER_WITHIN = 50  # rows
_DECORATION = re.compile(r"[\s'\u2019$€£¥]")  # digit grouping and currency
# A number with each decimal mark, where the other mark may group the thousands.
_WRITTEN_WITH = {
    mark: re.compile(rf"[+-]?(\d*|[1-9]\d{{0,2}}([{other}]\d{{3}})+)([{mark}]\d*)?([eE][+-]?\d+)?")
    for mark, other in (".,", ",.")
}


class Sheet(Fields):
    """The columns that have a known heading, under the names that ``headings`` gives them."""

    def __init__(
        self, source: NetworkFile, headings: Mapping[str, str], required: Sequence[Sequence[str]]
    ) -> None:
        """``required`` lists sets of fields; the header is the first row that has one in full."""
        self.separator, header, rows = _find_header(source, headings, required)
        self.header_line = header.number
        column = _columns(header.words, headings)
        for field, places in column.items():
            if len(places) > 1:
                names = " and ".join(repr(header.words[k]) for k in places)
                raise source.error(header.number, f"both {names} could be the column '{field}'")
        keys = next(fields for fields in required if column.keys() >= set(fields))[:2]
        used = [places[0] for places in column.values()]
        self.unknown = [name for k, name in enumerate(header.words) if name and k not in used]
        lines: list[Line] = []
        for number, cells in rows:
            if any(cells[len(header.words) :]):
                raise source.error(number, "this row has more cells than the header")
            if cells == header.words or _is_remark(cells, [column[f][0] for f in keys], not lines):
                continue
            if len(cells) <= max(used):
                raise source.error(number, "this row has fewer cells than the header")
            if any(cells[k] for k in used):
                lines.append(Line(number, [cells[k] for k in used]))
        if not lines:
            raise source.error(header.number, "there are no rows below this header")
        super().__init__(source, lines, " ".join(column))

    def plain_numbers(self, fields: Sequence[str], decimal: str | None) -> None:
        """Rewrite the numbers of these columns with a decimal point and no grouping."""
        columns = [self.fields.index(field) for field in fields if field in self.fields]
        cells = [
            (line, k, _DECORATION.sub("", line.words[k])) for line in self.lines for k in columns
        ]
        marked = [(line.number, text) for line, _, text in cells if "," in text or "." in text]
        mark = decimal or self._decimal_mark(marked)
        for line, k, text in cells:
            if _WRITTEN_WITH[mark].fullmatch(text):
                line.words[k] = text.replace("." if mark == "," else ",", "").replace(",", ".")
            elif all(pattern.fullmatch(text) is None for pattern in _WRITTEN_WITH.values()):
                continue  # a word, which its column will judge
            else:
                raise self.source.error(
                    line.number, f"{text} does not fit the decimal mark {mark!r}"
                )

    def _decimal_mark(self, cells: list[tuple[int, str]]) -> str:
        usual, doubtful = "," if self.separator == ";" else ".", []
        for number, text in cells:
            marks = [mark for mark, pattern in _WRITTEN_WITH.items() if pattern.fullmatch(text)]
            if len(marks) == 1:
                return marks[0]
            if marks and usual not in text:
                doubtful.append((number, text))
        for number, text in doubtful[:1]:
            raise self.source.error(
                number, f"{text} may be decimals or thousands; give the decimal mark (--decimal)"
            )
        return usual


def _is_remark(cells: list[str], keys: list[int], first: bool) -> bool:
    """A row that leaves a key column empty, and holds totals, or units just below the header."""
    if all(k < len(cells) and cells[k] for k in keys):
        return False
    if first and not any(cells[k] for k in keys if k < len(cells)):
        return not re.search(r"\d", "".join(cells))
    return bool(re.fullmatch(r"(?i)(grand )?(totals?|sum):?", next(filter(None, cells))))


def _find_header(
    source: NetworkFile, headings: Mapping[str, str], required: Sequence[Sequence[str]]
) -> tuple[str, Line, Iterator[Line]]:
    for separator in SEPARATORS:
        rows = _rows(source, separator)
        for row in islice(rows, HEADER_WITHIN):
            fields = _columns(row.words, headings)
            if any(fields.keys() >= set(wanted) for wanted in required):
                return separator, row, rows
    wanted = " or ".join(", ".join(fields) for fields in required)
    raise source.error(None, f"found no header row with the columns {wanted}")


def _rows(source: NetworkFile, separator: str) -> Iterator[Line]:
    text = unicodedata.normalize("NFC", source.text)
    reader = csv.reader(StringIO(text), delimiter=separator, skipinitialspace=True)
    try:
        for cells in reader:
            cells = [" ".join(cell.split()) for cell in cells]
            if any(cells) and not cells[0].startswith("# "):
                yield Line(reader.line_num, cells)
    except csv.Error as error:
        raise source.error(reader.line_num, f"{error}; is a quote missing?") from None


def _columns(cells: list[str], headings: Mapping[str, str]) -> dict[str, list[int]]:
    """Where each field is, by its best heading. Case, units in brackets and spacing are ignored."""
    names = [re.sub(r"\(.*\)|\[.*\]|[\W_]", "", cell.lower()) for cell in cells]
    found = {}
    for field, accepted in headings.items():
        for heading in accepted.split():
            if heading in names:
                found[field] = [k for k, name in enumerate(names) if name == heading]
                break
    return found
