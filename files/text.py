"""From bytes to text with plain line ends, whatever saved it."""

import codecs
import re
import unicodedata
from collections.abc import Iterator

from .foreign import refuse_foreign
from .source import Source, quoted

# UTF-32 comes first because its mark begins like that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "UTF-32-LE",
    codecs.BOM_UTF32_BE: "UTF-32-BE",
    codecs.BOM_UTF16_LE: "UTF-16-LE",
    codecs.BOM_UTF16_BE: "UTF-16-BE",
    codecs.BOM_UTF8: "UTF-8",
}
_XML_DECLARATION = re.compile(rb"""\s*<\?xml[^>]{0,80}encoding=["'](?!utf)([\w.-]+)""", re.IGNORECASE)
# Western words never have so many accents in a row, and ƒ leads each kana of Shift JIS.
# Comments do not matter.
_NOT_WESTERN = re.compile(r"^[^#\n]*?(?:[^\0-\x7f\s“”‘’–—…]{4}|ƒ.ƒ)", re.MULTILINE)


def decode(content: bytes, source: Source, encoding: str | None = None) -> str:
    """The text, with plain line ends. Only a byte-order mark overrules the scenario's `encoding`."""
    refuse_foreign(content, source)
    if not encoding or content.startswith(tuple(_BYTE_ORDER_MARKS)):
        encoding = stated_encoding(content)
    text = _decode_as(content, encoding, source) if encoding else _decode_unmarked(content, source)
    # Joined files have marks in the middle, web pages zero-width spaces, and DOS files a last Ctrl-Z.
    text = text.replace("\ufeff", "").replace("\u200b", "").removesuffix("\x1a")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text:
        raise source.error(
            f"a zero byte, so this is not text. Save it as UTF-8 text{source.or_set('encoding')}.",
            line_at(text, text.index("\0")),
        )
    return text


def stated_encoding(content: bytes) -> str | None:
    """The encoding that a byte-order mark, a pattern of zeros or an XML declaration gives away."""
    for mark, name in _BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return name
    start = content[:2000]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > max(len(start) // 8, 4 * min(even, odd)):
        return "UTF-16-BE" if even > odd else "UTF-16-LE"
    declared = _XML_DECLARATION.match(start)
    return declared[1].decode() if declared else None


def _decode_as(content: bytes, encoding: str, source: Source) -> str:
    remedy = f"Save the file as UTF-8{source.or_set('encoding')}."
    try:
        text = content.decode(encoding)
        # A few codecs let through half a surrogate pair, which nothing can write out again.
        text.encode()
    except LookupError as error:
        raise source.error(f"{quoted(encoding)} is not a known encoding. {remedy}") from error
    except ValueError as error:
        line = content.count(b"\n", 0, error.start) + 1 if isinstance(error, UnicodeDecodeError) else None
        raise source.error(f"this is not valid {quoted(encoding)} text. {remedy}", line) from error
    if encoding != "UTF-8":
        source.note(f"The text is encoded as {encoding}.")
    return text


def _decode_unmarked(content: bytes, source: Source) -> str:
    try:
        return content.decode()
    except UnicodeDecodeError as error:
        first = error.start
    lenient = content.decode(errors="replace")
    invalid = lenient.count("\ufffd")
    if len(lenient) - len(lenient.encode("ascii", errors="ignore")) >= 2 * invalid:
        # Mostly UTF-8: under a code page, one name could turn into two.
        return _decode_as(content, "UTF-8", source)
    # As in browsers, the five bytes that Windows-1252 leaves out keep their own code.
    code_page = "".join(bytes([byte]).decode("cp1252", errors="ignore") or chr(byte) for byte in range(256))
    text = content.decode("latin-1").translate(code_page)
    if foreign := _NOT_WESTERN.search(text):
        raise source.error(
            "the text is in a code page that it does not name, and not a Western one. "
            f"Save it as UTF-8{source.or_set('encoding')}.",
            line_at(text, foreign.start()),
        )
    sample = text[max(first - 10, text.rfind("\n", 0, first) + 1) : first + 10].splitlines()[0]
    source.note(
        f"The text is not UTF-8 and was read as Windows-1252, giving {quoted(sample)}. "
        f"If that looks wrong, save it as UTF-8{source.or_set('encoding')}."
    )
    return text


def numbered_lines(text: str) -> Iterator[tuple[int, str]]:
    """Each line with its number from 1. Splitting a block at a time spares a copy of a large file."""
    start, number = 0, 1
    while start < len(text):
        end = text.find("\n", start + 2**16)
        end = len(text) if end < 0 else end
        lines = text[start:end].split("\n")
        yield from enumerate(lines, number)
        start, number = end + 1, number + len(lines)


def line_at(text: str, position: int) -> int:
    return text.count("\n", 0, position) + 1


def loosely(name: str) -> str:
    """A name as it is matched: without its letter case, accents, spaces and punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", name.casefold()))) or name
