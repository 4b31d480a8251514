"""Reading and changing a stored run's description."""

from dataclasses import replace

from ...analysis.substances.compounds import Compound, compounds_of
from ..store import Run
from ..store.description import ChemicalSample, Description, check_description
from ..store.encoding import decode, encode
from . import database
from .processing import current_method
from .run_series import NamedFluids


def read_description(run: Run) -> Description:
    """Return the newest description of a run, or else what it was begun with, which may be nothing.

    Args:
        run: A stored run.

    Raises:
        StorageError: The run's files cannot be read.
    """
    if (stored := database.newest_description(run)) is not None:
        return decode(stored, Description)
    planned = decode(encode(run.details.get("description", {})), Description)
    return replace(planned, solid=str(run.details.get("solid") or ""))


def describe(run: Run, description: Description) -> None:
    """Store a run's description, during the run or after it. The earlier ones are kept.

    Args:
        run: A stored run.
        description: All of it, since it takes the place of the one before.

    Raises:
        InputError: A sample has no name or is there twice, or a text has over 500 characters.
        StorageError: The folder cannot be written to.
    """
    check_description(description)
    if description != read_description(run):
        database.save_description(run, encode(description))


def with_every_chemical(description: Description, fluids: list[Compound]) -> Description:
    """Add an empty sample for each chemical of the fluids that has none."""
    missing = [each for each in compounds_of(fluids) if description.sample_of(each) is None]
    return replace(description, samples=(*description.samples, *(ChemicalSample(c.name) for c in missing)))


def fluids_of(run: Run) -> list[Compound]:
    """Return the fluids of a run's newest settings, without analysing it."""
    return NamedFluids(current_method(run)).compounds
