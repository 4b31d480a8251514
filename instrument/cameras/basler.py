"""Basler cameras, through pypylon."""

from typing import Any

from ...core.pictures import to_grey
from ..reading import Frame, Identity
from .live import FeatureCamera, FeatureSettings


class BaslerSettings(FeatureSettings):
    transport: str | None = None
    """The device class in pylon, like `BaslerUsb` or `BaslerGigE`. By default all are searched."""


class Basler(FeatureCamera[Any]):
    title = "Basler camera (pypylon)"
    Settings = BaslerSettings
    settings: BaslerSettings

    def grab(self) -> Frame:
        with self._opened() as camera:
            # Acquisition starts here and ends with one frame, so no old one can be waiting.
            result = camera.GrabOne(round(self.settings.timeout * 1000))
            try:
                if not result.GrabSucceeded():
                    raise self._error(
                        f"the picture was lost ({result.GetErrorDescription()}): check its cable"
                    )
                return Frame(to_grey(self._pixels(result)), self.clock.now())
            finally:
                result.Release()

    def _open(self) -> Any:
        pylon = self._import("pypylon.pylon")
        factory, sought = pylon.TlFactory.GetInstance(), pylon.DeviceInfo()
        if self.settings.transport:
            sought.SetDeviceClass(self.settings.transport)
        present = factory.EnumerateDevices([sought])
        place = self._place_among([device.GetSerialNumber() for device in present], "Basler cameras", "power")
        device = present[place]
        self._identity = Identity(f"Basler {device.GetModelName()}", device.GetSerialNumber())
        camera = pylon.InstantCamera(factory.CreateDevice(device))
        camera.Open()
        try:
            self._configure(camera)
        except BaseException:
            camera.DestroyDevice()
            raise
        return camera

    def _shut(self, device: Any) -> None:
        device.DestroyDevice()

    def _set_feature(self, device: Any, name: str, value: Any) -> Any:
        try:
            node = getattr(device, name)
            node.SetValue(value)
            # A feature that can only be written has no value to read back.
            return node.GetValue() if self._import("pypylon.genicam").IsReadable(node) else value
        except Exception:
            raise self._error(
                f"it does not take {name} as {value!r}: look the feature up in pylon Viewer"
            ) from None

    def _expose(self, device: Any, seconds: float) -> float:
        # Older GigE models have only the second name.
        for name in ("ExposureTime", "ExposureTimeAbs"):
            try:
                node = getattr(device, name)
                shortest, longest = node.GetMin(), node.GetMax()
            except Exception:
                continue
            if not shortest <= seconds * 1e6 <= longest:
                raise self._error(f"its exposure must be from {shortest:g} to {longest:g} µs")
            node.SetValue(seconds * 1e6)
            return node.GetValue() * 1e-6
        raise self._error("it has no exposure time to set")

    def _pixels(self, result: Any) -> Any:
        pylon = self._import("pypylon.pylon")
        kind = result.GetPixelType()
        if pylon.IsMonoImage(kind) and not pylon.IsPacked(kind):
            return result.GetArray()
        converter = pylon.ImageFormatConverter()
        converter.OutputPixelFormat = (
            pylon.PixelType_Mono16 if pylon.BitDepth(kind) > 8 else pylon.PixelType_Mono8
        )
        return converter.Convert(result).GetArray()
