"""A drop's outline as a table of x, y points, with or without a header."""

from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import cv2
import numpy as np

from .arrays import ComplexArray
from .errors import InputError
from .pictures import PictureError
from .sources import OUTLINE_SUFFIXES
from .table_cells import as_text, grids
from .table_choices import TableChoices, reading_tables
from .table_header import plain, without_unit
from .table_numbers import is_bare_number
from .tables import Column, Table, read_table
from .units import LENGTH, Dimension

FEWEST_POINTS, MOST_POINTS = 20, 50_000

# Coordinates that span less or more than this are no pixels, and are drawn at the usual span.
_PIXEL_SPANS, _USUAL_SPAN = (40, 5000), 600
_MARGIN = 30
_PIXELS = Dimension("pixel", "400px", {"px|pix|pixel|pixels": 1.0})


def _column(name: str, *others: str) -> Column:
    forms = ("{}", "{} coordinate", "{} coord", "{} position", "{} pos", "edge {}", "contour {}")
    names = [form.format(each) for each in (name, others[0]) for form in forms]
    return Column(name, "number", [*names, *others[1:]], blanks=True, units=(LENGTH, _PIXELS))


_FRAMES = ("frame", "slice", "frame number", "time", "image", "picture", "file", "sample")
_COLUMNS = (_column("x", "r", "col", "column", "radius"), _column("y", "z", "row", "height"))


@dataclass(frozen=True, eq=False)
class EdgePoints:
    """Points as column + 1j * row of their `drawing`."""

    points: ComplexArray
    zoom: float
    """The drawing's pixels per unit of the file."""
    unit: float | None
    """That unit in metres, if the header states a length."""
    step: float
    """The size of the file's pixels in the drawing if its coordinates are whole numbers, and otherwise 0."""
    axis: float
    """The column at which the file's x is zero."""

    @property
    def span(self) -> float:
        """The greater of the width and the height, in the file's unit."""
        return float(max(np.ptp(self.points.real), np.ptp(self.points.imag))) / self.zoom

    def drawing(self) -> np.ndarray:
        """Return a grey picture of the points, to draw the fit on."""
        columns, rows = (np.rint(part).astype(int) for part in (self.points.real, self.points.imag))
        pixels = np.full((rows.max() + _MARGIN, columns.max() + _MARGIN), 255, np.uint8)
        pixels[rows, columns] = 90
        return cv2.erode(pixels, np.ones((3, 3), np.uint8))


def is_outline(path: Path) -> bool:
    return path.suffix.lower() in OUTLINE_SUFFIXES


def holds_outline(path: Path) -> bool:
    """Tell an outline from a table of conditions, where the user has not said which a file is."""
    with suppress(InputError):
        return len(_read(path, TableChoices())) >= FEWEST_POINTS
    return False


def read_outline(path: Path, choices: TableChoices | None = None) -> EdgePoints:
    """Return the points of a table with the columns x and y, or with just two columns and no header.

    Raises:
        PictureError: The file is no such table, or holds too few or too many points.
    """
    try:
        table = _read(path, choices or TableChoices())
        units = [table.symbol(name) for name in "xy"]
        sizes = [None if not unit or _PIXELS.knows(unit) else LENGTH.unit(unit).factor for unit in units]
    except InputError as error:
        raise PictureError(error) from None
    if sizes.count(None) == 1:
        raise PictureError(f"{path} gives only one of x and y as a length: head both like `x (mm)`")
    if len(table) > MOST_POINTS:
        raise PictureError(f"{path} has more than the limit of {MOST_POINTS} points: give one outline a file")
    for header in table.unread:
        is_frame = plain(without_unit(header)) in map(plain, _FRAMES)
        if is_frame and 1 < len(set(table.unread_cells(header)) - {""}) <= len(table) / FEWEST_POINTS:
            raise PictureError(f"{path} holds several outlines, by {header!r}: give one outline a file")
    # Rows of pixels count downwards, and lengths upwards.
    downwards = -sizes[1] / sizes[0] if sizes[0] and sizes[1] else 1.0
    points = table["x"] + 1j * downwards * table["y"]
    # Some programs write NaN where they found no edge.
    points = np.unique(points[np.isfinite(points)])
    if len(points) < FEWEST_POINTS:
        raise PictureError(f"{path} has {len(points)} points, but a drop's outline needs {FEWEST_POINTS}")
    corner = complex(points.real.min(), points.imag.min())
    span = max(float(points.real.max()) - corner.real, float(points.imag.max()) - corner.imag)
    if not 1e-12 < span < 1e12:
        raise PictureError(f"{path} has coordinates that span {span:g}, which no drop does: check them")
    zoom = 1.0 if sizes[0] is None and _PIXEL_SPANS[0] <= span <= _PIXEL_SPANS[1] else _USUAL_SPAN / span
    step = zoom if (points == points.round()).all() else 0.0
    placed = (points - corner) * zoom + complex(_MARGIN, _MARGIN)
    return EdgePoints(placed, zoom, sizes[0], step, _MARGIN - corner.real * zoom)


def _read(path: Path, choices: TableChoices) -> Table:
    own = {name: header for name, header in choices.columns.items() if name.casefold() in ("x", "y")}
    if not own and _is_bare(path):
        own = {"x": "1", "y": "2"}
    with reading_tables(TableChoices(own, choices.sheet), shared=True):
        return read_table(path, _COLUMNS)


def _is_bare(path: Path) -> bool:
    """Tell whether a file begins with pairs of numbers, after any `# remarks` that are not its header."""
    for grid in grids(path):
        with suppress(InputError):
            cells = ([as_text(cell) for cell in row.cells if cell != ""] for row in islice(grid.rows, 100))
            rows = [row for row in cells if row and (not row[0].startswith("#") or _names_units(row))]
            if rows and all(len(row) == 2 and all(map(is_bare_number, row)) for row in rows[:3]):
                return True
    return False


def _names_units(cells: list[str]) -> bool:
    words = " ".join(cells).translate(str.maketrans("()[]_/,;", " " * 8)).replace("#", "# ").split()
    return words[1:2] in (["x"], ["r"]) and any(word in ("mm", "um", "µm", "cm", "m") for word in words)
