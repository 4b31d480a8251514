"""A video file played back as a camera."""

import cv2

from ...core.messages import worded
from ...core.settings import RelativePath
from ..base import InstrumentSettings
from ..reading import Frame, Identity, Snapshot
from .live import LiveCamera
from .opencv import to_grey_from_bgr


class VideoSettings(InstrumentSettings):
    file: RelativePath
    """The video to play in place of a camera."""
    loop: bool = False
    """Whether the video starts again at its end."""


class VideoReplay(LiveCamera[cv2.VideoCapture]):
    """Each grab gives the next frame. Their times are spaced as in the video, from when it was opened."""

    title = "Video file, replayed"
    Settings = VideoSettings
    settings: VideoSettings
    _began = 0.0
    _played = 0

    def grab(self) -> Frame:
        with self._opened() as capture:
            found, pixels = capture.read()
            if not found and self.settings.loop and capture.set(cv2.CAP_PROP_POS_FRAMES, 0):
                found, pixels = capture.read()
            rate, index = capture.get(cv2.CAP_PROP_FPS), round(capture.get(cv2.CAP_PROP_POS_FRAMES)) - 1
            if found:
                time = self._began + self._played / rate if rate > 0 else self.clock.now()
                self._played += 1
                return Frame(to_grey_from_bgr(pixels), time, f"{self.settings.file}, frame {index}")
        # Raised out here, so that the file stays open and does not start over.
        advice = worded("set loop = true", window="set “Loop” to yes in Rig")
        raise self._error(f"{self.settings.file} has no more frames: {advice} to repeat it")

    def snapshot(self) -> Snapshot:
        with self._opened() as capture:
            width, height = capture.get(cv2.CAP_PROP_FRAME_WIDTH), capture.get(cv2.CAP_PROP_FRAME_HEIGHT)
            return Snapshot(state=f"{width:g} x {height:g}, {capture.get(cv2.CAP_PROP_FRAME_COUNT):g} frames")

    def _identify(self) -> Identity:
        return Identity(f"video {self.settings.file.name}")

    def _open(self) -> cv2.VideoCapture:
        if not self.settings.file.is_file():
            raise self._error(f"there is no file {self.settings.file}")
        capture = cv2.VideoCapture(str(self.settings.file.resolve()))
        if not capture.isOpened():
            raise self._error(f"{self.settings.file} is not a video that can be read: save it as AVI or MP4")
        self._began, self._played = self.clock.now(), 0
        return capture

    def _shut(self, device: cv2.VideoCapture) -> None:
        device.release()
