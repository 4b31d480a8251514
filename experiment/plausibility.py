"""Holding a measured tension against the one that its fluids should have. It never changes the number."""

import math
from collections.abc import Callable

from ..analysis import PhaseModel, PhasePair
from ..core import Uncertain
from ..core.messages import Message

IMPLAUSIBLE = "implausible-tension"
# A tension is far outside if it misses by more than this share, and by this many uncertainties.
_LEAST_MISS, _UNCERTAINTIES = 0.1, 4


def expected_tension(pair: PhasePair, make_model: Callable[..., PhaseModel]) -> Uncertain | None:
    # Only those who name their fluids wait for the correlations to load.
    from ..analysis.tension.expected import clean_tension

    return clean_tension(pair, make_model)


def implausible(tension: Uncertain | None, expected: Uncertain | None) -> tuple[str, ...]:
    """Return a warning with the likely causes if a tension is far from the expected one, both in N/m."""
    if tension is None or expected is None:
        return ()
    chance = _UNCERTAINTIES * math.hypot(tension.uncertainty, expected.uncertainty)
    if abs(tension.value - expected.value) <= max(_LEAST_MISS * expected.value, chance):
        return ()
    causes = "check for another needle or scale than the one given, a wrong unit, or other fluids"
    if tension.value < expected.value:
        causes = (
            "check that the needle's outer diameter was given and not its bore, that it is this needle and "
            "in the right unit, and whether a surfactant or dirt is at the interface"
        )
    words = (
        f"the tension is {tension.value / expected.value:.2g} times the {1e3 * expected.value:.3g} mN/m "
        "expected of these fluids"
    )
    return (Message(IMPLAUSIBLE, words, causes),)
