"""The results of an unfinished batch, from which it continues. A line that a crash cut short is dropped."""

import hashlib
import json
import os
import re
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from ...core import InputError
from ...core.messages import setting
from .records import FrameResult
from .settings import described
from .work import FrameTask

_VERSION = 2
_SYNC_INTERVAL = 5.0


def journal_path(output: Path) -> Path:
    return output.with_name(f"{output.name}.progress")


class Journal:
    """A line of JSON with the `method`, then a line for each task, under a key of all its inputs."""

    def __init__(self, output: Path, method: dict[str, Any], *, resume: bool) -> None:
        self._path = journal_path(output)
        self._offsets: dict[bytes, int] = {}
        self._synced = time.monotonic()
        self._file = self._path.open("r+b" if resume and self._path.exists() else "w+b")
        try:
            header = self._file.readline()
            if header.endswith(b"\n") and self._can_be_reused(header, method, output):
                self._index()
            else:
                self._file.truncate(0)
                self._append(json.dumps({"version": _VERSION, "method": method}).encode())
        except BaseException:
            self._file.close()
            raise

    def known(self, task: FrameTask) -> list[FrameResult] | None:
        if self._offsets and (offset := self._offsets.get(_key(task))) is not None:
            self._file.seek(offset)
            with suppress(ValueError, KeyError, TypeError):
                stored = json.loads(self._file.readline().partition(b" ")[2])
                return [
                    task.optics.result_type.restored(*each) for each in zip(task.frames, stored, strict=True)
                ]
        return None

    def add(self, task: FrameTask, results: list[FrameResult]) -> None:
        # A file that could not be read may be back next time, as when a network drive was away.
        if (key := _key(task)) not in self._offsets and not any(result.unreadable for result in results):
            self._append(key + b" " + json.dumps([result.stored() for result in results]).encode())

    def close(self, *, finished: bool) -> None:
        with suppress(OSError):
            self._file.close()
        if finished:
            self._path.unlink(missing_ok=True)

    def _append(self, line: bytes) -> None:
        self._file.seek(0, os.SEEK_END)
        self._file.write(line + b"\n")
        self._file.flush()
        if time.monotonic() > self._synced + _SYNC_INTERVAL:
            os.fsync(self._file.fileno())
            self._synced = time.monotonic()

    def _can_be_reused(self, header: bytes, method: dict[str, Any], output: Path) -> bool:
        """Return whether the stored results serve this batch. Raise if they are those of another batch."""
        try:
            stored = json.loads(header)
            is_newer, before = stored["version"] > _VERSION, dict(stored["method"])
        except (ValueError, KeyError, TypeError):
            raise InputError(f"{self._path} is damaged: give {setting.overwrite} to start again") from None
        if is_newer:
            raise InputError(
                f"{self._path} was written by a newer pendrop: upgrade, or give {setting.overwrite}"
            )
        # A later release finishes the batch too. Its fits may differ, so it measures every frame again.
        is_upgrade = _release(before) < _release(method)
        if is_upgrade:
            before["software"] = method["software"]
        if before.get("software") != method.get("software"):
            raise InputError(
                f"{output} was begun by {before.get('software')}, whose results may differ: finish it with "
                f"that version, or give {setting.overwrite} instead to start again"
            )
        if changed := sorted(name for name in before | method if before.get(name) != method.get(name)):
            raise InputError(
                f"{output} was begun with another {', '.join(changed)}: repeat the first command with "
                f"{setting.resume}, or give {setting.overwrite} instead to start again"
            )
        return not is_upgrade

    def _index(self) -> None:
        offset = self._file.tell()
        while (line := self._file.readline()).endswith(b"\n"):
            self._offsets[line.partition(b" ")[0]] = offset
            offset += len(line)
        self._file.truncate(offset)


def _release(method: dict[str, Any]) -> list[int]:
    return [int(number) for number in re.findall(r"[0-9]{1,9}", str(method.get("software")))]


def _key(task: FrameTask) -> bytes:
    versions = []
    for source in dict.fromkeys(frame.source for frame in task.frames):
        with suppress(OSError):
            status = (task.folder / source).stat()
            versions.append((status.st_size, status.st_mtime_ns))
    # Fits repeat to nine digits, not to the last bit.
    scale = task.scale and f"{task.scale.pixel_size:.5e}"
    frames = [
        (frame.source.as_posix(), frame.index, frame.time, frame.taken, described(frame.state))
        for frame in task.frames
    ]
    inputs = frames, scale, [path.as_posix() for path in task.overlays], task.densities is None, versions
    return hashlib.sha256(json.dumps(inputs).encode()).hexdigest()[:32].encode()
