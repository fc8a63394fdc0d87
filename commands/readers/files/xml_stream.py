"""XML through expat, with no entities and with bounds on nesting and on the size of any one piece."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field
from xml.parsers import expat

from commands.readers.files.input_file import InputFile
from commands.readers.limits import MEGABYTE, MOST_MESSAGE_FILE_BYTES, MOST_RECORD_ELEMENTS, MOST_XML_DEPTH

_CHECK_SOURCE = "Ask the sender for the file again"


@dataclass(slots=True)
class Element:
    name: str
    line: int
    attributes: dict[str, str] = field(default_factory=dict)
    children: list["Element"] = field(default_factory=list)
    text: str = ""

    def all(self, name: str) -> list["Element"]:
        return [child for child in self.children if child.name == name]

    def get(self, attribute: str) -> str:
        return self.attributes[attribute].strip() if attribute in self.attributes else ""


class XmlParser:
    """Calls `start` with each element's local name and attributes, and `end` as each closes."""

    def __init__(
        self,
        file: InputFile,
        start: Callable[[str, dict[str, str]], None],
        end: Callable[[], None] | None = None,
    ) -> None:
        self._file, self._on_start, self._on_end = file, start, end
        self.depth = self._blocks_without_element = self._blank_lines = 0
        self.expat = expat.ParserCreate()
        self.expat.buffer_text = True
        self.expat.StartDoctypeDeclHandler = self._refuse_doctype
        self.expat.StartElementHandler, self.expat.EndElementHandler = self._start, self._end

    def feed(self, block: str | bytes, final: bool = False) -> None:
        self._blocks_without_element += 1
        try:
            self.expat.Parse(block, final)
        except (expat.ExpatError, LookupError, ValueError) as error:
            reason = expat.ErrorString(error.code) if isinstance(error, expat.ExpatError) else error
            raise self._file.fault(f"The XML is damaged: {reason}", _CHECK_SOURCE, self.line) from error
        if self._blocks_without_element > 2:
            raise self._file.fault("An XML tag or text is over a megabyte long", _CHECK_SOURCE, self.line)

    def feed_file(self) -> Iterator[float]:
        """Parses the whole file, and yields the progress after each block."""
        file = self._file
        file.limit_size(MOST_MESSAGE_FILE_BYTES, "An XML file")
        with file.text(newline=None) as text:
            # The declaration must come first, but a file that was pasted often starts with an empty line.
            first = text.read(MEGABYTE)
            block = first.lstrip("\ufeff \t\n")
            self._blank_lines = first.count("\n", 0, len(first) - len(block))
            while block:
                self.feed(block)
                yield text.buffer.tell() / file.size
                block = text.read(MEGABYTE)
        self.feed("", final=True)
        yield 1.0

    @property
    def line(self) -> int:
        return self.expat.CurrentLineNumber + self._blank_lines

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        self.depth += 1
        self._blocks_without_element = 0
        if self.depth > MOST_XML_DEPTH:
            raise self._file.fault(f"XML can nest at most {MOST_XML_DEPTH} deep", _CHECK_SOURCE, self.line)
        self._on_start(name.rpartition(":")[2] if ":" in name else name, attributes)

    def _end(self, _name: str) -> None:
        self.depth -= 1
        if self._on_end:
            self._on_end()

    def _refuse_doctype(self, *_: object) -> None:
        raise self._file.fault("XML with a DOCTYPE or entities is not read", "Remove the DOCTYPE", self.line)


class _Records:
    """Builds a tree for each record: any child of a wrapper that is no wrapper itself."""

    def __init__(self, file: InputFile, wrappers: Collection[str]) -> None:
        self._file, self._wrappers = file, wrappers
        self.parser = XmlParser(file, self._start, self._end)
        self.parser.expat.CharacterDataHandler = self._text
        self.complete: list[Element] = []
        self._size = 0
        self._open: list[Element] = []

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        element = Element(name, self.parser.line, attributes)
        if self._open:
            self._size += 1
            if self._size > MOST_RECORD_ELEMENTS:
                message = f"A record can have at most {MOST_RECORD_ELEMENTS:,} elements"
                raise self._file.fault(message, _CHECK_SOURCE, element.line)
            self._open[-1].children.append(element)
            self._open.append(element)
        elif name in self._wrappers or (self.parser.depth == 1 and not self._wrappers):
            self.complete.append(element)
        else:
            self._open, self._size = [element], 0

    def _end(self) -> None:
        if self._open:
            element = self._open.pop()
            if not self._open:
                self.complete.append(element)

    def _text(self, text: str) -> None:
        if self._open and not self._open[-1].children:
            self._open[-1].text += text


def xml_records(file: InputFile, wrappers: Collection[str]) -> Iterator[Element]:
    """The records in file order, each after the wrappers around it, which come without their children."""
    records = _Records(file, wrappers)
    for _ in records.parser.feed_file():
        yield from records.complete
        records.complete.clear()


def xml_elements(file: InputFile) -> Iterator[tuple[int, Element, float]]:
    """Each element without its children, with its depth and the share of the file that has been read."""
    opened: list[tuple[int, Element]] = []

    def start(name: str, attributes: dict[str, str]) -> None:
        opened.append((parser.depth, Element(name, parser.line, attributes)))

    parser = XmlParser(file, start)
    for progress in parser.feed_file():
        yield from ((depth, element, progress) for depth, element in opened)
        opened.clear()


def root_name(file: InputFile) -> str:
    """The name of the outermost element."""
    return next(xml_records(file, ())).name
