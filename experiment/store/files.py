"""The frames and the copied inputs of a run. Each is written once, and named by its content."""

import hashlib
import io
import stat
from pathlib import Path, PurePosixPath

import cv2
import numpy as np

from ...core.files import replacing, sync_folder
from ...core.pictures import to_grey
from ...core.text import read_bytes
from ...instrument.reading import Frame
from .errors import StorageError
from .records import StoredFrame

LARGEST_INPUT = 100_000_000
_NAME_DIGITS = 12


def store_frame(folder: Path, point: int, number: int, index: int, frame: Frame) -> StoredFrame:
    pixels = to_grey(frame.pixels)
    if pixels.dtype.kind == "u":
        suffix, content = "png", cv2.imencode(".png", pixels)[1].tobytes()
    else:
        import tifffile

        buffer = io.BytesIO()
        tifffile.imwrite(buffer, pixels, compression="zlib")
        suffix, content = "tif", buffer.getvalue()
    digest = _digest(content)
    # With the digest in its name, the frame of an interrupted drop is in no later frame's way.
    file = f"frames/{point:03d}/{number:03d}-{index:03d}-{digest[:_NAME_DIGITS]}.{suffix}"
    _write_once(folder / file, content)
    return StoredFrame(file, digest, float(frame.time), frame.source)


def load_frame(folder: Path, frame: StoredFrame) -> np.ndarray:
    content = _checked(folder, frame.file, frame.digest)
    if frame.file.endswith(".png"):
        return np.asarray(cv2.imdecode(np.frombuffer(content, np.uint8), cv2.IMREAD_UNCHANGED))
    import tifffile

    return tifffile.imread(io.BytesIO(content))


def store_input(folder: Path, source: Path) -> Path:
    """Copy a file into the run, and return its path from there."""
    kept, content = _read_input(source)
    _write_once(folder / kept, content)
    return kept


def input_name(source: Path) -> Path:
    """Return the path within a run that a copy of this file has."""
    return _read_input(source)[0]


def _read_input(source: Path) -> tuple[Path, bytes]:
    content = read_bytes(source, largest=LARGEST_INPUT, advice="check the name")
    return Path("inputs", _digest(content)[:_NAME_DIGITS], source.name), content


def input_path(folder: Path, kept: Path) -> Path:
    """Return the whole path of a copied input, which must be as it was."""
    _checked(folder, kept.as_posix(), kept.parent.name)
    return folder / kept


def _checked(folder: Path, file: str, digest: str) -> bytes:
    parts = PurePosixPath(file).parts
    if len(parts) != 3 or parts[0] not in ("frames", "inputs") or ".." in parts:
        raise StorageError(
            f"{folder} names {file}, which is no file of a run: restore the folder from a copy"
        )
    try:
        content = (folder / file).read_bytes()
    except OSError as error:
        raise StorageError(
            f"cannot read {folder / file} ({error.strerror}): restore it from a copy"
        ) from None
    if not _digest(content).startswith(digest):
        raise StorageError(f"{folder / file} was changed after it was stored: restore it from a copy")
    return content


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _write_once(path: Path, content: bytes) -> None:
    if path.exists():
        return
    is_new = not path.parent.exists()
    path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path) as draft:
        draft.write_bytes(content)
    path.chmod(stat.S_IMODE(path.stat().st_mode) & 0o555)
    if is_new:
        sync_folder(path.parent.parent)
