"""TOML as editors leave it: what has one meaning is mended, and the rest is refused with its line."""

import re
import tomllib
from typing import Any

from .errors import InputError
from .messages import worded

_MOST_REPAIRS = 500
_MOST_CHARACTERS_REPARSED = 3_000_000
_TYPOGRAPHY = [
    str.maketrans("\u00a0\u2007\u2009\u202f\u3000", "     ", "\u200b\u200e\u200f\u2060\ufeff"),
    str.maketrans("−–", "--"),
    str.maketrans("“”„‟«»", '""""""'),
    str.maketrans("‘’‚", "'''"),
]
_KEY_PART = r"""(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')"""
# tomllib's time and memory grow with the square of a key's depth.
_DEEP_KEY = re.compile(rf"(?:^|[\[{{,])(?:[ \t]*+{_KEY_PART}[ \t]*+\.){{50}}", re.MULTILINE)
_LONG_INTEGER = re.compile(r"[=\[,]\s*+[+-]?(?:0[xob][\da-fA-F_]{200}|\d[\d_]{200})")
_ASSIGNMENT = re.compile(r"([^=]*=\s*)([^#]*)(.*)")
# An address may hold a token, unless it is that of an instrument's port.
_SECRET_ADDRESS = re.compile(r"""(?<!socket)(?<!rfc2217)://[^\s"']+""")
_DECIMAL_COMMA = re.compile(r"[+-]?\d+,\d+(?:[eE][+-]?\d+)?")
_THOUSANDS_COMMA = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")


def parse_toml(text: str, source: str) -> dict[str, Any]:
    """Return the content of TOML `text`. Errors begin with `source`."""
    plain = text
    for signs in _TYPOGRAPHY:
        plain = plain.translate(signs)
    if _DEEP_KEY.search(text) or _DEEP_KEY.search(plain):
        raise InputError(f"{source} holds a key nested too deep to be read: the limit is 50 levels")
    if _LONG_INTEGER.search(text):
        raise InputError(f"{source} holds a number too long to be read")
    lines = text.split("\n")
    repairs_left = min(_MOST_REPAIRS, _MOST_CHARACTERS_REPARSED // (len(text) + 1))
    while True:
        try:
            return tomllib.loads("\n".join(lines) + "\n")
        except tomllib.TOMLDecodeError as error:
            cause, _, position = str(error).rpartition(" (at ")
        except (RecursionError, ValueError):
            raise InputError(f"{source} holds a number too long, or brackets too deep, to be read") from None
        found = re.match(r"line (\d+)", position)
        if not found or int(found[1]) > len(lines):
            raise InputError(f"{source} ends too early ({cause}): close the last bracket or quote")
        # Only a line that fails is touched, so that curly quotes inside a valid text stay as they are.
        index = int(found[1]) - 1
        line = lines[index]
        lines[index] = _mended(line)
        repairs_left -= 1
        if lines[index] == line or repairs_left < 0:
            shown = _SECRET_ADDRESS.sub("://...", line.strip()[:120])
            plainly = "this line cannot be read: correct it in a text editor"
            raise InputError(
                f"{source}, line {index + 1}: {worded(_syntax_advice(shown, cause), window=plainly)}"
            )


def _mended(line: str) -> str:
    for signs in _TYPOGRAPHY:
        if (plain := line.translate(signs)) != line:
            return plain
    if not (assignment := _ASSIGNMENT.fullmatch(line)):
        return line
    key, value, comment = assignment[1], assignment[2].strip(), assignment[3]
    if value in ("True", "TRUE", "False", "FALSE"):
        return f"{key}{value.lower()} {comment}"
    if _DECIMAL_COMMA.fullmatch(value) and not _THOUSANDS_COMMA.fullmatch(value):
        return f"{key}{value.replace(',', '.')} {comment}"
    return line


def _syntax_advice(line: str, cause: str) -> str:
    if re.search("overwrite|twice|Duplicate|redefine", cause):
        return f"`{line}` repeats an earlier key or section: remove or rename one of them"
    if "\\" in line and re.search("escape|hex", cause, re.IGNORECASE):
        return f"`{line}` has a backslash between double quotes: use single quotes, as in 'C:\\data'"
    assignment = _ASSIGNMENT.fullmatch(line)
    if not assignment:
        return f"cannot read `{line}` ({cause}): write `key = value` or `[section]`, or begin a note with #"
    key, value = assignment[1], assignment[2].strip()
    if not value:
        return f"`{line}` has no value: give one, or remove the line"
    if "after a key" in cause:
        return f"the key in `{line}` has a space or a sign in it: use _ between words, or put it in quotes"
    if _THOUSANDS_COMMA.fullmatch(value):
        return f"{value} is ambiguous: write {value.replace(',', '')} or {value.replace(',', '.')}"
    if value[0] not in "\"'[{":
        return f'text, and a number with a unit, go in quotes: write {key}"{value}"'
    return f"cannot read `{line}` ({cause}): check its quotes, commas and brackets"
