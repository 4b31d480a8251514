"""A pyqtgraph plot in the theme's colours."""

import html
import math
from dataclasses import replace
from typing import Any

import numpy as np
import pyqtgraph as pg
from numpy.typing import ArrayLike
from PyQt6.QtCore import Qt
from PyQt6.QtGui import QMouseEvent

from .. import theme
from ..signals import pyqtSignal
from .figure_menu import FigureMenu, is_simulated
from .plot_figure import PlotCurve, PlotFigure

_LEGEND_ROW, _LEGEND_MARK, _LEGEND_GAP = 21, 20, 8  # pixels


class PlotLine:
    """A `curve` or a set of points of a `Plot`. `item` is its `PlotDataItem`."""

    def __init__(self, plot: "Plot", curve: PlotCurve) -> None:
        self.curve = curve
        self._width = self._usual_width = plot.devicePixelRatioF()
        self.item: Any = pg.PlotDataItem(
            name=html.escape(curve.name) or None, connect="finite", antialias=bool(curve.symbol)
        )
        self._bars: Any = pg.ErrorBarItem(x=np.zeros(0), y=np.zeros(0))
        self._bars.hide()
        plot.item.addItem(self._bars)
        plot.item.addItem(self.item)
        self.item.sigPointsClicked.connect(
            lambda _, points, __: plot.picked.emit(self, int(points[0].index()))
        )
        self.restyle()

    def set(self, x: ArrayLike, y: ArrayLike, errors: ArrayLike | None = None) -> None:
        """Show values that are already in display units. NaN leaves a gap."""
        x, y = np.asarray(x, float), np.asarray(y, float)
        errors = None if errors is None else np.abs(np.nan_to_num(np.asarray(errors, float)))
        self.curve = replace(self.curve, x=x, y=y, errors=errors)
        known = np.isfinite(x) & np.isfinite(y)
        # Qt draws a line that is wider than one of the screen's pixels many times more slowly.
        if (width := self._usual_width if len(x) < 150 else 1.0) != self._width:
            self._width = width
            self.restyle()
        self.item.setData(*((x, y) if known.any() else ([], [])))
        if errors is not None and known.any():
            self._bars.setData(x=x[known], y=y[known], height=2 * errors[known])
        self._bars.setVisible(errors is not None and bool(known.any()))

    def restyle(self) -> None:
        colours, curve = theme.colours(), self.curve
        chosen = curve.colour
        colour = getattr(colours, chosen) if isinstance(chosen, str) else colours.series[chosen % 6]
        style = Qt.PenStyle.DashLine if curve.line == "--" else Qt.PenStyle.SolidLine
        self.item.setPen(pg.mkPen(colour, width=self._width, style=style) if curve.line else None)
        # Any change shows the bars, and empty ones would stretch the axes to zero.
        has_bars = self._bars.isVisibleTo(self._bars.parentItem())
        self._bars.setOpts(pen=pg.mkPen(colour, width=self._width))
        self._bars.setVisible(has_bars)
        if curve.symbol:
            self.item.setSymbol(curve.symbol)
            self.item.setSymbolSize(curve.size)
            self.item.setSymbolPen(pg.mkPen(colour))
            self.item.setSymbolBrush(pg.mkBrush(colour))


class _Axis(pg.AxisItem):
    is_counted = False

    def tickSpacing(self, minVal: float, maxVal: float, size: float) -> Any:
        levels = super().tickSpacing(minVal, maxVal, size)
        whole = [level for level in levels if level[0] % 1 == 0] or [(1.0, 0)]
        return whole if self.is_counted else levels


