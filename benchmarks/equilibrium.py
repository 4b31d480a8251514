"""How often the equilibrium tension is right or warned of, and at what price, over random courses.

    python benchmarks/equilibrium.py [FIRST_SEED [COUNT]]

It takes about five minutes. The estimator's thresholds were chosen on seeds below 300,000.
"""

import math
import sys
from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter

from pendrop.analysis.dynamics.equilibrium_tension import extrapolate

LIMIT = 0.05
LAWS = ("flat", "diffusion", "exponential", "two exponentials", "stretched", "sigmoid", "diffusion and slow")
KINDS = ("plain", "faint", "hidden", "settled")


@dataclass(frozen=True)
class Case:
    law: str
    kind: str
    tensions: np.ndarray
    noise: float
    shared: float


def draw(seed: int) -> Case:
    random = np.random.default_rng(seed)

    def between(low: float, high: float) -> float:
        return math.exp(random.uniform(math.log(low), math.log(high)))

    law, frames, noise = LAWS[seed % len(LAWS)], round(between(10, 2000)), between(5e-6, 3e-4)
    shared, correlation = (random.choice([0, random.uniform(0, most)]) for most in (0.01, 0.6))
    # Time scales are in lengths of the series.
    times = np.linspace(0, 1, frames)
    age, fast, slow = times / between(0.003, 30), times / between(0.003, 0.3), times / between(0.3, 30)
    share = between(0.03, 0.7)
    early, lasting = {
        "flat": (0, 0 * times),
        "diffusion": (0, (1 + age) ** -0.5),
        "exponential": (0, np.exp(-age)),
        "two exponentials": ((1 - share) * np.exp(-fast), share * np.exp(-slow)),
        "stretched": (0, np.exp(-(age ** random.uniform(0.3, 0.9)))),
        "sigmoid": (0, 1 / (1 + age ** random.uniform(1, 2.5))),
        "diffusion and slow": ((1 - share) * (1 + fast) ** -0.5, share * np.exp(-slow)),
    }[law]
    amplitude = random.choice([-1, 1]) * between(3e-4, 0.02)
    errors = lfilter([math.sqrt(1 - correlation**2)], [1, -correlation], random.normal(0, noise, frames + 50))
    tensions = (LIMIT + amplitude * (early + lasting) + errors[50:]) * (1 + random.normal(0, shared))
    return Case(law, kind_of(amplitude * lasting / noise, correlation), tensions, noise, shared)


def kind_of(course: np.ndarray, correlation: float) -> str:
    """Tell by a course's slowest part, in noises, whether it has ended, or how well its late change shows."""
    late = course[len(course) // 3 :]
    signal = np.linalg.norm(late - late.mean()) * math.sqrt((1 - correlation) / (1 + correlation))
    if abs(course[-1]) < 0.1:
        return "settled"
    return "plain" if signal >= 5 else "faint" if signal >= 2 else "hidden"


def score(case: Case) -> tuple[bool, bool, float]:
    """Return whether it is covered or warned, whether warned, and if not its own uncertainty in noises."""
    limit, warnings = extrapolate(np.linspace(0, 1, len(case.tensions)), case.tensions, case.shared)
    if warnings or not limit:
        return True, True, math.nan
    value, uncertainty = limit.tension.value, limit.tension.uncertainty
    own = math.sqrt(max(uncertainty**2 - (case.shared * value) ** 2, 0))
    return abs(value - LIMIT) < 2 * uncertainty, False, own / case.noise


def show(cases: list[Case], scores: np.ndarray) -> None:
    laws, kinds = np.array([(case.law, case.kind) for case in cases]).T
    print("Covered or warned / warned (series) median, ninth decile of the unwarned uncertainty in noises")
    print(" " * 18, *(f"{name:28}" for name in (*KINDS, "all")))
    for law in LAWS:
        chosen = [(laws == law) & (kinds == kind) for kind in KINDS] + [laws == law]
        print(f"{law:18}", *(f"{_summary(scores[each]):28}" for each in chosen))


def _summary(scores: np.ndarray) -> str:
    if len(scores) < 20:
        return "-"
    good, warned, stated = scores.T
    median, high = np.nanquantile(stated, [0.5, 0.9])
    return f"{good.mean():.1%}/{warned.mean():.1%} ({len(good)}) {median:.1f}, {high:.1f}"


def main(first: int = 300_000, count: int = 10_500) -> None:
    cases = [draw(seed) for seed in range(first, first + count)]
    show(cases, np.array([score(case) for case in cases]))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
