"""Rendered drops of known contact angle."""

import math
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from pendrop.vision.synthetic.known_drop import KnownDrop
from pendrop.vision.synthetic.on_solid import Solid, known_sessile_drop, render_on_solid
from pendrop.vision.synthetic.render import Scene

# Water in air.
CAPILLARY_LENGTH = math.sqrt(0.072 / (997.0 * 9.80665))


@dataclass(frozen=True)
class Shot:
    degrees: float
    scene: Scene
    solid: Solid
    drop: KnownDrop
    image: np.ndarray

    def error(self, measured):
        return math.degrees(measured.angle_in_drop.value) - self.degrees


@cache
def drop_of(degrees, microlitres):
    volume = microlitres * 1e-9
    return known_sessile_drop(angle=math.radians(degrees), volume=volume, capillary_length=CAPILLARY_LENGTH)


def shoot(degrees, microlitres=8.0, *, width=240, solid=None, seed=0, **settings):
    """Picture a drop `width` pixels wide."""
    drop, solid = drop_of(degrees, microlitres), solid or Solid()
    pixel_size = 2 * drop.radius.max() / width
    scene = Scene(needle_diameter=0.15 * width * pixel_size, pixel_size=pixel_size, size=(560, 440))
    scene = replace(scene, **settings)
    return Shot(degrees, scene, solid, drop, render_on_solid(scene, drop, solid, seed=seed))


def random_shot(seed):
    """Return a drop or bubble of 5° to 175° on some rig."""
    random = np.random.default_rng(seed)
    degrees, surface = random.uniform(5, 175), random.integers(3)
    solid = Solid(
        middle=(random.uniform(0.4, 0.6), random.uniform(0.7, 0.8)),
        roughness=random.uniform(0.3, 1.2) if surface == 1 and 30 < degrees < 150 else 0.0,
        mirror=random.uniform(15, 60) if surface == 2 else 0.0,
        reflectance=random.uniform(0.6, 1.0),
        needle_gap=[None, 25.0, -10.0 if degrees > 25 else 10.0][random.integers(3)],
    )
    return shoot(
        degrees,
        math.exp(random.uniform(0, 4.5)),
        width=random.uniform(130, 290),
        solid=solid,
        seed=seed,
        rising=random.random() < 0.3,
        tilt=math.radians(random.normal(0, 2)),
        blur=random.uniform(0.6, 1.8),
        noise=random.uniform(0.002, 0.02),
        window=0.62 if random.random() < 0.25 else None,
    )


def mirrored_shot(seed):
    """Return a drop of about 90° on a mirror, which is a perfect one for every other seed."""
    random = np.random.default_rng(seed)
    solid = Solid(
        mirror=random.uniform(5, 50),
        reflectance=1.0 if seed % 2 else random.uniform(0.6, 1.0),
        needle_gap=[None, 25.0, -10.0][random.integers(3)],
    )
    return shoot(
        random.uniform(86, 94),
        math.exp(random.uniform(0, 4)),
        width=random.uniform(130, 290),
        solid=solid,
        seed=seed,
        tilt=math.radians(random.normal(0, 2)),
        blur=random.uniform(0.6, 1.8),
        noise=random.uniform(0.002, 0.02),
    )


def steep_shot(seed, *, mirror=True):
    """Return a drop of any size, most often near 90°, on a perfect mirror of any depth or on a dull solid."""
    random = np.random.default_rng(seed)
    width = random.uniform(100, 300)
    solid = Solid(
        middle=(0.5, 0.7),
        mirror=mirror * width * math.exp(random.uniform(math.log(0.02), math.log(0.3))),
        reflectance=1.0,
        needle_gap=[None, 25.0, -10.0][random.integers(3)],
    )
    return shoot(
        random.uniform(87, 93) if mirror and seed % 3 else random.uniform(66, 114),
        math.exp(random.uniform(-2, 5)),
        width=width,
        solid=solid,
        seed=seed,
        size=(int(1.9 * width), int(1.2 * width) + 50),
        tilt=math.radians(random.normal(0, 2.5)),
        blur=random.uniform(0.6, 1.8),
        noise=random.uniform(0.002, 0.02),
    )
