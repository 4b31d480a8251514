"""A plot of the window, drawn again in the style of the report's figures."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ...core.figures import COLOURS, ORANGE, Figure, save_figure

_MARKERS = {"o": "o", "t": "v", "t1": "^", "s": "s", "d": "D", "+": "P", "x": "X", "star": "*"}
_NAMED_COLOURS = {"warning": ORANGE, "faint": "0.6"}
_MOST_ABOVE = 45  # characters


@dataclass(frozen=True)
class PlotCurve:
    """Values in the units on display, in the style that `Plot.add_series` was given."""

    name: str
    colour: int | str
    symbol: str | None
    line: str
    size: int
    x: np.ndarray
    y: np.ndarray
    errors: np.ndarray | None = None


@dataclass(frozen=True)
class PlotFigure:
    """`bands` are x, and the two edges. `axes` has the labels, and the limits of an axis that is zoomed."""

    curves: Sequence[PlotCurve]
    bands: Sequence[tuple[np.ndarray, np.ndarray, np.ndarray]]
    levels: Sequence[float]
    axes: dict[str, Any]
    simulated: bool
    is_counted: bool

    def __call__(self, path: Path) -> None:
        size = (5.8 if self._has_long_legend else 4.4), 3.2
        save_figure(path, self._draw, size, simulated=self.simulated, dpi=300)

    @property
    def _named(self) -> int:
        return sum(bool(curve.name) for curve in self.curves)

    @property
    def _has_long_legend(self) -> bool:
        return sum(len(curve.name) + 8 for curve in self.curves if curve.name) > _MOST_ABOVE

    def _draw(self, figure: Figure) -> None:
        axes = figure.subplots()
        for level in self.levels:
            axes.axhline(level, color="0.5", lw=0.5)
        for band in self.bands:
            axes.fill_between(*band, color="0.9", lw=0)
        for curve in self.curves:
            colour = curve.colour
            colour = _NAMED_COLOURS.get(colour, "0.35") if isinstance(colour, str) else COLOURS[colour % 6]
            marker = _MARKERS.get(curve.symbol or "", "")
            style = {"color": colour, "ls": curve.line, "marker": marker, "ms": curve.size / 2}
            axes.errorbar(curve.x, curve.y, curve.errors, elinewidth=0.8, label=curve.name, **style)
        axes.set(**self.axes)
        axes.locator_params("x", integer=self.is_counted)
        # Never among the points, where it would hide some or be taken for one.
        if self._has_long_legend:
            figure.legend(loc="outside right center")
        elif self._named:
            axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=self._named, frameon=False)
