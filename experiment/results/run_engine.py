"""A method at work on one stored run."""

from collections.abc import Iterable

from ...core import InputError
from ..method import Engine
from ..needle_scale import PooledScale
from ..store import Method, Run


class RunEngine(Engine):
    """`method` names its files by their whole paths."""

    def __init__(self, run: Run, method: Method, *, refit: bool = False) -> None:
        super().__init__(method)
        self.run, self.refit = run, refit
        self.pools: bool = run.details.get("archive", {}).get("pool_scale", True)
        """Whether the frames of a series share a scale and a baseline, as the batch behind a run may deny."""
        self.scales: dict[int, PooledScale | None] = {}
        """By the number of each point that has been looked at."""
        self.refusals: list[InputError] = []
        """Why the method could not be applied, for each such point."""


def distinct(messages: Iterable[str]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(messages))
