"""Cuts a log of tag=value messages into messages, checks those that will be read, and gives FIXML's shape."""

import re
from collections.abc import Collection, Iterator
from functools import cache

from simplefix import FixParser
from simplefix.data import RAW_LEN_TAGS
from simplefix.errors import ParsingError

from commands.readers.files import code_page
from commands.readers.files.formats import FIX_START
from commands.readers.files.input_file import InputFile
from commands.readers.files.xml_stream import Element
from commands.readers.fix import tags
from commands.readers.limits import MOST_LINE_CHARACTERS, MOST_MESSAGE_FILE_BYTES
from commands.readers.values.raw import CellFault

_SOH = b"\x01"
_START = re.compile(FIX_START.pattern.encode())
_STRAY = re.compile(rb"(?:\x01|\||\^A)(?:35=(\w*)|571=|10=)")
_LENGTH = re.compile(rb"9=([0-9]{1,7})")
_FIELD = re.compile(rb"(?<![^\x01])([1-9][0-9]*)=([^\x01]*)\x01")
_TAGS = {b"%d" % tag: tag for tag in tags.PLACES}
_LENGTH_TAGS = frozenset(b"%d" % tag for tag in RAW_LEN_TAGS)
_TRAILER = len(b"10=000")
_SESSION_TYPES = ("0", "1", "2", "3", "4", "5", "A")
_RESEND = "Ask the sender for the message again"


def tag_value_messages(file: InputFile, wanted: Collection[str]) -> Iterator[Element]:
    """A message of another type is only named, so that no flaw in it can matter."""
    file.limit_size(MOST_MESSAGE_FILE_BYTES, "A FIX file")
    log, encoding = _as_bytes(file)
    line_break = b"\n" if b"\n" in log else b"\r"
    line, counted, done = 1, 0, 0
    while True:
        start = _START.search(log, done)
        begin = start.start() if start else len(log)
        # Between messages a log has only time stamps and the like.
        stray = _STRAY.search(log, done, begin)
        if stray and (not stray[1] or tags.NAMES.get(stray[1].decode()) in wanted):
            at = line + log.count(line_break, counted, stray.start())
            file.problem("The message does not start with 8=FIX", _RESEND, at)
        if start is None:
            return
        line, counted = line + log.count(line_break, counted, begin), begin
        separator = start[1]
        done, whole = _end(log, start, line_break)
        printed = log[begin:done]
        name = _name(printed, separator)
        try:
            if name and name not in wanted:
                yield Element(name, line)
            elif not whole:
                raise CellFault("The message is cut short: it has no CheckSum (10)", _RESEND)
            else:
                yield _element(file, _as_sent(file, printed + separator, separator), encoding, line)
        except CellFault as fault:
            file.problem(fault.message, fault.remedy, line)


def _as_bytes(file: InputFile) -> tuple[bytes, str | None]:
    """Lengths and checksums count the bytes that were sent, which an editor's UTF-16 is not."""
    encoding = file.known_encoding
    if encoding and "8=FIX".encode(encoding) != b"8=FIX":
        with file.text() as text:
            return text.read().encode(errors="replace"), "utf-8"
    with file.binary() as stream:
        return stream.read(), encoding


def _end(log: bytes, start: re.Match[bytes], line_break: bytes) -> tuple[int, bool]:
    """Where the message ends, and whether with a checksum. A data field can hold what looks like an end."""
    separator = start[1]
    trailer = _field_pattern(separator, rb"10=[0-9]{3}(?![0-9])")
    if (length := _LENGTH.match(log, start.end())) and (
        found := trailer.match(log, length.end() + int(length[1]))
    ):
        return found.end(), True
    following = _START.search(log, start.end())
    limit = following.start() if following else len(log)
    if found := trailer.search(log, start.start(), limit):
        # One that ends a later line belongs to a message whose start was lost.
        line_end = log.find(line_break, start.end(), found.start())
        if line_end < 0 or log.count(separator + b"35=", start.start(), found.start()) < 2:
            return found.end(), True
        return line_end, False
    return limit, False


