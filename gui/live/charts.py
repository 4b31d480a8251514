"""Strip charts, over a history of fixed size."""

import math
from collections.abc import Mapping
from typing import SupportsFloat

import numpy as np
from PyQt6.QtCore import QSize, Qt
from PyQt6.QtWidgets import QComboBox

from ...core import units
from ..application import Application
from ..widgets import Card, Plot, button, label, row

_TRACES = {"γ": units.TENSION, "V": units.VOLUME, "T": units.TEMPERATURE, "P": units.PRESSURE}
_SPANS = {"2 min": 120.0, "10 min": 600.0, "1 h": 3600.0, "12 h": 43200.0}
_LEAST_RANGES = {"γ": 2e-5, "V": 2e-11, "T": 0.1, "P": 1e4, "θ": 0.01}
_CAPACITY = 90_000
_BINS = 200


class History:
    """The last 12 hours, at two rows a second. A value that is not known is NaN, which shows as a gap."""

    def __init__(self, capacity: int = _CAPACITY) -> None:
        self._rows = np.full((capacity + capacity // 8, 1 + len(_TRACES)), math.nan)
        self._capacity, self._count = capacity, 0

    def add(self, time: float, values: Mapping[str, SupportsFloat | None]) -> None:
        if self._count == len(self._rows):
            self._rows[: self._capacity] = self._rows[-self._capacity :]
            self._count = self._capacity
        self._rows[self._count] = [time, *(values.get(name) for name in _TRACES)]
        self._count += 1

    def clear(self) -> None:
        self._count = 0

    def since(self, time: float) -> np.ndarray:
        """Return rows of the time and each trace. Many are thinned to their extremes, so that spikes stay."""
        rows = self._rows[: self._count]
        rows = rows[np.searchsorted(rows[:, 0], time) :]
        if len(rows) <= 2 * _BINS:
            return rows
        starts = np.arange(0, len(rows), math.ceil(len(rows) / _BINS))
        extremes = np.fmin.reduceat(rows, starts), np.fmax.reduceat(rows, starts)
        return np.stack(extremes, axis=1).reshape(-1, rows.shape[1])


class Charts(Card):
    def __init__(self, app: Application) -> None:
        super().__init__(margin=8, spacing=0)
        self._app = app
        self.history = History()
        self.of_angles = False
        """Whether the first chart, which `history` calls γ, is of the contact angle."""
        self.span = QComboBox()
        self.span.addItems(_SPANS)
        self.span.setCurrentText(app.preferences.get("live/span", ""))
        self.span.currentTextChanged.connect(lambda text: app.preferences.set("live/span", text))
        self._caption = label(role="muted")
        self.body.addLayout(row(self._caption, None, button("Clear", self.history.clear, "link"), self.span))
        self.plots = {name: Plot() for name in _TRACES}
        self._ranges: dict[str, tuple] = {}
        self._names = {name: label(role="muted") for name in _TRACES}
        for place, (name, plot) in enumerate(self.plots.items()):
            plot.add_series(colour=place)
            plot.setMinimumHeight(44)
            plot.item.setMouseEnabled(x=False, y=False)
            plot.item.layout.setContentsMargins(0, 6, 8, 2)
            plot.item.getAxis("left").setWidth(50)
            plot.series[0].item.opts["antialias"] = True
            self._names[name].setFixedWidth(48)
            self._names[name].setAlignment(Qt.AlignmentFlag.AlignCenter)
            self.body.addLayout(row(self._names[name], (plot, 1), spacing=0), 4)

    def sizeHint(self) -> QSize:
        """Their column scrolls only once long warnings have squeezed them to this."""
        return self.minimumSizeHint()

    def show_sensors(self, *, temperature: bool, pressure: bool) -> None:
        """Chart only what the rig can sense. The lowest chart has the numbers of the time axis."""
        last = "P" if pressure else "T" if temperature else "V"
        for place, (name, plot) in enumerate(self.plots.items(), 1):
            is_shown = {"T": temperature, "P": pressure}.get(name, True)
            plot.setVisible(is_shown)
            self._names[name].setVisible(is_shown)
            plot.item.getAxis("bottom").setStyle(showValues=name == last)
            self.body.setStretch(place, (5 if name == last else 4) * is_shown)

    def redraw(self, now: float) -> None:
        span = _SPANS[self.span.currentText()]
        name, size = (
            ("Seconds", 1.0) if span <= 120 else ("Minutes", 60.0) if span <= 3600 else ("Hours", 3600.0)
        )
        self._caption.setText(f" {name} before now")
        rows = self.history.since(now - span)
        for place, (trace, dimension) in enumerate(_TRACES.items(), 1):
            plot = self.plots[trace]
            symbol, dimension = ("θ", units.ANGLE) if trace == "γ" and self.of_angles else (trace, dimension)
            unit = self._app.units.unit(dimension)
            values = np.asarray(unit.from_si(rows[:, place]))  # pyright: ignore[reportArgumentType]
            self._names[trace].setText(f"{symbol}\n{self._app.units.symbol(dimension)}")
            plot.labels = f"{name} before now", self._app.units.label(symbol, dimension)
            plot.series[0].set((rows[:, 0] - now) / size, values)
            ranges = (-span / size, 0), _round_range(values, _LEAST_RANGES[symbol] / unit.factor)
            # Axes are slow to draw, so they move in steps.
            if ranges != self._ranges.get(trace):
                self._ranges[trace] = ranges
                low, high = ranges[1]
                plot.item.setRange(xRange=ranges[0], padding=0)
                plot.item.setRange(yRange=(low, high), padding=0.18)
                ticks = [(value, f"{value:.7g}") for value in ranges[1]] if np.isfinite(values).any() else []
                plot.item.getAxis("left").setTicks([ticks])


def _round_range(values: np.ndarray, least: float) -> tuple[float, float]:
    known = values[np.isfinite(values)]
    if not len(known):
        return 0.0, 1.0
    extent = max(float(np.ptp(known)), least) / 2
    decade = 10 ** math.floor(math.log10(extent))
    step = max(each * decade for each in (1, 2, 5) if each * decade <= extent * 1.0001)
    return math.floor(known.min() / step - 0.1) * step, math.ceil(known.max() / step + 0.1) * step
