"""Results go to standard output; progress and messages go to standard error."""

import codecs
import contextlib
import errno
import io
import os
import re
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, TextIO

from ..core import PendropError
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


class _Outlet:
    """A standard stream that keeps its `failure`, so that no print can cut a command's work short."""

    def __init__(self, stream: TextIO | None) -> None:
        self._stream = stream or io.StringIO()  # There is none if the shell has closed it.
        self.failure: OSError | None = None
        if isinstance(stream, io.TextIOWrapper):
            # `drho` where a stream has no Δρ, as a redirected one on Windows has not.
            codecs.register_error("pendrop-spell-out", _spell_out)
            stream.reconfigure(errors="pendrop-spell-out")

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        self._attempt(self._stream.write, text)
        return len(text)

    def flush(self) -> None:
        self._attempt(self._stream.flush)

    def _attempt(self, act: Callable[..., object], *arguments: str) -> None:
        try:
            act(*arguments)
        except OSError as error:
            self.failure = error
            # What is left in the buffer would fail again as Python exits.
            with contextlib.suppress(OSError), Path(os.devnull).open("wb") as nowhere:
                os.dup2(nowhere.fileno(), self._stream.fileno())


@contextlib.contextmanager
def unfailing_streams() -> Iterator[None]:
    """Let a command finish whatever becomes of its output, and raise afterwards if results were lost.

    A reader that has left, like `head`, has lost none. Windows reports that as an invalid argument.
    """
    out: Any = _Outlet(sys.stdout)
    err: Any = _Outlet(sys.stderr)
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        try:
            yield
        finally:
            out.flush()
            has_failed = isinstance(sys.exception(), Exception)  # The command's own error matters more.
            if out.failure and out.failure.errno not in (errno.EPIPE, errno.EINVAL) and not has_failed:
                raise PendropError(f"cannot write to the standard output: {out.failure.strerror}")


def is_unread() -> bool:
    """Return whether results go nowhere now. A long command that writes no file may then end."""
    return isinstance(sys.stdout, _Outlet) and sys.stdout.failure is not None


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
