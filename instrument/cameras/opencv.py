"""USB cameras and frame grabbers, through OpenCV."""

import threading
from collections.abc import Callable
from typing import Annotated, Any, Literal

import cv2
import numpy as np
from pydantic import Field

from ...core.key_words import file_key
from ...core.messages import worded
from ...core.pictures import to_grey
from ..errors import InstrumentError
from ..keys import shaped
from ..reading import Frame, Identity
from .live import CameraSettings, LiveCamera

_BACKENDS = {
    "any": cv2.CAP_ANY,
    "dshow": cv2.CAP_DSHOW,
    "msmf": cv2.CAP_MSMF,
    "v4l2": cv2.CAP_V4L2,
    "avfoundation": cv2.CAP_AVFOUNDATION,
}
_SIZES = {"width": cv2.CAP_PROP_FRAME_WIDTH, "height": cv2.CAP_PROP_FRAME_HEIGHT}
_NUMBERS = {"auto_exposure": cv2.CAP_PROP_AUTO_EXPOSURE, "exposure": cv2.CAP_PROP_EXPOSURE}


class OpenCvSettings(CameraSettings):
    device: Annotated[int, Field(ge=0, le=99)] | str = 0
    """The camera's number, counted from 0, or the name of its device."""
    backend: Literal["any", "dshow", "msmf", "v4l2", "avfoundation"] = "any"
    """The video system through which OpenCV reaches the camera."""
    pixel_format: Annotated[str, shaped("[A-Z0-9]{2,4}", 'give its four-letter code, like "MJPG"')] | None = (
        None
    )
    """The four-letter code of the video format. Try `MJPG` if a USB camera is slow."""
    width: int | None = Field(None, gt=0)
    """The width of the image in pixels, if it is not the camera's own choice."""
    height: int | None = Field(None, gt=0)
    """The height of the image in pixels, if it is not the camera's own choice."""
    auto_exposure: float | None = None
    """The mode of automatic exposure, in the backend's own numbers."""
    exposure: float | None = None
    """The exposure, in the backend's own numbers."""
    lag: int = Field(4, ge=1, le=60)
    """How many frames the camera and its driver may hold back."""


def to_grey_from_bgr(pixels: np.ndarray) -> np.ndarray:
    return to_grey(pixels[..., 2::-1] if pixels.ndim == 3 and pixels.shape[2] >= 3 else pixels)


class _Stream:
    """Reads without pause, because frames that nobody reads queue up and come out old."""

    def __init__(self, capture: Any, numbers: dict[str, float]) -> None:
        self.numbers = numbers
        self.count = self.handed_out = 0
        self.latest: np.ndarray | None = None
        self.ended = False
        self.changed = threading.Condition()
        self._capture = capture
        self._thread = threading.Thread(target=self._read, name="camera", daemon=True)
        self._thread.start()

    def end(self) -> None:
        self.ended = True
        self._thread.join(2.0)

    def _read(self) -> None:
        try:
            while not self.ended and (result := self._capture.read())[0]:
                with self.changed:
                    self.count, self.latest = self.count + 1, result[1]
                    self.changed.notify_all()
        except cv2.error:
            pass
        finally:
            self._capture.release()
            with self.changed:
                self.ended = True
                self.changed.notify_all()


class OpenCvCamera(LiveCamera[_Stream]):
    title = "USB camera or frame grabber (OpenCV)"
    Settings = OpenCvSettings
    settings: OpenCvSettings

    def grab(self) -> Frame:
        # The frame in progress, and those held back, were exposed before this call.
        return self._frame(lambda count: count + self.settings.lag + 2)

    def preview(self) -> Frame:
        return self._frame(lambda _: 0)

    def set_number(self, key: str, value: float) -> float:
        """Set `exposure` or `auto_exposure` in the backend's own numbers, and return the one in force.

        A refused value raises an `InstrumentError`, and the former one stays.
        """
        with self._operation:
            # A capture must not be set while another thread reads it, so it is opened anew.
            if self._device is not None:
                self._shut(self._device)
            before, self._device = self.settings, None
            self.settings = before.model_copy(update={key: value})
            try:
                with self._opened() as stream:
                    return stream.numbers[key]
            except InstrumentError:
                self.settings = before
                raise

    def _frame(self, earliest: Callable[[int], int]) -> Frame:
        with self._opened() as stream, stream.changed:
            wanted = max(earliest(stream.count), stream.handed_out + 1)
            while stream.count < wanted and not stream.ended:
                if not stream.changed.wait(self.settings.timeout):
                    break
            if stream.latest is None or stream.count < wanted or stream.ended:
                raise self._error("no new picture came: check its cable, or raise its timeout")
            pixels, stream.handed_out = stream.latest, stream.count
        return Frame(to_grey_from_bgr(pixels), self.clock.now())

    def _open(self) -> _Stream:
        settings = self.settings
        self._identity = Identity(f"OpenCV camera {settings.device}")
        device = int(settings.device) if str(settings.device).isdigit() else settings.device
        capture = cv2.VideoCapture(device, _BACKENDS[settings.backend])
        try:
            if not capture.isOpened():
                raise self._error(f"cannot open camera {device}: close other programs, or try another device")
            capture.set(cv2.CAP_PROP_BUFFERSIZE, 1)
            self._choose_format(capture)  # It decides which sizes there are.
            for key, code in (_SIZES | _NUMBERS).items():
                if (value := getattr(settings, key)) is not None and not capture.set(code, value):
                    raise self._error(
                        "it does not take "
                        + worded(f"{key} = {value:g}", window=f"{value:g} as {file_key(key)}")
                        + ": remove that, or try another backend"
                    )
            size = tuple(map(capture.get, _SIZES.values()))
            # A camera silently takes its nearest size, which would change the scale.
            if size != (settings.width or size[0], settings.height or size[1]):
                raise self._error(f"its nearest size is {size[0]:g} x {size[1]:g}: correct width and height")
            # DirectShow forgets the format when the size changes.
            if not self._has_format(capture):
                self._choose_format(capture)
            if not self._has_format(capture):
                raise self._error(
                    f"it does not take {file_key('pixel_format')} {settings.pixel_format}: "
                    "try another, or another backend"
                )
            given = (key for key in _NUMBERS if getattr(settings, key) is not None)
            numbers = {key: capture.get(_NUMBERS[key]) for key in given}
        except BaseException:
            capture.release()
            raise
        return _Stream(capture, numbers)

    @property
    def _fourcc(self) -> int:
        return int.from_bytes((self.settings.pixel_format or "").ljust(4).encode("ascii"), "little")

    def _choose_format(self, capture: Any) -> None:
        if self.settings.pixel_format:
            capture.set(cv2.CAP_PROP_FOURCC, self._fourcc)

    def _has_format(self, capture: Any) -> bool:
        """Some backends tell no code, but zero or a small number of their own."""
        if not self.settings.pixel_format:
            return True
        told = int(capture.get(cv2.CAP_PROP_FOURCC))
        return told == self._fourcc or told < 1 << 24

    def _shut(self, device: _Stream) -> None:
        device.end()
