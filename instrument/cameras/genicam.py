"""Any GenICam camera, through harvesters and its maker's GenTL producer."""

from typing import Any

import numpy as np

from ...core.key_words import set_key
from ...core.pictures import to_grey
from ...core.settings import RelativePath
from ..reading import Frame, Identity
from .live import FeatureCamera, FeatureSettings
from .opencv import to_grey_from_bgr


class GenicamSettings(FeatureSettings):
    producer: RelativePath
    """The GenTL producer: the `.cti` file that comes with the maker's software."""


class Genicam(FeatureCamera[tuple[Any, Any]]):
    title = "GenICam camera (harvesters)"
    Settings = GenicamSettings
    settings: GenicamSettings

    def grab(self) -> Frame:
        with self._opened() as (_, acquirer):
            # Starting anew for each picture leaves no old one in the buffers.
            acquirer.start()
            try:
                buffer = acquirer.try_fetch(timeout=self.settings.timeout)
                if buffer is None:
                    raise self._error("no picture came: check its cable, and that its trigger is off")
                with buffer:
                    return Frame(self._pixels(buffer.payload.components[0]), self.clock.now())
            finally:
                acquirer.stop()

    def _open(self) -> tuple[Any, Any]:
        settings = self.settings
        if not settings.producer.is_file():
            raise self._error(
                f"there is no producer {settings.producer}: find the .cti file of its maker's SDK"
            )
        harvester = self._import("harvesters.core").Harvester()
        try:
            harvester.add_file(str(settings.producer))
            harvester.update()
            present = harvester.device_info_list
            place = self._place_among([each.serial_number for each in present], "cameras", "the producer")
            device = present[place]
            self._identity = Identity(f"{device.vendor} {device.model}", device.serial_number)
            acquirer = harvester.create(place)
            self._configure((harvester, acquirer))
        except BaseException:
            harvester.reset()
            raise
        return harvester, acquirer

    def _shut(self, device: tuple[Any, Any]) -> None:
        harvester, acquirer = device
        try:
            acquirer.destroy()
        finally:
            harvester.reset()

    def _set_feature(self, device: tuple[Any, Any], name: str, value: Any) -> Any:
        _, acquirer = device
        try:
            node = getattr(acquirer.remote_device.node_map, name)
            node.value = value
            return node.value
        except Exception:
            raise self._error(
                f"it does not take {name} as {value!r}: look the feature up in its manual"
            ) from None

    def _pixels(self, component: Any) -> np.ndarray:
        kind = component.data_format
        if not kind.startswith(("Mono", "RGB", "BGR")):
            raise self._error(f"its pictures are {kind}: {set_key('pixel_format', 'Mono8')}")
        channels = round(component.num_components_per_pixel)
        # The buffer goes back to the camera, and its rows may be padded.
        rows = np.array(component.data).reshape(component.height, -1)[:, : component.width * channels]
        pixels = rows.reshape(component.height, component.width, channels)[..., :3]
        return np.ascontiguousarray(to_grey_from_bgr(pixels) if kind.startswith("BGR") else to_grey(pixels))
