"""The drop on the virtual needle, which swells, dissolves, ages and falls, and the camera that sees it."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..core import InputError
from ..instrument.rig_file import Needle
from ..vision.synthetic.known_drop import KnownDrop, largest_worthington, quick_drop
from ..vision.synthetic.render import render
from .solid_drop import SolidDrop, clean_scene
from .truth import TrueState

# A fresh surface has a higher tension, and its liquid swells as it takes up gas.
_FRESH_TENSION, _SWELLING, _AGEING = 0.05, 0.03, 12.0
_DISSOLVING = 0.004 / 60
_LEFT_BEHIND, _SMALLEST_DRAWN = 0.05, 0.12
_RIMS = (0.03, 3.7)  # radii in capillary lengths that can hold a drop
_GRID = 0.004  # Rims are rounded, so that the drops that fit each are worked out once.
_COLUMNS, _ROWS, _NEEDLE_PIXELS, _TIP_ROW, _MARGIN = 361, 440, 72, 90, 12
_NOISE = 1.4


def _rounded(value: float) -> float:
    return math.exp(round(math.log(value) / _GRID) * _GRID)


class NeedleDrop:
    """`state` gives the fluids at this moment. A drop falls above `hold` times the most that could hang."""

    def __init__(self, needle: Needle | None, state: Callable[[], TrueState]) -> None:
        self.needle, self._state = needle, state
        self.volume = 0.0
        self.falls = 0
        self.hold = 1.0
        self._freshness = 1.0

    def knock(self) -> None:
        """Shake the drop off."""
        self.volume, self.falls = 0.0, self.falls + (self.volume > 0)

    def fit(self, needle: Needle) -> None:
        self.needle, self.volume = needle, 0.0

    def step(self, seconds: float, dosed: float) -> None:
        if self.volume + dosed <= 0:
            self.volume = 0.0
            return
        self._freshness += (1 - self._freshness) * max(dosed, 0.0) / (self.volume + max(dosed, 0.0))
        aged = self._freshness * -math.expm1(-seconds / _AGEING)
        self._freshness -= aged
        self.volume = (self.volume + dosed) * (1 + _SWELLING * aged - _DISSOLVING * seconds)
        if (found := self._numbers()) is None:
            self.volume = 0.0
            return
        _, rim, worthington = found
        # No rim sheds so small a drop, which spares working out the limit.
        if worthington > 0.3 * self.hold and worthington > (most := self.hold * largest_worthington(rim)):
            self.falls += 1
            self.volume *= (_LEFT_BEHIND * most + math.fmod(worthington, most)) / worthington
        elif worthington < _SMALLEST_DRAWN and not dosed and self._freshness < 0.01:
            self.volume = 0.0  # What a fall leaves behind creeps back into the needle.

    def usual_volume(self) -> float:
        """Return that of a drop of Worthington number 0.6, or 1 µL where none can hang."""
        if (found := self._numbers()) is None or self.needle is None:
            return 1e-9
        return 0.6 * math.pi * self.needle.outer_diameter.value * found[0] ** 2

    def shape(self) -> tuple[KnownDrop, float] | None:
        """Return the outline, and the capillary length."""
        if (found := self._numbers()) is None or found[2] < _SMALLEST_DRAWN:
            return None
        length, rim, worthington = found
        try:
            unit = quick_drop(rim, worthington)
        except InputError:
            return None
        return replace(unit, radius=unit.radius * length, height=unit.height * length), length

    def _numbers(self) -> tuple[float, float, float] | None:
        """Return the capillary length, the rim's radius in it, and the Worthington number of a drop."""
        state, needle = self._state(), self.needle
        fresh = state._replace(tension=state.tension * (1 + _FRESH_TENSION * self._freshness))
        if needle is None or (length := fresh.capillary_length()) is None:
            return None
        diameter = needle.outer_diameter.value
        if state.rising != (needle.points == "up") or not _RIMS[0] < diameter / 2 / length < _RIMS[1]:
            return None
        return length, _rounded(diameter / 2 / length), self.volume / (math.pi * diameter * length**2)


class DropCamera:
    """Zooms to suit each needle and drop. While `frozen`, it repeats its last picture."""

    def __init__(self, drop: NeedleDrop, seed: int | None) -> None:
        self.frozen = False
        self.solid: SolidDrop | None = None
        """While there is one, it is in view instead of the hanging drop."""
        self._drop = drop
        self._random = np.random.default_rng(seed)
        self._noise = _NOISE * self._random.standard_normal(2 * _COLUMNS * _ROWS, np.float32) + 0.5
        self._last: np.ndarray | None = None

    def picture(self) -> np.ndarray:
        if self.frozen and self._last is not None:
            return self._last
        needle, (shape, length) = self._drop.needle, self._drop.shape() or (None, 0.0)
        diameter = needle.outer_diameter.value if needle else 1e-3
        if self.solid is not None:
            return self._exposed(self.solid.picture(diameter))
        pixel = diameter / _NEEDLE_PIXELS
        if length:
            pixel = min(max(pixel, length / 180), length / 45)
        wide, tall = (max(shape.radius.max(), diameter / 2), shape.height[-1]) if shape else (diameter / 2, 0)
        # For speed, only what lies right of the axis and near the drop is drawn.
        columns = min(int(wide / pixel) + _MARGIN, _COLUMNS // 2 + 1)
        rows = min(int(tall / pixel) + _TIP_ROW + _MARGIN, _ROWS)
        scene = clean_scene(
            needle_diameter=diameter,
            pixel_size=pixel,
            size=(columns, rows),
            needle_tip=(0.0, _TIP_ROW / rows),
        )
        half = np.full((_ROWS, _COLUMNS // 2 + 1), 255 * scene.backlight, np.float32)
        half[:rows, :columns] = render(scene, shape) / np.float32(257)
        if needle and needle.points == "up":
            half = half[::-1]
        return self._exposed(np.hstack([half[:, :0:-1], half]))

    def _exposed(self, scene: np.ndarray) -> np.ndarray:
        start = self._random.integers(_COLUMNS * _ROWS)
        noise = self._noise[start : start + scene.size].reshape(scene.shape)
        self._last = np.clip(scene + noise, 0, 255).astype(np.uint8)
        return self._last
