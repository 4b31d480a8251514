"""What a paper must say of a run, and no instrument records: its samples, its solid and its operator."""

from dataclasses import astuple, dataclass

from ...analysis.substances.components import spelling
from ...analysis.substances.compounds import Compound
from ...core import InputError

MOST_SAMPLES, LONGEST_TEXT = 60, 500


@dataclass(frozen=True)
class ChemicalSample:
    """One chemical as it was bought and used. All is free text.

    Attributes:
        name: Like `n-decane` or `NaCl`.
        supplier: Where it came from, with its lot if that matters.
        purity: With its basis, like `99.5 mol%` or `0.99 mass fraction`.
        treatment: How it was purified, dried or degassed.
        analysis: How the purity was found, like `GC, by the supplier`.
    """

    name: str
    supplier: str = ""
    purity: str = ""
    treatment: str = ""
    analysis: str = ""


@dataclass(frozen=True)
class Description:
    """What a paper must say of a run, and no instrument records. `describe` stores it.

    Attributes:
        operator: Who made the run.
        solid: The solid that its drops touched.
        samples: Its chemicals.
    """

    operator: str = ""
    solid: str = ""
    samples: tuple[ChemicalSample, ...] = ()

    def sample_of(self, compound: Compound) -> ChemicalSample | None:
        """Return the sample that goes by any name of this compound, or None."""
        return next((sample for sample in self.samples if compound.is_called(sample.name)), None)


def check_description(description: Description) -> None:
    samples = description.samples
    texts = [description.operator, description.solid, *(text for each in samples for text in astuple(each))]
    if len(samples) > MOST_SAMPLES or max(map(len, texts)) > LONGEST_TEXT:
        raise InputError(f"a run takes {MOST_SAMPLES} samples, and texts of {LONGEST_TEXT} characters")
    names = [spelling(sample.name) for sample in samples]
    if not all(names):
        raise InputError("a sample has no name: say which chemical it is")
    if twice := next((s.name for s, name in zip(samples, names, strict=True) if names.count(name) > 1), None):
        raise InputError(f"{twice} is among the samples twice: keep one")
