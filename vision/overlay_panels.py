"""The parts that the overlays of all shapes of drop share."""

import math
from collections.abc import Callable, Sequence
from pathlib import Path
from textwrap import wrap
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar

from ..core.arrays import BoolArray, ComplexArray, FloatArray
from ..core.figures import BLUE, ORANGE, PINK, RED, SKY, save_figure, scale_bar
from ..core.messages import as_message

FIT, _REJECTED, _EDGE, _SIDES = ORANGE, PINK, SKY, (BLUE, RED)
_LARGEST_SHOWN_SIDE = 1600
_LINE_LENGTH = 120


def save_panels(
    path: Path,
    fill: Callable[[Axes, Axes, Axes], None],
    title: str,
    warnings: Sequence[str],
    notes: Sequence[str],
) -> None:
    """Save a figure whose picture, numbers and residuals `fill` draws, with the remarks beneath them."""
    causes = [line for each in warnings for line in wrap(f"Warning: {as_message(each).cause}", _LINE_LENGTH)]
    notes = [line for note in notes for line in wrap(f"Note: {note}", _LINE_LENGTH)]
    height = 4.5 + 0.14 * (len(causes) + len(notes))

    def draw(figure: Figure) -> None:
        figure.set_layout_engine("none")
        margins = {"left": 0.02, "right": 0.98, "top": 1 - 0.3 / height, "bottom": 1 - 4.05 / height}
        panels = figure.subplot_mosaic(
            [["picture", "numbers"], ["picture", "residuals"]],
            gridspec_kw={**margins, "width_ratios": [1.25, 1], "wspace": 0.22, "hspace": 0.04},
        )
        fill(panels["picture"], panels["numbers"], panels["residuals"])
        panels["picture"].set_title(title, fontsize=9, loc="left")
        small: dict[str, Any] = {"fontsize": 7.5, "va": "bottom"}
        figure.text(0.02, (0.06 + 0.14 * len(notes)) / height, "\n".join(causes), color=RED, **small)
        figure.text(0.02, 0.06 / height, "\n".join(notes), **small)

    save_figure(path, draw, (7.2, height), dpi=220)


def draw_line(axes: Axes, points: ComplexArray, style: str, **options: Any) -> None:
    axes.plot(points.real, points.imag, style, **options)


def draw_edge(axes: Axes, edge: ComplexArray, counted: BoolArray) -> None:
    some = edge[counted][:: max(1, np.count_nonzero(counted) // 70)]
    draw_line(axes, some, "o", ms=3.2, mfc="none", mew=0.7, color=_EDGE, label="edge")
    if not counted.all():
        draw_line(axes, edge[~counted], ".", ms=2, color=_REJECTED, label="left out", zorder=3)


def show_picture(
    axes: Axes,
    pixels: np.ndarray,
    everything: ComplexArray,
    margin: float,
    aspect: float,
    pixel_size: float | None,
) -> None:
    """Show the part of the picture around `everything` that was drawn, with a scale bar and the legend."""
    left, top = max(int(everything.real.min() - margin), 0), max(int(everything.imag.min() - margin / 2), 0)
    part = pixels[top : int(everything.imag.max() + margin), left : int(everything.real.max() + margin)]
    extent = (left - 0.5, left + part.shape[1] - 0.5, top + part.shape[0] - 0.5, top - 0.5)
    stride = math.ceil(max(part.shape) / _LARGEST_SHOWN_SIDE)
    greys = Normalize(min(float(part.min()), 0), float(part.max()))
    axes.imshow(part[::stride, ::stride], "gray", greys, extent=extent, aspect=aspect)
    axes.set(xlim=extent[:2], ylim=extent[2:], xticks=[], yticks=[])
    if pixel_size is not None:
        _draw_scale_bar(axes, pixel_size, part.shape[1])
    axes.legend(
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        ncols=4,
        fontsize=7,
        frameon=False,
        columnspacing=1,
        handlelength=1.3,
    )


def _draw_scale_bar(axes: Axes, pixel_size: float, columns: int) -> None:
    length, label = scale_bar(0.25 * columns * pixel_size)
    bar = AnchoredSizeBar(
        axes.transData,
        length / pixel_size,
        label,
        "lower left",
        pad=0.3,
        sep=3,
        size_vertical=math.ceil(columns / 250),
        fontproperties=FontProperties(size=7.5),
    )
    bar.patch.set(alpha=0.8, linewidth=0)
    axes.add_artist(bar)


def draw_residuals(axes: Axes, arc: FloatArray, distance: FloatArray, counted: BoolArray, unit: str) -> None:
    on_right = arc > 0
    axes.axhline(0, color="black", lw=0.5)
    for side, colour, label in zip((~on_right, on_right), _SIDES, ("left", "right"), strict=True):
        axes.plot(np.abs(arc[side]), distance[side], ".", ms=1.6, mew=0, color=colour, label=label)
    limit = max(0.1, 1.3 * np.abs(distance[counted]).max())
    axes.set(xlim=(0, None), ylim=(-limit, limit))
    axes.set_xlabel(f"Arc length from the apex ({unit})", fontsize=8)
    axes.set_ylabel("Edge outside the fit (px)", fontsize=8)
    axes.tick_params(labelsize=7)
    axes.legend(fontsize=7, ncols=2, frameon=False, markerscale=4, loc="upper left", handletextpad=0)


def write_numbers(axes: Axes, headline: str, rows: Sequence[tuple[str, str | None]]) -> None:
    axes.set_axis_off()
    axes.text(0, 0.97, headline, fontsize=12, weight="bold", va="top")
    for line, (name, text) in enumerate((name, text) for name, text in rows if text):
        axes.text(0, 0.76 - 0.1 * line, name, fontsize=8, color="0.3")
        axes.text(1, 0.76 - 0.1 * line, text, fontsize=8, ha="right")
