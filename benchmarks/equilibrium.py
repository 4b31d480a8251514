"""How often the equilibrium tension is right or warned of, over laws, time scales, amplitudes and noise.

    python benchmarks/equilibrium.py

It takes about ten minutes. No uncertainty is shared by the frames, which is the hardest case.
"""

import math
from collections import defaultdict
from itertools import product

import numpy as np
from scipy.signal import lfilter

from pendrop.analysis.dynamics.equilibrium_tension import extrapolate

LIMIT, NOISE = 0.05, 2e-5
LAWS = {
    "diffusion": lambda age: (1 + age) ** -0.5,
    "exponential": lambda age: np.exp(-age),
    "two exponentials": lambda age: (np.exp(-age) + np.exp(-8 * age)) / 2,
    "stretched": lambda age: np.exp(-np.sqrt(age)),
    "sigmoid": lambda age: 1 / (1 + age**1.5),
}
# In lengths of the series, and in standard deviations of the noise.
SCALES, AMPLITUDES = (0.02, 0.1, 0.5, 3, 30), (1, 10, 100, 1000)
FRAMES, CORRELATIONS = (20, 60, 600), (0.0, 0.6)
VISIBLE = 5


def score(
    course: np.ndarray, correlation: float, count: int, random: np.random.Generator
) -> tuple[float, ...]:
    """Return the shares that are covered or warned and that are warned, and the median uncertainty."""
    white = random.normal(0, NOISE, (count, len(course) + 50))
    noises = lfilter([math.sqrt(1 - correlation**2)], [1, -correlation], white)[:, 50:]
    found = [extrapolate(np.linspace(0, 1, len(course)), LIMIT + course + noise) for noise in noises]
    silent = [limit.tension for limit, warnings in found if limit and not warnings]
    wrong = sum(abs(each.value - LIMIT) > 2 * each.uncertainty for each in silent)
    stated = float(np.median([each.uncertainty for each in silent] or [math.nan])) / NOISE
    return 1 - wrong / count, 1 - len(silent) / count, stated


def kind_of(course: np.ndarray, correlation: float) -> str:
    """Tell by the course without noise whether it has ended, or else whether its late change can be seen."""
    late = course[len(course) // 3 :]
    signal = np.linalg.norm(late - late.mean()) / NOISE * math.sqrt((1 - correlation) / (1 + correlation))
    return "visible" if signal >= VISIBLE else "settled" if course[-1] < 0.1 * NOISE else "hidden"


def main() -> None:
    random, cells = np.random.default_rng(2), defaultdict(list)
    for frames, correlation in product(FRAMES, CORRELATIONS):
        _, warned, stated = score(np.zeros(frames), correlation, 300, random)
        print(
            f"flat, {frames} frames, correlation {correlation}: {warned:.1%} warned, u = {stated:.2f} noises"
        )
        for law, scale, amplitude in product(LAWS, SCALES, AMPLITUDES):
            course = amplitude * NOISE * LAWS[law](np.linspace(0, 1, frames) / scale)
            cells[kind_of(course, correlation), law].append(score(course, correlation, 20, random))
    for (kind, law), scores in sorted(cells.items()):
        good, warned, stated = np.transpose(scores)
        print(
            f"{kind}, {law}: {good.mean():.1%} covered or warned, {(good < 0.9).sum()} of {len(good)} cells "
            f"under 90% (worst {good.min():.0%}), {warned.mean():.0%} warned, u = {np.nanmedian(stated):.2f}"
        )


if __name__ == "__main__":
    main()
