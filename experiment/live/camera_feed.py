"""A camera read without pause, of which only the newest frames are kept."""

import threading
import time
from collections import deque
from itertools import pairwise

import numpy as np

from ...core import PendropError
from ...instrument import Camera, Frame
from ...instrument.cameras.folder import NOTHING_NEW
from ...instrument.rig import explain

SHORTEST_PERIOD = 1 / 30
_RETRY_AFTER = 1.0
_KEPT_FRAMES, _LONGEST_LAG = 5, 0.15
_IDLE_AFTER, _IDLE_PERIOD = 2.0, 1.0


def is_repeat(first: Frame, second: Frame) -> bool:
    """Return whether two frames are one picture. No sensor is free of noise, so the camera is then frozen."""
    some_rows_match = np.array_equal(first.pixels[::16], second.pixels[::16])
    return some_rows_match and np.array_equal(first.pixels, second.pixels)


class CameraFeed:
    """Reads in its own thread. Whoever is slow misses frames, and lags by a moment at most.

    While nobody looks through `watch`, it takes one frame a second.
    """

    def __init__(self, camera: Camera, period: float = SHORTEST_PERIOD) -> None:
        self.camera = camera
        self.period = period
        self._watched = 0.0
        self.frame: Frame | None = None
        self.arrived = 0.0
        """When `frame` came, by `time.monotonic`."""
        self.count = 0
        self.error = ""
        self._recent: deque[tuple[Frame, float]] = deque(maxlen=_KEPT_FRAMES)
        self._news = threading.Condition()
        self._ended = threading.Event()
        self._thread = threading.Thread(target=self._read, name="camera", daemon=True)
        self._thread.start()

    @property
    def age(self) -> float:
        return time.monotonic() - self.arrived

    def watch(self) -> Frame | None:
        """Return the newest frame, and keep them coming at the full rate."""
        self._watched = time.monotonic()
        return self.frame

    def newer_than(self, frame: Frame | None, timeout: float) -> Frame | None:
        """Wait for a frame other than `frame`, and return None if none comes. Not for the GUI thread."""
        with self._news:
            return self.frame if self._news.wait_for(lambda: self.frame is not frame, timeout) else None

    def following(self, frame: Frame | None) -> tuple[Frame, float]:
        """Return the next frame and when it came, to catch up after a hitch, or else the newest."""
        with self._news:
            later = (each for (before, _), each in pairwise(self._recent) if before is frame)
            found = next(later, self._recent[-1])
            return found if time.monotonic() - found[1] < _LONGEST_LAG else self._recent[-1]

    def close(self) -> None:
        self._ended.set()
        self._thread.join(2.0)

    def _read(self) -> None:
        due = time.monotonic()
        while not self._ended.wait(max(due - time.monotonic(), 0)):
            if time.monotonic() - self._watched > _IDLE_AFTER and self.age < _IDLE_PERIOD:
                due = time.monotonic() + 0.1
                continue
            try:
                frame = self.camera.preview()
            except Exception as error:
                # Pictures that are taken by hand may be minutes apart, which is no fault.
                is_waiting = isinstance(error, PendropError) and error.code == NOTHING_NEW
                self.error = "" if is_waiting else explain(self.camera.name, error)
                due = time.monotonic() + (0 if is_waiting else _RETRY_AFTER)
                continue
            with self._news:
                self.frame, self.arrived, self.error = frame, time.monotonic(), ""
                self._recent.append((frame, self.arrived))
                self.count += 1
                self._news.notify_all()
            due = max(due + self.period, time.monotonic())
