"""A polynomial correction to a display that already reads in the right unit."""

from collections.abc import Sequence

import numpy as np

from ..core import InputError
from ..core.arrays import FloatArray
from ..core.messages import Message
from .fitting import Solution, count_levels, solve

READING = ("reading", "sensor", "indicated", "displayed", "transducer", "measured", "DUT", "UUT", "Anzeige")
REFERENCE = ("reference", "ref", "standard", "true", "Referenz")
HIGHEST_DEGREE = 5
_LARGEST_GAIN_ERROR = 0.2
_CHANCE_OF_CURVATURE = 1e-3


def spellings(words: Sequence[str], *nouns: str) -> list[str]:
    """Return the aliases of the column `words[0]`: the other words, and each word beside each noun."""
    pairs = [(word, noun) for word in words for noun in nouns]
    return [
        *words[1:],
        *(f"{word} {noun}" for word, noun in pairs),
        *(f"{noun} {word}" for word, noun in pairs),
    ]


def fit_correction(
    x: FloatArray,
    errors: FloatArray,
    degree: int,
    *,
    scale: float,
    common: Sequence[FloatArray],
    repeatability: float,
) -> Solution:
    """Fit `errors` (reference minus reading) as a polynomial in `x`, which is the reading over `scale`."""
    from scipy.special import stdtrit

    if not 0 <= degree <= HIGHEST_DEGREE:
        raise InputError(f"the degree must be at most {HIGHEST_DEGREE} and not negative")
    references = x * scale + errors
    levels = count_levels(references, max(float(np.ptp(references)) / 200, scale / 1000))
    if levels <= degree or len(x) < degree + 2:
        raise InputError(
            f"too few points: degree {degree} needs {degree + 2} or more at {degree + 1} or more different "
            f"values, and there are {len(x)} at {levels}: add points, or lower the degree"
        )
    if levels > 1 and degree:
        gain = float(np.polyfit(references - references.mean(), x * scale, 1)[0])
        if abs(gain - 1) > _LARGEST_GAIN_ERROR:
            raise InputError(
                f"the readings change {gain:.3g} times as fast as the reference: "
                "check the unit in each header, and look for a slip in a row"
            )
    solution = solve(
        np.vander(x, degree + 1, increasing=True), errors, common=common, least_scatter=repeatability
    )
    if levels > degree + 2 and degree < HIGHEST_DEGREE and not solution.remarks:
        higher = solve(
            np.vander(x, degree + 2, increasing=True), errors, least_scatter=solution.scatter / 100
        )
        limit = -stdtrit(higher.degrees_of_freedom, _CHANCE_OF_CURVATURE / 2)
        if abs(higher.values[-1]) > limit * np.sqrt(higher.covariance[-1, -1]):
            words = f"the residuals follow a curve: degree {degree + 1} would fit better"
            solution.remarks.append(Message("curved-residuals", words))
    return solution
