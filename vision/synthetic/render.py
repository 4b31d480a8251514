"""Pictures of drops of known tension, for tests, examples and the virtual rig."""

import cmath
import math
from dataclasses import dataclass

import cv2
import numpy as np
from scipy.special import ndtr

from ...core.arrays import ComplexArray, FloatArray
from ..imaging.picture import Lens, PixelGrid
from .known_drop import KnownDrop

# Edges are drawn this soft, in pixels, which is enough to keep them off the pixel grid.
_DRAWN_BLUR = 0.55
_RIM_WIDTH = 9.0


@dataclass(frozen=True, kw_only=True)
class Scene:
    """A needle, a backlight and a camera. Brightness is a share of the sensor's full scale."""

    needle_diameter: float
    pixel_size: float
    size: tuple[int, int] = (800, 720)
    """Columns and rows."""
    needle_tip: tuple[float, float] = (0.5, 0.25)
    """Where the needle ends, as shares of the width and of the height from the border that it enters by."""
    rising: bool = False
    tilt: float = 0.0
    pixel_aspect: float = 1.0
    lens: Lens | None = None
    blur: float = 1.0
    noise: float = 0.006
    backlight: float = 0.8
    unevenness: float = 0.1
    darkness: float = 0.07
    opacity: float = 1.0
    """How dark the drop is beside the needle. Near a critical point little but its rim shows."""
    highlight: bool = True
    window: float | None = None
    """The radius of a round cell window, as a share of the picture's height."""
    bits: int = 8

    def plane(self) -> ComplexArray:
        """Return the point of the plane, in pixel widths, that each pixel sees."""
        pixels = np.arange(self.size[0]) + 1j * np.arange(self.size[1])[:, None]
        return PixelGrid(self.pixel_aspect, self.lens).to_plane(pixels)

    def seen_from(self, place: tuple[float, float], plane: ComplexArray) -> ComplexArray:
        """Return points across the needle and along it, from a `place` that is given like `needle_tip`."""
        down = 1 - place[1] if self.rising else place[1]
        origin = complex(place[0] * self.size[0], self.size[1] * self.pixel_aspect * down)
        return (plane - origin) / cmath.exp(1j * (self.tilt + math.pi * self.rising))


def render(scene: Scene, drop: KnownDrop | None, *, seed: int = 0) -> np.ndarray:
    """Return the camera's picture of a drop on the needle, or of the needle alone."""
    plane = scene.plane()
    own = scene.seen_from(scene.needle_tip, plane)
    across, below_tip = np.abs(own.real), own.imag
    shadow = covered(np.maximum(across - scene.needle_diameter / scene.pixel_size / 2, below_tip))
    if drop is not None:
        near = (across < drop.radius.max() / scene.pixel_size + 5) & (below_tip > -8)
        shadow[near] = np.maximum(shadow[near], _drop_shadow(scene, drop, across[near], below_tip[near]))
    return expose(scene, behind_window(scene, shadow, plane), seed=seed)


def behind_window(scene: Scene, shadow: FloatArray, plane: ComplexArray) -> FloatArray:
    """Add the cell's round window, if the scene has one, to a shadow at the points of `Scene.plane`."""
    if scene.window is None:
        return shadow
    columns, height = scene.size[0], scene.size[1] * scene.pixel_aspect
    from_centre = np.abs(plane - complex(columns, height) / 2) / (scene.window * height)
    clear = covered((from_centre - 1) * scene.window * height / 3) * (
        1 - 0.3 * np.minimum(from_centre, 1) ** 2
    )
    return 1 - (1 - shadow) * clear


def covered(distance: FloatArray) -> FloatArray:
    """Return the share of each pixel that a body covers, from the pixel's distance outside it."""
    share = (distance < 0).astype(float)
    near = np.abs(distance) < 6 * _DRAWN_BLUR
    share[near] = ndtr(-distance[near] / _DRAWN_BLUR)
    return share


def expose(scene: Scene, shadow: FloatArray, *, seed: int = 0) -> np.ndarray:
    """Light, blur and digitise a shadow, which is 0 where all light passes and 1 where none does."""
    columns, rows = scene.size
    slant = np.linspace(-0.4, 0.4, columns) + np.linspace(-0.1, 0.1, rows)[:, None]
    light = scene.backlight * (1 + scene.unevenness * slant)
    brightness = (light + (scene.darkness - light) * shadow).astype(np.float32)
    if scene.blur > _DRAWN_BLUR:
        brightness = cv2.GaussianBlur(brightness, (0, 0), math.sqrt(scene.blur**2 - _DRAWN_BLUR**2))
    if scene.noise:
        brightness += np.random.default_rng(seed).standard_normal(brightness.shape, np.float32) * scene.noise
    counts = np.rint(np.clip(brightness, 0, 1) * (2**scene.bits - 1))
    return counts.astype(np.uint8 if scene.bits <= 8 else np.uint16)


def _drop_shadow(scene: Scene, drop: KnownDrop, across: FloatArray, below_tip: FloatArray) -> FloatArray:
    x, z = drop.radius / scene.pixel_size, drop.height / scene.pixel_size
    height = z[-1] - below_tip
    # The outline is a function of the height on the flanks, and of the radius at the tip.
    cap = slice(int(np.append(drop.slope > math.radians(65), True).argmax()))
    flank = (across - np.interp(height, z, x)) * np.sin(np.interp(height, z, drop.slope))
    tip = (np.interp(across, x[cap], z[cap]) - height) * np.cos(np.interp(across, x[cap], drop.slope[cap]))
    tip = np.maximum(tip, 0.3 * (across - x[cap][-1]) + np.where(across > x[cap][-1], 3, -np.inf))
    on_tip = drop.slope < math.pi / 4 if drop.slope.max() > math.radians(65) else np.ones(len(z), bool)
    tip_height = np.append(z, np.inf)[np.append(on_tip, False).argmin()]
    distance = np.maximum(np.where(height < tip_height, tip, flank), -below_tip - 3)
    rim = np.exp(-((np.minimum(distance, 0) / _RIM_WIDTH) ** 2))
    depth = scene.opacity * (scene.opacity + (1 - scene.opacity) * rim)
    if scene.highlight:
        middle = z[x.argmax()]
        spot = np.hypot(across / 0.28, (height - middle) / 0.36) / min(x.max(), middle)
        depth *= 1 - 0.9 * np.exp(-(np.minimum(spot, 3) ** 4))
    return covered(distance) * depth
