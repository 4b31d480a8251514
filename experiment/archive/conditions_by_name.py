"""A table of conditions whose rows name the files or folders that they are about."""

import os
import unicodedata
from collections.abc import Sequence
from pathlib import Path

from ...core.messages import Message
from ...core.sources import SUFFIXES
from ...core.tables import Table
from .conditions_table import Conditions
from .records import BatchFrame, FrameConditions

_LOST = "its letters were lost, so save the table as xlsx or CSV UTF-8"
_NO_ROW = Message("no-row", "the conditions table has no row for this file: add one")


def _parts(name: str) -> tuple[str, ...]:
    plain = unicodedata.normalize("NFC", name).casefold().replace("\\", "/").removeprefix("'")
    return tuple(part for part in plain.split("/") if part not in ("", ".", ".."))


def _without_zeros(name: str) -> str:
    """A spreadsheet turns the name `007` into the number 7."""
    return name.lstrip("0") if name.isdigit() else name


def _written_paths(table: Table) -> list[str]:
    files, folders = (table.text(name) if name in table else [""] * len(table) for name in ("file", "folder"))
    # A column `path` may hold the whole of it, or only the folder.
    return [
        folder if _parts(folder)[-1:] == _parts(file) else "/".join(filter(None, (folder, file)))
        for folder, file in zip(folders, files, strict=True)
    ]


class ByName(Conditions):
    _joined_by = "file name"

    def __init__(self, table: Table, files: Sequence[Path]) -> None:
        super().__init__(table)
        self._names = _written_paths(table)
        self._skipped = {line for lines in table.skipped.values() for line in lines}
        self._rows: dict[str, list[tuple[tuple[str, ...], int]]] = {}
        for row, name in enumerate(self._names):
            if parts := _parts(name):
                self._rows.setdefault(_without_zeros(parts[-1]), []).append((parts, row))
        matches = {file: self._match(file) for file in files}
        claims: dict[int, dict[Path, int]] = {}
        for row, named, shared in matches.values():
            if isinstance(row, int):
                claims.setdefault(row, {})[named.parent] = shared
        self._matches: dict[Path, int | str] = {}
        moved: list[str] = []
        for file, (row, _, shared) in matches.items():
            if isinstance(row, int):
                rivals = sum(other >= shared for other in claims[row].values())
                if shared < max(claims[row].values()):
                    row = _NO_ROW
                elif rivals > 1:
                    words = f"line {table.lines[row]} of the conditions table fits files in {rivals} folders"
                    row = Message("ambiguous-row", words, "put the folder before the name")
                elif shared == 1 < len(_parts(self._names[row])) and not moved:
                    words = f"{table.where(row)}: {self._names[row]} is taken to be {file}"
                    advice = "check that the table is about these pictures"
                    moved.append(Message("other-folder", f"{words}, although the folders differ", advice))
            self._matches[file] = row
        self.doubts += moved
        used = {_parts(self._names[row]) for row in claims}
        self.unmatched_rows = [
            Message(
                "no-picture",
                f"{table.where(row)}: {name!r} names none of the pictures",
                _LOST if "?" in name else "",
            )
            for row, name in enumerate(self._names)
            if _parts(name) not in used
        ]
        self.names_pictures = bool(claims) or any(n.casefold().endswith(tuple(SUFFIXES)) for n in self._names)

    def state(self, frame: BatchFrame) -> FrameConditions:
        row = self._matches[frame.source]
        if isinstance(row, int) and (line := self._table.lines[row]) in self._skipped:
            words = f"line {line} of the conditions table has a value that cannot be used"
            row = Message("skipped-conditions", words, "correct it")
        return self._between(row, row, 0.0) if isinstance(row, int) else FrameConditions(unmatched=row)

    def _match(self, file: Path) -> tuple[int | str, Path, int]:
        """Return the row that names the file, else its stem, else its nearest folder.

        With it come what the row names, and how many parts of that path agree.
        """
        whole = Path(os.path.normpath(file.absolute()))
        for named in (whole, whole.with_name(whole.stem), *list(whole.parents)[:-1]):
            own = _parts(str(named))
            fits = {
                row: shared
                for parts, row in self._rows.get(_without_zeros(own[-1]), [])
                if (shared := _agreement(parts, own, self._names[row]))
            }
            if fits:
                most = max(fits.values())
                best = [row for row, shared in fits.items() if shared == most]
                if len({self._between(row, row, 0.0) for row in best}) == 1:
                    return best[0], named, most
                lines = " and ".join(str(self._table.lines[row]) for row in best[:2])
                words = f"lines {lines} of the conditions table both name it, and differ: remove one"
                return Message("rows-differ", words), named, 0
        return _NO_ROW, whole, 0


def _agreement(written: tuple[str, ...], actual: tuple[str, ...], cell: str) -> int:
    """Return how many parts at the end of two paths agree, or 0 if the written one is another file's."""
    shared = 1
    while shared < min(len(written), len(actual)) and written[-shared - 1] == actual[-shared - 1]:
        shared += 1
    # A whole path may be from the computer that took the pictures, so its beginning need not agree.
    is_whole = cell.startswith(("/", "\\")) or written[0].endswith(":")
    return shared if shared == len(written) or is_whole else 0
