"""Drops of known contact angle, and pictures of them.

The shape is integrated by scipy over its slope, so that it shares no code with the fit that it tests.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.integrate import odeint
from scipy.ndimage import gaussian_filter1d
from scipy.optimize import brentq

from ...core import InputError
from ...core.arrays import FloatArray
from ...core.uncertain import positive
from .known_drop import KnownDrop
from .render import Scene, behind_window, covered, expose

_NODES = 1500
# In capillary lengths.
_APEX_RADII = (1e-3, 1e3)


def known_sessile_drop(*, angle: float, volume: float, capillary_length: float) -> KnownDrop:
    """Return a drop that gravity presses against a solid, from its apex to its contact line.

    Args:
        angle: Inside the drop or bubble, in radians.
        volume: In m³.
        capillary_length: The square root of γ / (Δρ g), in metres.

    Raises:
        InputError: No such drop can be computed.
    """
    if not 0 < angle < math.pi:
        raise InputError(f"a contact angle lies between 0° and 180°, not at {math.degrees(angle):g}°")
    wanted = positive(volume, "volume").value / positive(capillary_length, "capillary_length").value ** 3

    def excess(log_radius: float) -> float:
        return math.log(_solve(math.exp(log_radius), np.array([0, angle]))[2, -1] / wanted)

    limits = np.log(_APEX_RADII)
    if excess(limits[0]) > 0 or excess(limits[1]) < 0:
        raise InputError(f"a drop of {volume:g} m3 is too small or too large to be computed")
    radius = math.exp(brentq(excess, *limits, xtol=1e-10))  # pyright: ignore[reportArgumentType]
    slope = angle * np.linspace(0, 1, _NODES) ** 2
    x, z, volumes, areas = _solve(radius, slope)
    return KnownDrop(
        radius=x * capillary_length,
        height=z * capillary_length,
        slope=slope,
        bond=radius**2,
        volume=float(volumes[-1]) * capillary_length**3,
        area=float(areas[-1]) * capillary_length**2,
    )


def _solve(apex_radius: float, slopes: FloatArray) -> FloatArray:
    """Return the radius, the depth below the apex, the volume and the area at each slope."""

    def rates(state: FloatArray, slope: float) -> list[float]:
        x, z, sine = state[0], state[1], math.sin(slope)
        length = 1 / (2 / apex_radius + z - sine / x) if x > 0 else apex_radius
        return [
            length * math.cos(slope),
            length * sine,
            math.pi * x * x * sine * length,
            math.tau * x * length,
        ]

    return np.asarray(odeint(rates, [0.0] * 4, slopes, rtol=1e-10, atol=1e-15, mxstep=5000)).T


@dataclass(frozen=True, kw_only=True)
class Solid:
    """What a drop rests on. Lengths are in pixels."""

    middle: tuple[float, float] = (0.5, 0.75)
    """Of the drop's base, as shares of the width and of the height from the needle's border."""
    roughness: float = 0.0
    """The rms height of its bumps."""
    mirror: float = 0.0
    """How much of its polished top is in view."""
    reflectance: float = 0.85
    needle_gap: float | None = 30.0
    """From the apex to the needle's tip: negative for a needle in the drop, and None for no needle."""


def render_on_solid(
    scene: Scene, drop: KnownDrop | None, solid: Solid | None = None, *, seed: int = 0
) -> np.ndarray:
    """Return the camera's picture of a drop on a solid or, in a `rising` scene, of a bubble beneath one."""
    solid = solid or Solid()
    columns, plane = scene.size[0], scene.plane()
    own = scene.seen_from(solid.middle, plane)
    across, height = np.abs(own.real), -own.imag
    shadow, top = np.zeros(plane.shape), 0.0
    if drop is not None:
        top, widest = drop.height[-1] / scene.pixel_size, drop.radius.max() / scene.pixel_size
        near = (across < widest + 40) & (np.abs(height) < top + 5)
        # Without a mirror, the drop goes on into the hollows of the solid.
        seen_height = np.abs(height[near]) if solid.mirror else height[near]
        shadow[near] = covered(_outside(drop, scene.pixel_size, across[near], top - seen_height))
        if scene.highlight and top > 0.5 * widest:
            spot = np.hypot(across[near] / widest, seen_height / top - 0.5) / 0.2
            shadow[near] *= 1 - 0.9 * np.exp(-(np.minimum(spot, 3) ** 4))
    if solid.needle_gap is not None:
        beside = across - scene.needle_diameter / scene.pixel_size / 2
        shadow = np.maximum(shadow, covered(np.maximum(beside, top + solid.needle_gap - height)))
    if solid.mirror:
        shadow = 1 - (1 - shadow) * (1 - (1 - solid.reflectance) * covered(height))
    places = np.arange(-2 * columns, 2 * columns)
    bumps = gaussian_filter1d(np.random.default_rng(seed).standard_normal(len(places)), 4.0)
    surface = np.interp(own.real, places, bumps * solid.roughness / bumps.std()) - solid.mirror
    return expose(
        scene, behind_window(scene, np.maximum(shadow, covered(height - surface)), plane), seed=seed
    )


def _outside(drop: KnownDrop, pixel_size: float, across: FloatArray, depth: FloatArray) -> FloatArray:
    """Return how many pixels outside the drop these places are, which is exact near its outline."""
    x, z = drop.radius / pixel_size, drop.height / pixel_size
    bearings = np.arctan2(x, 0.6 * z[-1] - z)
    bearing = np.arctan2(across, 0.6 * z[-1] - depth)
    foot_x, foot_z, slope = (np.interp(bearing, bearings, values) for values in (x, z, drop.slope))
    return (across - foot_x) * np.sin(slope) - (depth - foot_z) * np.cos(slope)