class Plot(pg.PlotWidget):
    """Drag to pan, scroll to zoom, double-click to see all. Put it in a `Card`.

    `picked(series, index)` fires on a click on a point. `item` is the `PlotItem`, for anything else.
    `figures` saves and copies it, with `labels` on the axes.
    """

    picked = pyqtSignal(object, int)

    def __init__(self, x_label: str = "", y_label: str = "", *, legend: bool = False) -> None:
        across = _Axis("bottom")
        super().__init__(enableMenu=False, axisItems={"bottom": across})
        self._across = across
        self.item: Any = self.getPlotItem()
        self.series: list[PlotLine] = []
        self._legend: Any = self.item.addLegend(offset=None) if legend else None
        if self._legend is not None:
            # Beside the axes: among the points, its marks would be taken for data.
            self._legend.setParentItem(self.item)
            self._legend.anchor((1, 0), (1, 0), (0, 0))
            self._legend.setLabelTextSize("11px")
            self._legend.layout.setSpacing(0)
            self._legend.layout.setContentsMargins(4, 2, 4, 2)
            self.item.geometryChanged.connect(self._make_room)
            self._legend.setAcceptedMouseButtons(Qt.MouseButton.NoButton)
        self.item.showGrid(x=True, y=True, alpha=0.12)
        self.item.hideButtons()
        self._make_room()
        self.setMinimumSize(160, 90)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        for side in ("left", "bottom"):
            self.item.getAxis(side).enableAutoSIPrefix(False)
            self.item.getAxis(side).setStyle(maxTickLevel=1, maxTextLevel=1)
        self.set_labels(x_label, y_label)
        self.figures = FigureMenu(self, "chart", self._figure, at_foot=legend)
        self._restyle()
        theme.notifier.changed.connect(self._restyle)

    def add_series(
        self, name: str = "", colour: int | str = 0, symbol: str | None = None, line: str = "-", size: int = 7
    ) -> PlotLine:
        """`colour` is an index into the theme's series, or a name like "muted".

        `symbol` is like "o", and `line` is "-", "--" or empty.
        """
        self.series.append(
            PlotLine(self, PlotCurve(name, colour, symbol, line, size, np.zeros(0), np.zeros(0)))
        )
        self._make_room()
        return self.series[-1]

    def remove_all(self) -> None:
        self.item.clear()
        self.series.clear()
        self._make_room()

    def set_labels(self, x_label: str, y_label: str, *, is_counted: bool = False) -> None:
        """An x that `is_counted` has ticks only at whole numbers."""
        self.labels, self._across.is_counted = (x_label, y_label), is_counted
        for side, text in (("bottom", x_label), ("left", y_label)):
            axis = self.item.getAxis(side)
            if axis.labelText != html.escape(text):
                axis.setLabel(html.escape(text), color=theme.colours().muted)

    def mouseDoubleClickEvent(self, event: QMouseEvent | None) -> None:
        self.item.enableAutoRange()

    def _figure(self) -> PlotFigure | None:
        curves = [series.curve for series in self.series]
        if not (curves := [curve for curve in curves if np.isfinite(curve.x + curve.y).any()]):
            return None
        bands, levels = [], []
        for item in self.item.items:
            if isinstance(item, pg.FillBetweenItem):
                edges: Any = item.curves
                (x, one), (_, other) = (edge.getData() for edge in edges)
                bands.append((x, one, other))
            elif isinstance(item, pg.InfiniteLine):
                levels.append(item.value())
        axes: dict[str, Any] = dict(zip(("xlabel", "ylabel"), self.labels, strict=True))
        ranges = zip(("xlim", "ylim"), self.item.vb.viewRange(), self.item.vb.autoRangeEnabled(), strict=True)
        axes |= {name: tuple(limits) for name, limits, is_automatic in ranges if not is_automatic}
        return PlotFigure(curves, bands, levels, axes, is_simulated(self), self._across.is_counted)

    def _make_room(self) -> None:
        """Put the legend beside the axes, or above them if that saves much of a narrow plot."""
        right, top, room = 10.0, 8.0, self.item.size()
        if self._legend is not None and self._legend.items:
            widths = [
                entry.itemRect().width() + _LEGEND_MARK + _LEGEND_GAP for _, entry in self._legend.items
            ]
            spans = {n: sum(max(widths[i::n]) for i in range(n)) for n in range(1, min(len(widths), 4) + 1)}
            columns = max((n for n, span in spans.items() if span <= room.width()), default=1)
            height = _LEGEND_ROW * math.ceil(len(widths) / columns) + 8
            if spans[1] > room.width() / 4 and height * room.width() < spans[1] * room.height():
                top = height
            else:
                columns, right = 1, spans[1] + 8
            self._legend.setColumnCount(columns)
            for label in range(1, 2 * columns - 1, 2):
                self._legend.layout.setColumnSpacing(label, _LEGEND_GAP)
            self._legend.layout.invalidate()
            self._legend.resize(0, 0)
        self.item.layout.setContentsMargins(2, top, right, 2)

    def _restyle(self) -> None:
        colours = theme.colours()
        self.setBackground(colours.card)
        for side in ("left", "bottom"):
            self.item.getAxis(side).setPen(colours.faint)
            self.item.getAxis(side).setTextPen(colours.muted)
        if self._legend is not None:
            self._legend.setLabelTextColor(colours.text)
            for _, entry in self._legend.items:
                entry.setText(entry.text)
        for series in self.series:
            series.restyle()
