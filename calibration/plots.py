"""Residual plots."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import cycle

import numpy as np

from ..core.arrays import FloatArray
from ..core.figures import Figure


@dataclass(frozen=True)
class PointSet:
    label: str
    x: FloatArray
    y: FloatArray
    errors: FloatArray | None = None


@dataclass(frozen=True)
class Band:
    """A shaded strip of `half_width` on each side of `centre`."""

    label: str
    x: FloatArray
    half_width: FloatArray
    centre: FloatArray | None = None


@dataclass(frozen=True)
class Panel:
    """One plot, in the units that its labels state. A `counted` x axis has whole numbers."""

    x_label: str
    y_label: str
    series: Sequence[PointSet]
    band: Band | None = None
    counted: bool = False


def point_sets(labels: np.ndarray, *columns: FloatArray) -> list[PointSet]:
    """Sort the columns x, y and perhaps errors into one set for each label, in the order that they come."""
    names = dict.fromkeys(labels.tolist())
    return [PointSet(name, *(column[labels == name] for column in columns)) for name in names]


def draw_panels(figure: Figure, panels: Sequence[Panel]) -> None:
    figure.set_size_inches(7.5, 1.4 + 2.9 * max(len(panels), 1))
    for place, panel in enumerate(panels, start=1):
        axes = figure.add_subplot(len(panels), 1, place)
        axes.axhline(0, color="0.4", linewidth=0.8)
        drawn = []
        for series, marker in zip(panel.series, cycle("ovs^D")):
            drawn.append((axes.errorbar(series.x, series.y, series.errors, fmt=marker, ms=5), series.label))
        if band := panel.band:
            centre = 0 * band.x if band.centre is None else band.centre
            low, high = centre - band.half_width, centre + band.half_width
            drawn.append((axes.fill_between(band.x, low, high, color="0.88", zorder=0), band.label))
            if band.centre is not None:
                axes.plot(band.x, centre)
        axes.set_xlabel(panel.x_label, parse_math=False)
        axes.set_ylabel(panel.y_label, parse_math=False)
        axes.ticklabel_format(useOffset=False)
        axes.locator_params("x", integer=panel.counted)
        handles, labels = zip(*drawn, strict=True)
        legend = axes.legend(handles, labels, loc="lower left", bbox_to_anchor=(0, 1), ncols=4, frameon=False)
        for text in legend.get_texts():
            text.set_parse_math(False)
