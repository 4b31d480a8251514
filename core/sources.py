"""The picture and video files that a list of files, folders and patterns stands for."""

import glob
import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from .errors import InputError
from .media_kinds import PICTURE_SUFFIXES, VIDEO_SUFFIXES, has_media_suffix, why_not_read
from .messages import Message
from .table_cells import SUFFIXES as TABLE_SUFFIXES

OVERLAY_MARK = "_overlay"
SUFFIXES = PICTURE_SUFFIXES | VIDEO_SUFFIXES
OUTLINE_SUFFIXES = frozenset({*TABLE_SUFFIXES, ".xy"})
# What lies beside pictures, and is plainly none.
_COMPANIONS = OUTLINE_SUFFIXES | {
    ".toml",
    ".json",
    ".jsonl",
    ".md",
    ".log",
    ".ini",
    ".db",
    ".xmp",
    ".progress",
}
_MOST_NAMED = 5


def picture_files(paths: Iterable[Path], notices: list[str] | None = None) -> Iterator[Path]:
    """Yield files as given, and what each folder or pattern holds, with `drop2` before `drop10`.

    Hidden files and our own overlays are passed over, unless they are named. `notices` gets a line for each
    other kind of file that is passed over, and may be a picture or a video.
    """
    for path in paths:
        outlines: frozenset[str] = frozenset()
        if path.is_dir():
            files, complaint = list(_below(path)), f"the folder {path} holds no picture or video"
        elif re.search(r"[*?]|\[.+\]", str(path)) and not os.path.lexists(path):
            files, complaint = set(_matching(path)), f"the pattern {path} matches no picture or video"
            outlines = OUTLINE_SUFFIXES & {path.suffix.lower()}
        else:
            yield path
            continue
        found, others = [], []
        for file in sorted(filter(_is_shown, files), key=_natural_order):
            is_wanted = file.suffix.lower() in outlines or has_media_suffix(file)
            if os.path.isdir(file):  # noqa: PTH112
                is_wanted = not file.is_symlink()
            (found if is_wanted else others).append(file)
        passed = list(_passed_over(others))
        if not found:
            raise InputError("; ".join([complaint, *passed]))
        if notices is not None:
            notices += passed
        yield from found


def _passed_over(files: list[Path]) -> Iterator[str]:
    unknown = "has no suffix of a picture or video: if it is one, give its name"
    causes: dict[str, list[Path]] = {}
    for file in files:
        if os.path.isdir(file):  # noqa: PTH112
            causes.setdefault("is a link to a folder, which is not followed: give its name", []).append(file)
        elif file.suffix.lower() not in _COMPANIONS:
            causes.setdefault(why_not_read(file) or unknown, []).append(file)
    for cause, own in causes.items():
        names = ", ".join(map(str, own[:_MOST_NAMED]))
        more = f" and {len(own) - _MOST_NAMED} more" if len(own) > _MOST_NAMED else ""
        yield Message("passed-over", f"passed over {names}{more}, as {'each' if own[1:] else 'it'} {cause}")


def _below(folder: Path) -> Iterator[Path]:
    # A folder that cannot be opened is passed on, so that it becomes a failed row and not a silent gap.
    closed: list[OSError] = []
    for parent, folders, files in os.walk(folder, onerror=closed.append):
        folders[:] = [name for name in folders if not name.startswith(".")]
        yield from (Path(parent, name) for name in files)
        yield from filter(os.path.islink, (Path(parent, name) for name in folders))
    yield from (Path(error.filename) for error in closed)


def _matching(pattern: Path) -> Iterator[Path]:
    """Expand a pattern as a shell would, since those of Windows do not."""
    # Brackets are more often part of a folder's name, as in `run [2]/*.png`, than a set of characters.
    literal = str(pattern).replace("[", "[[]")
    names = glob.glob(literal, recursive=True) or glob.glob(str(pattern), recursive=True)  # noqa: PTH207
    for path in map(Path, names):
        if path.is_dir():
            yield from _below(path)
        else:
            yield path


def _is_shown(file: Path) -> bool:
    return not file.name.startswith(".") and not file.stem.endswith(OVERLAY_MARK)


def _natural_order(file: Path) -> tuple[str, str]:
    padded = re.sub(r"[0-9]+", lambda digits: digits[0].zfill(24), "\0".join(file.parts).casefold())
    return padded, str(file)
