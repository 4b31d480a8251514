"""What cameras share that hold a device open."""

import contextlib
import importlib
from abc import abstractmethod
from collections.abc import Iterator
from types import ModuleType
from typing import Annotated, Any, Generic, TypeVar

from ...core.key_words import file_key
from ...core.settings import Time
from ..base import InstrumentSettings
from ..errors import InstrumentError
from ..keys import between
from ..reading import Identity
from ..roles import Camera

Device = TypeVar("Device")


class CameraSettings(InstrumentSettings):
    timeout: Annotated[Time, between("10 ms", "1 h")] = 5.0
    """The time allowed for one frame."""


class FeatureSettings(CameraSettings):
    exposure: Annotated[Time, between("1 us", "60 s")] | None = None
    """The exposure time."""
    pixel_format: str | None = None
    """The pixel format by its GenICam name, like `Mono8` or `Mono12`."""
    features: dict[str, bool | int | float | str] = {}  # noqa: RUF012
    """A table of GenICam features, which are set in this order on connecting."""


class LiveCamera(Camera, Generic[Device]):
    """Opens its device when first used, and again after any failure."""

    _device: Device | None = None
    _identity: Identity  # Noted by `_open`.

    def close(self) -> None:
        with self._operation:
            device, self._device = self._device, None
            if device is not None:
                with contextlib.suppress(Exception):
                    self._shut(device)
        super().close()

    def _identify(self) -> Identity:
        with self._opened():
            return self._identity

    @abstractmethod
    def _open(self) -> Device: ...

    @abstractmethod
    def _shut(self, device: Device) -> None: ...

    @contextlib.contextmanager
    def _opened(self) -> Iterator[Device]:
        with self._operation:
            try:
                if self._device is None:
                    self._device = self._open()
                yield self._device
                self.connection = "connected"
            # The vendors' bindings have no common base for their errors.
            except Exception as error:
                self.close()
                self.connection = "lost"
                if isinstance(error, InstrumentError):
                    raise
                cause = " ".join(str(error).split()) or type(error).__name__
                raise self._error(f"{cause}: check its cable, and that no other program holds it") from None

    def _import(self, module: str) -> ModuleType:
        try:
            return importlib.import_module(module)
        except ImportError as error:
            raise self._error(f"{error}: install it with pip install {module.partition('.')[0]}") from None


class FeatureCamera(LiveCamera[Device]):
    """One with GenICam features. An exposure or a gain from here is set again on reconnecting."""

    _exposure: float | None = None
    _gain: float | None = None

    def set_exposure(self, seconds: float) -> float:
        with self._opened() as device:
            self._exposure = self._expose(device, seconds)
            return self._exposure or seconds

    def set_gain(self, decibels: float) -> float:
        with self._opened() as device:
            self._gain = gain = self._set_feature(device, "Gain", float(decibels))
            return gain

    @abstractmethod
    def _set_feature(self, device: Device, name: str, value: Any) -> Any:
        """Return the value that is then in force."""

    def _expose(self, device: Device, seconds: float) -> float:
        return self._set_feature(device, "ExposureTime", seconds * 1e6) * 1e-6

    def _configure(self, device: Device) -> None:
        pixel_format = {"PixelFormat": self.settings.pixel_format} if self.settings.pixel_format else {}
        for name, value in (pixel_format | self.settings.features).items():
            self._set_feature(device, name, value)
        if exposure := self._exposure or self.settings.exposure:
            self._expose(device, exposure)
        if self._gain is not None:
            self._set_feature(device, "Gain", self._gain)

    def _place_among(self, serial_numbers: list[str], what: str, check: str) -> int:
        """Return the place of the one camera that the settings mean."""
        places = [n for n, own in enumerate(serial_numbers) if self.settings.serial_number in (None, own)]
        if len(places) != 1:
            found = ", ".join(serial_numbers)
            fix = (
                f"set {file_key('serial_number')} to one of {found}"
                if found
                else f"check its cable and {check}"
            )
            raise self._error(f"{len(places)} {what} match: {fix}")
        return places[0]
