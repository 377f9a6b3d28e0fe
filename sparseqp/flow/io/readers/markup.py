"""XML, parsed without entities and within limits that follow from the size of the stored file."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from xml.parsers import expat

from sparseqp.flow.io.readers.source import NetworkFile
from sparseqp.io.text import CHUNK, MAX_LINE

# Compressed XML of real tables takes a byte or more for an element; repeats take a hundredth.
ALWAYS_PARSED, ELEMENTS_PER_BYTE = 250_000, 4
MAX_DEPTH = 100


class GuardedParser:
    """Goes through the XML documents of one file, which share one allowance of elements."""

    def __init__(self, source: NetworkFile) -> None:
        self.source = source
        self._allowed = self._left = ALWAYS_PARSED + ELEMENTS_PER_BYTE * source.stored_size

    def parse(self, chunks: Iterable[bytes], encoding: str | None = None) -> None:
        """Raises ExpatError if the document is not well formed."""
        self.parser = parser = expat.ParserCreate(encoding)
        parser.buffer_text = True
        parser.StartDoctypeDeclHandler = self._refuse_doctype
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = self.text
        self._depth = self._last_tag = size = 0
        for chunk in chunks:
            parser.Parse(chunk, False)
            size += len(chunk)
            if size - self._last_tag > MAX_LINE:
                raise self.source.error(
                    None, f"a tag or text is longer than the limit of {MAX_LINE >> 20} MiB"
                )
        parser.Parse(b"", True)

    def opened(self, tag: str, attributes: dict[str, str]) -> None:
        """Called with each element's name, less any prefix."""

    def closed(self, tag: str) -> None:
        """Called at each element's end."""

    def text(self, text: str) -> None:
        """Called with each piece of text."""

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        self._depth, self._left = self._depth + 1, self._left - 1
        self._last_tag = self.parser.CurrentByteIndex
        if self._depth > MAX_DEPTH:
            raise self.source.error(None, f"XML elements are nested more than {MAX_DEPTH} deep")
        if self._left < 0:
            raise self.source.error(
                None,
                f"it unpacks to more than {self._allowed:,} XML elements, the limit for a file of "
                "its size; are the same ones there over and over?",
            )
        self.opened(tag.rpartition(":")[2], attributes)

    def _end(self, tag: str) -> None:
        self._depth -= 1
        self.closed(tag.rpartition(":")[2])

    def _refuse_doctype(self, *_: object) -> None:
        raise self.source.error(None, "XML with a DOCTYPE is refused, as it may define entities")


@dataclass(slots=True)
class Element:
    tag: str
    line: int
    attributes: dict[str, str]
    pieces: list[str] = field(default_factory=list)
    children: list["Element"] = field(default_factory=list)

    @property
    def text(self) -> str:
        return "".join(self.pieces).strip()

    def find(self, path: str) -> list["Element"]:
        """The elements at a path of tags, such as ``nodes/node``."""
        found = [self]
        for tag in path.split("/"):
            found = [child for parent in found for child in parent.children if child.tag == tag]
        return found


class _TreeParser(GuardedParser):
    def __init__(self, source: NetworkFile) -> None:
        super().__init__(source)
        self.stack = [Element("", 0, {})]

    def opened(self, tag: str, attributes: dict[str, str]) -> None:
        element = Element(tag, self.parser.CurrentLineNumber, attributes)
        self.stack[-1].children.append(element)
        self.stack.append(element)

    def closed(self, tag: str) -> None:
        self.stack.pop()

    def text(self, text: str) -> None:
        if not text.isspace():
            self.stack[-1].pieces.append(text)


def read_xml(source: NetworkFile) -> Element:
    """The root element. The encoding is told as for any text: a declared one is often stale."""
    # A declaration must come first, so blank lines before it move behind it.
    text = source.text.lstrip()
    blank = source.text[: len(source.text) - len(text)]
    data, tree = text.replace(">", ">" + blank, 1).encode(), _TreeParser(source)
    try:
        tree.parse((data[k : k + CHUNK] for k in range(0, len(data), CHUNK)), "utf-8")
    except expat.ExpatError as error:
        problem = expat.ErrorString(error.code)
        raise source.error(error.lineno, f"the XML is cut off or damaged ({problem})") from None
    return tree.stack[0].children[0]
