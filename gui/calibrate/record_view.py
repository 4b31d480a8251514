"""A calibration record: what it found, its doubts, and its residual plots."""

from itertools import cycle

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QFormLayout, QGridLayout, QWidget

from ...calibration import Record
from ...calibration.plots import Panel
from ..widgets import Card, Plot, column, label, panel, row, scrolling, sentence


class RecordView(QWidget):
    """`lines` is the summary on display, and `plots` has one plot for each of the record's panels."""

    def __init__(self) -> None:
        super().__init__()
        self.lines: dict[str, str] = {}
        self.plots: list[Plot] = []
        self._text = scrolling(column())
        self._grid = QGridLayout()
        self._caption = label(role="muted", wrap=True)
        self._caption.setAlignment(Qt.AlignmentFlag.AlignCenter)
        facts = Card("", self._text, margin=4)
        facts.setMaximumWidth(400)
        self.setLayout(row((facts, 1), (Card("", (self._grid, 1), self._caption, margin=6), 1)))

    def show_record(self, record: Record) -> None:
        findings = record.findings()
        self.setProperty("simulated", record.origin.is_simulated)
        self.lines = findings | {key: text for key, text in record.summary().items() if key not in findings}
        facts = QFormLayout()
        facts.setVerticalSpacing(6)
        facts.setHorizontalSpacing(14)
        for name, text in self.lines.items():
            facts.addRow(label(name, "muted"), label(text, wrap=True, selectable=True))
        notes = [
            label(sentence(text), "warning", wrap=True) for text in (*record.cautions(), *record.remarks)
        ]
        if (passed := getattr(record, "passed", None)) is not None:
            notes.insert(
                0, label(*(("The check is passed.", "good") if passed else ("The check FAILED.", "error")))
            )
        self._text.setWidget(panel(column(*notes, facts, None, margin=8), "content"))
        panels = record.panels()
        while len(self.plots) < len(panels):
            self.plots.append(Plot(legend=True))
        across = 2 if len(panels) > 2 else 1
        for place, plot in enumerate(self.plots):
            self._grid.addWidget(plot, place // across, place % across)
            plot.setVisible(place < len(panels))
            if place < len(panels):
                _draw(plot, panels[place])
        bands = "; ".join(dict.fromkeys(panel.band.label for panel in panels if panel.band))
        self._caption.setText(
            bands and f"Shaded: {bands}" if panels else "This record has no points to plot."
        )


def _draw(plot: Plot, panel: Panel) -> None:
    plot.remove_all()
    plot.set_labels(panel.x_label, panel.y_label)
    plot.item.addLine(y=0, pen=pg.mkPen(128, 140, 155))
    if band := panel.band:
        centre = np.zeros(len(band.x)) if band.centre is None else band.centre
        edges = [plot.add_series(colour="faint") for _ in range(2)]
        for edge, side in zip(edges, (1, -1), strict=True):
            edge.set(band.x, centre + side * band.half_width)
        shade = pg.FillBetweenItem(edges[0].item, edges[1].item, brush=(128, 140, 155, 40))
        plot.item.addItem(shade)
        if band.centre is not None:
            plot.add_series(colour="muted").set(band.x, band.centre)
    for place, (series, symbol) in enumerate(zip(panel.series, cycle(("o", "t", "s", "t1", "d")))):
        name = series.label if len(panel.series) > 1 else ""
        plot.add_series(name, place, symbol, line="").set(series.x, series.y, series.errors)
    last = max((float(np.max(series.x, initial=0)) for series in panel.series), default=0)
    axis = plot.item.getAxis("bottom")
    if panel.counted:
        axis.setTickSpacing(*[max(last // 8, 1)] * 2)
    else:
        axis.setTickSpacing()
    plot.item.vb.setDefaultPadding(0.1)
    plot.item.enableAutoRange()
