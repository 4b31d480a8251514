"""What a report is made of. A section is a function of a `Subject`, listed in `page.SECTIONS`.

Blocks hold plain text: the page escapes all of it.
"""

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

from ...analysis.tension.summary import IsothermSummary
from ...core.figures import Draw
from ..results import Analysis, Description, PointResult, read_description
from ..results.records import Isotherm
from ..results.run_series import RunSeries
from ..store import Run

FEWEST_TO_SMOOTH = 3


@dataclass(frozen=True)
class Subject:
    run: Run
    analysis: Analysis

    def points(self, *kinds: str) -> list[PointResult]:
        return [point for point in self.analysis.points if point.kind in kinds]

    @property
    def title(self) -> str:
        return self.run.title or self.series.system or self.run.folder.name

    @property
    def tensions(self) -> list[PointResult]:
        """The points whose tension counts."""
        return [point for point in self.analysis.counted_points if point.tension]

    @cached_property
    def description(self) -> Description:
        return read_description(self.run)

    @cached_property
    def series(self) -> RunSeries:
        return RunSeries(self.run, self.analysis)

    @cached_property
    def summaries(self) -> dict[Isotherm, IsothermSummary]:
        """Of the isotherms that have enough points."""
        long = (each for each in self.analysis.isotherms if len(each.points) >= FEWEST_TO_SMOOTH)
        return {isotherm: self.series.summary(isotherm) for isotherm in long}


@dataclass(frozen=True)
class Paragraph:
    text: str
    heading: str = ""


@dataclass(frozen=True)
class Items:
    lines: Sequence[str]
    style: str = ""


@dataclass(frozen=True)
class Grid:
    """A table. Columns whose index is in `words` hold text, and the rest numbers. `folded` starts closed."""

    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    words: Sequence[int] = ()
    folded: bool = False
    footnote: str = ""

    @classmethod
    def of(cls, caption: str, rows: Sequence[Mapping[str, str]], *words: str, folded: bool = False) -> Self:
        """Make a table of rows whose keys are the headings. `words` are those of the columns of text."""
        header = list(rows[0])
        return cls(caption, header, [list(row.values()) for row in rows], [*map(header.index, words)], folded)


@dataclass(frozen=True)
class Plot:
    """`name` is that of the figure's own file. `size` is in inches."""

    name: str
    caption: str
    draw: Draw
    size: tuple[float, float] = (7.6, 3.6)


@dataclass(frozen=True)
class Tile:
    """A JPEG picture, with SVG polylines over it in its own pixels."""

    jpeg: bytes
    width: float
    height: float
    profile: str
    needle: Sequence[str]
    bar: float
    bar_label: str
    caption: Sequence[str]


@dataclass(frozen=True)
class Gallery:
    caption: str
    tiles: Sequence[Tile]


Block = Paragraph | Items | Grid | Plot | Gallery


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]


def timestamp(time: float) -> str:
    """Return ISO 8601 in UTC, whatever the reader's time zone."""
    moment = datetime.datetime(1970, 1, 1) + datetime.timedelta(seconds=time)
    return moment.isoformat(timespec="milliseconds") + "Z"


def when(time: float) -> str:
    return timestamp(time)[:19].replace("T", " ")
