"""One column of a table against another, with the chosen row marked."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyqtgraph as pg
from numpy.typing import ArrayLike

from .. import theme
from ..display_units import DisplayUnits
from ..signals import pyqtSignal
from ..widgets import Card, Heading, Picker, Plot, Row, label, row
from ..widgets.plot import PlotLine

# Beyond this, points are thinned for drawing, and lose their error bars.
_MOST_POINTS, _MOST_BARS = 1500, 150
_GROUPS = {
    "ok": ("", 0, "o"),
    "warning": ("with a warning", "warning", "t"),
    "excluded": ("excluded", "faint", "x"),
}


@dataclass(frozen=True)
class Extra:
    """A curve or some marks in SI, drawn when the axes are the columns `x_key` and `y_key`."""

    name: str
    x_key: str
    y_key: str
    x: ArrayLike
    y: ArrayLike
    colour: int | str = 1
    symbol: str | None = None
    dashed: bool = False


class RowChart(Card):
    """`picked` gives the index of a row whose point was clicked. `drawn` has the rows of each series."""

    picked = pyqtSignal(int)

    def __init__(self, units: DisplayUnits, across: Sequence[Heading], up: Sequence[Heading]) -> None:
        self.plot, self.x_picker, self.y_picker = Plot(legend=True), Picker(), Picker()
        self.tools = row(self.y_picker, label("against", "muted"), self.x_picker, None)
        super().__init__("", self.tools, (self.plot, 1), margin=8, spacing=2)
        self._units, self._offered = units, {self.x_picker: across, self.y_picker: up}
        self._preferred: dict[Picker, Heading] = {}
        self._rows: Sequence[Row] = ()
        self._indices: Sequence[int] = ()
        self._extras: Sequence[Extra] = ()
        self._marked: Row | None = None
        self.drawn: dict[PlotLine, list[int]] = {}
        self._ring = pg.ScatterPlotItem(size=15, brush=None)
        self._ring.setAcceptedMouseButtons(pg.QtCore.Qt.MouseButton.NoButton)
        for picker in self._offered:
            picker.setMinimumWidth(110)
            picker.changed.connect(lambda picker=picker: self._prefer(picker))
        self.plot.picked.connect(self._pick)
        self.plot.item.vb.setDefaultPadding(0.06)
        units.changed.connect(self._rescale)

    def show_rows(self, rows: Sequence[Row], indices: Sequence[int], extras: Sequence[Extra] = ()) -> None:
        """Draw some of the rows. The axes are the user's choice, or else the first columns that vary."""
        self._rows, self._extras = rows, extras
        self._indices = indices[:: math.ceil(len(indices) / _MOST_POINTS) or 1]
        for picker, headings in self._offered.items():
            spans = {
                heading: _span([rows[i].get(heading.key) for i in self._indices]) for heading in headings
            }
            usual = [each for each in headings if each.key == "tension"] or headings[:1]
            filled = [heading for heading, span in spans.items() if span is not None] or usual
            varied = [each for each in filled if picker is self.y_picker or (spans[each] or 0) > 0.002]
            wanted = self._preferred.get(picker)
            chosen = wanted if wanted in filled else (varied or filled[-1:])[0]
            if [picker.itemText(n) for n in range(picker.count())] != [each.title for each in filled]:
                picker.offer({heading.title: heading for heading in filled})
            picker.set_value(chosen)
        self._draw()

    def mark(self, chosen: Row | None) -> None:
        self._marked = chosen
        x, y = self.x_picker.value(), self.y_picker.value()
        place = (
            [self._column(axis, [chosen])[0] for axis in (x, y)] if chosen and x and y else [[math.nan]] * 2
        )
        self._ring.setData(*(place if np.isfinite(place).all() else ([], [])))
        self._ring.setPen(pg.mkPen(theme.colours().accent, width=2))

    def _draw(self) -> None:
        x, y = self.x_picker.value(), self.y_picker.value()
        if x is None or y is None:
            return
        self.plot.remove_all()
        self.plot.set_labels(x.label(self._units), y.label(self._units), is_counted=x.form == ".0f")
        self.drawn = {}
        self.plot.item.addItem(self._ring, ignoreBounds=True)
        extras = [extra for extra in self._extras if (extra.x_key, extra.y_key) == (x.key, y.key)]
        for extra in extras:
            size = 7 if extra.colour == "faint" else 15 if extra.symbol == "star" else 10
            line = "" if extra.symbol else "--" if extra.dashed else "-"
            series = self.plot.add_series(extra.name, extra.colour, extra.symbol, line, size)
            series.set(self._shown(x, extra.x)[0], self._shown(y, extra.y)[0])
        has_bars = len(self._indices) <= _MOST_BARS
        for status, (name, colour, symbol) in _GROUPS.items():
            indices = [i for i in self._indices if _group(self._rows[i]) == status]
            across = self._column(x, [self._rows[i] for i in indices])[0]
            up, spreads = self._column(y, [self._rows[i] for i in indices])
            if (known := np.isfinite(across + up)).any():
                name = name or ("measured" if extras else "")
                series = self.plot.add_series(name, colour, symbol, line="", size=7 if has_bars else 4)
                series.set(across[known], up[known], spreads[known] if has_bars else None)
                self.drawn[series] = np.array(indices)[known].tolist()
        self.mark(self._marked)

    def _column(self, heading: Heading, rows: Sequence[Row]) -> np.ndarray:
        return self._shown(heading, (each.get(heading.key) for each in rows))

    def _shown(self, heading: Heading, values: Any) -> np.ndarray:
        """Return a row of SI values in the unit on display, above a row of their uncertainties."""
        pairs = [heading.converted(math.nan if each is None else each, self._units) for each in values]
        return np.reshape(pairs, (-1, 2)).T

    def _prefer(self, picker: Picker) -> None:
        self._preferred[picker] = picker.value()
        self._rescale()

    def _rescale(self) -> None:
        self._draw()
        self.plot.item.enableAutoRange()

    def _pick(self, series: PlotLine, index: int) -> None:
        if series in self.drawn:
            self.picked.emit(self.drawn[series][index])


def _group(row: Row) -> str:
    """A row that failed for want of densities still has a shape to show."""
    return row["status"] if row["status"] in _GROUPS else "warning"


def _span(values: Sequence[object]) -> float | None:
    """Return the range of some values as a share of the largest, or None if there are none."""
    numbers = [float(value) for value in values if value is not None]  # pyright: ignore[reportArgumentType]
    return (max(numbers) - min(numbers)) / (max(map(abs, numbers)) or 1) if numbers else None
