"""Results go to standard output; progress and messages go to standard error."""

import codecs
import io
import os
import re
import sys
from collections.abc import Iterable, Sequence

from ..core.columns import json_line as json_line

_SPELLED = {
    **{"Δ": "d", "ρ": "rho", "γ": "gamma", "λ": "lambda", "σ": "sigma", "τ": "tau", "φ": "phi", "ω": "omega"},
    **{"Σ": "sum", "Ω": "ohm", "µ": "u", "μ": "u"},
    **{"²": "2", "³": "3", "°": "", "±": "+-", "×": "x", "·": "*"},
    **{"→": "->", "−": "-", "–": "-", "…": "...", "√": "sqrt", "∞": "inf", "≥": ">=", "≤": "<="},
}


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    missing = error.object[error.start : error.end]
    return "".join(_SPELLED.get(letter, ascii(letter)[1:-1]) for letter in missing), error.end


def spell_out_missing_letters() -> None:
    """Write `drho` where a stream has no Δρ, as a redirected one on Windows has not."""
    codecs.register_error("pendrop-spell-out", _spell_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="pendrop-spell-out")


def quoted(path: os.PathLike[str]) -> str:
    """Return a path as it is typed in a command. Double quotes serve in every system's shell."""
    text = os.fspath(path)
    return text if re.fullmatch(r"[\w./:-]+", text) else f'"{text}"'


def tell(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def tell_each(kind: str, messages: Iterable[str]) -> None:
    for message in messages:
        tell(f"{kind}: {message}")


def print_columns(rows: Sequence[Sequence[str]], words: int = 0, indent: str = "") -> None:
    """Print the first `words` columns flush left, and the others flush right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    sides = "<" * words + ">" * len(widths)
    for row in rows:
        cells = (f"{cell:{side}{width}}" for cell, side, width in zip(row, sides, widths, strict=False))
        print(indent + "  ".join(cells).rstrip(), flush=True)
