"""Record files: readable TOML with a residual plot beside it, written once and never changed."""

import hashlib
import json
import re
from collections.abc import Mapping
from itertools import count
from pathlib import Path
from typing import Any, TypeVar

from ..core import InputError, PendropError
from ..core.figures import Figure, render
from ..core.messages import worded
from ..core.settings import LARGEST_FILE, plain_key, read_toml, validate_settings
from ..core.settings_keys import inline_toml, toml_key
from ..core.text import read_text
from .checks import TensionCheck, VaporPressureCheck
from .chromatograph import ChromatographCalibration
from .densitometer import DensitometerCalibration
from .optics import OpticsCalibration
from .pressure import PressureCalibration
from .pump import PumpCalibration
from .record import Record
from .rtd import CallendarVanDusen, Its90
from .thermometer import ThermometerCorrection

VERSION = 1
KINDS: dict[str, type[Record]] = {
    kind.model_fields["kind"].default: kind
    for kind in (
        OpticsCalibration,
        PressureCalibration,
        ThermometerCorrection,
        CallendarVanDusen,
        Its90,
        DensitometerCalibration,
        PumpCalibration,
        ChromatographCalibration,
        TensionCheck,
        VaporPressureCheck,
    )
}
_PREAMBLE = (
    "# A pendrop calibration record. Numbers are in SI; uncertainties are standard (k = 1).\n"
    "# Only [origin] may be edited: the checksum covers the rest.\n"
)

Kind = TypeVar("Kind", bound=Record)


def save_record(record: Record, where: Path | str = ".") -> Path:
    """Write a calibration and its residual plot, and return the record's path. Nothing is overwritten.

    Args:
        record: Any calibration or check.
        where: A new `.toml` file, or a folder in which a free name is chosen.

    Raises:
        InputError: The file or its plot exists, or the record is too large.
        PendropError: The folder cannot be written to.
    """
    where = Path(where)
    content = {"version": VERSION, **record.model_dump(exclude_none=True)}
    text = (_PREAMBLE + _toml({"checksum": _checksum(content), **content})).encode("utf-8", "replace")
    if len(text) > LARGEST_FILE:
        raise InputError(f"the record would pass the limit of {LARGEST_FILE / 1e6:g} MB: use fewer points")
    files = {".toml": text, ".png": _plot(record)}
    if where.suffix.casefold() == ".toml" and not where.is_dir():
        if not _create({where: text, where.with_suffix(".png"): files[".png"]}):
            raise InputError(
                f"{where} or its plot exists, and is never overwritten: give a new name, or a folder"
            )
        return where
    serial = re.sub(r"[^\w-]+", "-", record.origin.serial)[:40].strip("-")
    stem = f"{record.kind}_{serial}_{record.origin.date}"
    names = (stem if number == 1 else f"{stem}_{number}" for number in count(1))
    name = next(
        name for name in names if _create({where / (name + end): data for end, data in files.items()})
    )
    return where / f"{name}.toml"


def _plot(record: Record) -> bytes:
    def draw(figure: Figure) -> None:
        figure.suptitle(record.title[:100])
        record.draw(figure)

    return render(draw, (7.5, 4.3), ["png"])["png"]


def _create(files: Mapping[Path, bytes]) -> bool:
    """Write all of `files` or none. Return False if one of them exists."""
    made: list[Path] = []
    try:
        for path, content in files.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            with path.open("xb") as file:
                made.append(path)
                file.write(content)
    except OSError as error:
        for path in made:
            path.unlink(missing_ok=True)
        first = next(iter(files))
        if isinstance(error, FileExistsError) and first.parent.is_dir():
            return False
        raise PendropError(f"cannot write {first} ({error.strerror}): choose another folder") from None
    return True


def load_record(path: Path | str, kind: type[Kind] = Record) -> Kind:
    """Return the calibration that a file holds.

    Args:
        path: A file that `save_record` or `pendrop calibrate` wrote.
        kind: The class that it must be of, like `PressureCalibration`. The default takes any.

    Raises:
        InputError: The file is no record, is of another kind, or was changed after it was written.
    """
    content = read_toml(path, version=VERSION)
    keys = {plain_key(key): key for key in content}
    if "kind" not in keys or "checksum" not in keys:
        maker = worded("`pendrop calibrate`", window="Calibrate")
        raise InputError(f"{path} is not a calibration record: give a file that {maker} wrote")
    name = str(content[keys["kind"]]).casefold()
    if name not in KINDS:
        raise InputError(f"{path} is of the kind {name!r}, which this pendrop does not know: upgrade pendrop")
    if not issubclass(model := KINDS[name], kind):
        wanted = " or ".join(other for other, known in KINDS.items() if issubclass(known, kind))
        raise InputError(f"{path} is a {name} record: give a {wanted} record here")
    if str(content.pop(keys["checksum"])).casefold() != _checksum(content):
        raise InputError(
            f"{path} was changed or cut short after it was written: restore a copy, or calibrate again"
        )
    del content["version"]
    return validate_settings(content, model, source=path)


def find_records(folder: Path | str) -> tuple[dict[Path, Record], list[str]]:
    """Return a folder's records by path, each instrument's newest last, and what is wrong with any others.

    Args:
        folder: Where to look. Other TOML files in it are passed over.

    Raises:
        InputError: It is not a folder.
    """
    if not Path(folder).is_dir():
        raise InputError(f"{folder} is not a folder")
    records, problems = {}, []
    for path in sorted(Path(folder).glob("*.[tT][oO][mM][lL]")):
        try:
            # Rig and plan files may share the folder.
            if re.search(r"(?im)^\s*checksum\s*=", read_text(path, largest=LARGEST_FILE)):
                records[path] = load_record(path)
        except InputError as error:
            problems.append(str(error))

    def order(item: tuple[Path, Record]) -> tuple[object, ...]:
        record = item[1]
        return record.kind, record.origin.serial, record.origin.date, record.written

    return dict(sorted(records.items(), key=order)), problems


def _checksum(content: Mapping[str, Any]) -> str:
    """Digest the values and not the bytes, so that an editor may change encoding, spacing and line ends."""

    def plain(value: Any) -> Any:
        if isinstance(value, Mapping):
            return sorted(([plain_key(key), plain(item)] for key, item in value.items()), key=lambda p: p[0])
        return [plain(item) for item in value] if isinstance(value, list | tuple) else value

    covered = {key: value for key, value in content.items() if plain_key(key) != "origin"}
    return hashlib.sha256(json.dumps(plain(covered), default=str).encode()).hexdigest()[:16]


def _toml(content: Mapping[str, Any]) -> str:
    """Return TOML with one point or one row of a matrix on each line, which tomli-w cannot do."""
    sections = {key: value for key, value in content.items() if isinstance(value, Mapping)}
    lines = [_assignment(key, value) for key, value in content.items() if key not in sections]
    for name, section in sections.items():
        lines += ["", f"[{name}]", *(_assignment(key, value) for key, value in section.items())]
    return "\n".join(lines) + "\n"


def _assignment(key: str, value: Any) -> str:
    if isinstance(value, list | tuple) and value and isinstance(value[0], list | tuple | Mapping):
        return f"{toml_key(key)} = [\n" + "".join(f"    {inline_toml(row)},\n" for row in value) + "]"
    return f"{toml_key(key)} = {inline_toml(value)}"
