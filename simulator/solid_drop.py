"""A drop or bubble on a virtual solid, whose contact line sticks between two angles."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.optimize import brentq

from ..vision.synthetic.known_drop import KnownDrop
from ..vision.synthetic.on_solid import Solid, known_sessile_drop, render_on_solid
from ..vision.synthetic.render import Scene
from .truth import TrueState

SOLID_SOURCE = (
    "the solid is a stand-in, which says nothing of any real one: the denser phase recedes on it at 30° plus "
    "0.5° for each MPa up to 30, and advances at 20° more"
)
_COLUMNS, _ROWS = 400, 260
_SMALLEST, _TIP_SHARE = 0.3e-9, 0.5

clean_scene = partial(Scene, noise=0.0, unevenness=0.0, bits=16)  # The camera adds its own noise.


def true_angles(pressure: float) -> tuple[float, float]:
    """Return the advancing and the receding angle in radians, through the denser phase."""
    receding = 30 + 0.5 * min(pressure / 1e6, 30)
    return math.radians(receding + 20), math.radians(receding)


class SolidDrop:
    """The camera's view has room for a drop of the `largest` volume."""

    def __init__(self, state: Callable[[], TrueState], pressure: Callable[[], float], largest: float) -> None:
        self._state, self._pressure, self._largest = state, pressure, largest
        self.volume = 0.0
        self._radius = 0.0

    def step(self, dosed: float) -> None:
        self.volume = max(self.volume + dosed, 0.0)

    def picture(self, needle_diameter: float) -> np.ndarray:
        """Return the scene without noise. The contact line settles now, so look after each change."""
        state, angles = self._state(), true_angles(self._pressure())
        length = state.capillary_length()
        low, high = sorted(math.pi - angle if state.rising else angle for angle in angles)
        widest = known_sessile_drop(angle=low, volume=self._largest, capillary_length=length or 1e-3)
        pixel = max(2.6 * widest.radius.max() / _COLUMNS, 1.9 * widest.height[-1] / _ROWS)
        drop = self._settle(low, high, length) if length and self.volume > _SMALLEST else None
        scene = clean_scene(
            needle_diameter=needle_diameter, pixel_size=pixel, size=(_COLUMNS, _ROWS), rising=state.rising
        )
        gap = 12.0 if drop is None else -_TIP_SHARE * drop.height[-1] / pixel
        return render_on_solid(scene, drop, Solid(needle_gap=gap)) / np.float32(257)

    def _settle(self, low: float, high: float, length: float) -> KnownDrop:
        def shape(angle: float) -> KnownDrop:
            return known_sessile_drop(angle=angle, volume=self.volume, capillary_length=length)

        def overhang(angle: float) -> float:
            return shape(angle).radius[-1] - self._radius

        if overhang(high) >= 0:
            drop = shape(high)
        elif overhang(low) <= 0:
            drop = shape(low)
        else:
            return shape(brentq(overhang, low, high, xtol=1e-3))  # pyright: ignore[reportArgumentType]
        self._radius = float(drop.radius[-1])
        return drop