@cache
def _field_pattern(separator: bytes, field: bytes) -> re.Pattern[bytes]:
    return re.compile(re.escape(separator) + field)


def _name(printed: bytes, separator: bytes) -> str | None:
    def field(tag: int) -> str:
        found = _field_pattern(separator, rb"%d=(\w{1,4})" % tag).search(printed)
        return found[1].decode() if found else ""

    message_type = field(35)
    if message_type == "8" and field(150) and not tags.reports_a_fill(field(150), field(20)):
        return tags.ORDER_STATUS
    if message_type == "AR" and not tags.rejects(field(939), field(150), field(751)):
        return "35=AR"
    if message_type == "AQ" and field(750) == "2":
        return tags.FAILED_REQUEST
    if message_type in tags.NAMES or not message_type:
        return tags.NAMES.get(message_type)
    return tags.SESSION if message_type in _SESSION_TYPES else f"35={message_type}"


def _as_sent(file: InputFile, printed: bytes, separator: bytes) -> bytes:
    """The message with SOH between its fields, if its length and checksum are right."""
    if len(printed) > MOST_LINE_CHARACTERS:
        raise CellFault(f"A message can have at most {MOST_LINE_CHARACTERS:,} bytes", _RESEND)
    sent = printed.replace(separator, _SOH)
    summed = sent[: -_TRAILER - 1]
    _, length_field, body = summed.split(_SOH, 2) if sent.count(_SOH) > 2 else (b"",) * 3
    checksum, stated = sum(summed) % 256, sent[-4:-1].decode(errors="replace")
    right_length = length_field.startswith(b"9=") and length_field[2:].lstrip(b"0") == b"%d" % len(body)
    # Some programs that write | for SOH add up what they write.
    if right_length and stated in (f"{checksum:03}", f"{sum(printed[: -_TRAILER - 1]) % 256:03}"):
        return sent
    if separator != _SOH and stated == "000":
        file.note("messages typed with 10=000 are not checked for length and checksum")
        return sent
    raise CellFault(
        f"The message was altered: its BodyLength (9) should be {len(body)}"
        if not right_length
        else f"The message was altered: its CheckSum (10) should be {checksum:03}, not {stated}",
        _RESEND,
    )


def _element(file: InputFile, sent: bytes, encoding: str | None, line: int) -> Element:
    pairs = [(_TAGS[tag], value) for tag, value in _fields(sent) if tag in _TAGS and value]
    name = tags.NAMES.get(next((value for tag, value in pairs if tag == 35), b"").decode("ascii", "replace"))
    if name is None:
        raise CellFault("The message has no MsgType (35)", _RESEND)
    if sent.isascii():
        return tags.shaped(name, line, [(tag, value.decode()) for tag, value in pairs])
    return tags.shaped(name, line, [(tag, _text(file, value, encoding)) for tag, value in pairs])


def _fields(sent: bytes) -> list[tuple[bytes, bytes]]:
    """Most messages can simply be cut at each SOH. One with a data field needs a parser that counts bytes."""
    pairs = _FIELD.findall(sent)
    found = [tag for tag, _ in pairs]
    if len(pairs) == sent.count(_SOH) and _LENGTH_TAGS.isdisjoint(found) and found.count(b"10") == 1:
        return pairs
    parser = FixParser(allow_empty_values=True)
    parser.append_buffer(sent)
    try:
        message = parser.get_message()
    except (ParsingError, ValueError) as error:
        raise CellFault("A field is not of the form tag=value", _RESEND) from error
    if message is None or parser.get_buffer():
        raise CellFault("The fields do not end at the CheckSum (10)", _RESEND)
    return [(b"%d" % tag, value) for tag, value in message]


def _text(file: InputFile, value: bytes, encoding: str | None) -> str:
    """Only the fields that are read need be text."""
    try:
        return value.decode(encoding or "utf-8")
    except UnicodeError:
        if encoding:
            raise CellFault(f"A field is not {encoding}", "Name the right encoding with --encoding") from None
    text = code_page.western_text(value)
    file.note(code_page.NOTE)
    return text
