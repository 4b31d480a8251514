"""A folder that another program, such as a camera's own, drops pictures into."""

import os
import time
from pathlib import Path
from typing import Annotated

from ...core.media_kinds import PICTURE_SUFFIXES
from ...core.messages import Message, prefixed
from ...core.pictures import PictureError, read_image
from ...core.settings import RelativePath, Time
from ..base import InstrumentSettings
from ..keys import between
from ..reading import Frame, Identity, Snapshot
from ..roles import Camera

Stamp = tuple[int, int]
NOTHING_NEW = "nothing-new"
_POLL = 0.05


class FolderSettings(InstrumentSettings):
    folder: RelativePath
    """The folder into which another program saves the camera's images."""
    timeout: Annotated[Time, between("10 ms", "1 h")] = 60.0
    """The longest wait for a new image."""


class FolderCamera(Camera):
    """Takes a file that appears or is rewritten after the request. Nothing is moved or deleted."""

    title = "Folder that receives pictures"
    Settings = FolderSettings
    settings: FolderSettings

    def grab(self) -> Frame:
        # Listings are compared, because the clock of a network share may be far from ours.
        before = previous = self._listing()
        deadline, trouble = time.monotonic() + self.settings.timeout, ""
        while time.monotonic() < deadline:
            time.sleep(_POLL)
            listing = self._listing()
            # A file that changed since the last look is still being written.
            finished = [
                name for name, stamp in listing.items() if before.get(name) != stamp == previous.get(name)
            ]
            previous = listing
            for name in sorted(finished, key=listing.__getitem__, reverse=True):
                path = self.settings.folder / name
                try:
                    pixels = read_image(path)
                except PictureError as error:
                    trouble = str(error)
                    continue
                if self._listing().get(name) == listing[name]:
                    return Frame(pixels, self.clock.now(), str(path))
        lack = f"no new picture in {self.settings.folder} in {self.settings.timeout:g} s"
        if trouble:
            raise self._error(prefixed(f"{lack}: ", trouble))
        raise self._error(Message(NOTHING_NEW, lack, "start the program that saves them"))

    def snapshot(self) -> Snapshot:
        return Snapshot(state=f"{len(self._listing())} pictures so far")

    def _identify(self) -> Identity:
        return Identity(f"folder {self.settings.folder}")

    def _listing(self) -> dict[str, Stamp]:
        try:
            with os.scandir(self.settings.folder) as entries:
                stamps = {entry.name: _stamp(entry) for entry in entries if _is_picture(entry.name)}
        except OSError as error:
            self.connection = "lost"
            raise self._error(f"cannot look into {self.settings.folder}: {error.strerror}") from None
        self.connection = "connected"
        return {name: stamp for name, stamp in stamps.items() if stamp}


def _is_picture(name: str) -> bool:
    return Path(name).suffix.lower() in PICTURE_SUFFIXES and not name.startswith(".")


def _stamp(entry: os.DirEntry[str]) -> Stamp | None:
    try:
        status = entry.stat()
    except OSError:  # Renamed or deleted meanwhile.
        return None
    return status.st_mtime_ns, status.st_size
