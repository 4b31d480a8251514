"""Users' text files, in whatever encoding their editor or spreadsheet chose."""

import codecs
import locale
import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from .errors import InputError
from .messages import Message

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Those of Windows, the Western one first; then those that Excel offers for Macintosh and MS-DOS.
_CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp1258", "cp874"),
    *("cp932", "gb18030", "cp949", "cp950", "mac_roman", "cp850", "cp852", "cp866"),
)
_MOST_SAMPLED = 100_000


def read_bytes(path: Path, *, largest: int, advice: str = "") -> bytes:
    """Return the content of a file of at most `largest` bytes."""
    try:
        with path.open("rb") as file:
            content = file.read(largest + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}") from None
    if len(content) > largest:
        raise InputError(Message("", f"{path} is larger than the limit of {largest / 1e6:g} MB", advice))
    return content


def read_text(path: Path, *, largest: int, expected: Iterable[str] = (), gaps: bool = False) -> str:
    """Return a text file of at most `largest` bytes, with `\\n` for every kind of line ending.

    If it is not in Unicode, names that are `expected` in it tell its code page. With `gaps`, a run of zeros
    within it, which a power cut leaves in a log, ends a line.
    """
    content = read_bytes(path, largest=largest)
    if gaps and b"\0" not in (mended := re.sub(rb"\0{4,}\n?", b"\n", content.rstrip(b"\0"))):
        content = mended if b"\0" in content.rstrip(b"\0") else content
    text = _decode(content, expected)
    # MS-DOS ends a file with Ctrl+Z, and a power cut may leave a logger's file padded with zeros.
    if text is None or "\0" in (text := text.rstrip("\x1a\0")):
        raise InputError(f"{path} is not a text file in a known encoding: save it as UTF-8")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _decode(content: bytes, expected: Iterable[str]) -> str | None:
    encodings = [name for mark, name in _BYTE_ORDER_MARKS if content.startswith(mark)][:1]
    if not encodings and (held := content.rstrip(b"\0")).count(0) > len(held) / 10:
        encodings = ["utf-16-le" if content[1::2].count(0) > content[::2].count(0) else "utf-16-be"]
    for encoding in encodings or ["utf-8-sig"]:
        with suppress(UnicodeDecodeError):
            return content.decode(encoding)
    for encoding in () if encodings else _code_pages(content, expected):
        with suppress(UnicodeDecodeError):
            return content.decode(encoding, "replace" if encoding == "utf-8-sig" else "strict")
    from charset_normalizer import from_bytes

    guess = from_bytes(content).best()
    return None if guess is None else str(guess)


def _code_pages(content: bytes, expected: Iterable[str]) -> list[str]:
    """Return those in which expected words appear, the best first; then this computer's, and the Western one.

    Statistics are unreliable on short files, and most that are not UTF-8 come from one of those two.
    """
    sample = b"\n".join(line for line in content.splitlines() if not line.isascii())[:_MOST_SAMPLED]
    wanted = _words(" ".join([*expected, "°C °F ℃"]))
    # UTF-8 may have failed for one damaged byte.
    pages = "utf-8-sig", *_CODE_PAGES
    counts = {page: len(wanted & _words(sample.decode(page, "replace"))) for page in pages}
    own = locale.getencoding().replace("cp936", "gb18030")
    likely = [page for page in (own, _CODE_PAGES[0]) if page in _CODE_PAGES]
    return [*sorted(filter(counts.get, counts), key=lambda page: -counts[page]), *likely]


def _words(text: str) -> set[str]:
    words = re.findall(r"°[cf]|℃|[^\W\d_]+", unicodedata.normalize("NFC", text).casefold())
    return {word for word in words if not word.isascii()}
