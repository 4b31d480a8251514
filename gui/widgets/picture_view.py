"""A picture to zoom and pan, with the fit over it."""

import math
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
from PyQt6.QtCore import QLineF, QPointF, QRectF, Qt
from PyQt6.QtGui import (
    QColor,
    QImage,
    QKeyEvent,
    QMouseEvent,
    QPainter,
    QPaintEvent,
    QPen,
    QPolygonF,
    QTransform,
    QWheelEvent,
)
from PyQt6.QtWidgets import QWidget

from ...core import Uncertain
from ...core.figures import scale_bar
from ...core.pictures import to_grey
from ...vision import ContactAngle, Drop
from ...vision.pendant.tracing import Tracing, trace
from ...vision.sessile.tracing import AngleTracing, trace_angle
from ..signals import pyqtSignal
from .figure_menu import FigureMenu, Writer
from .marks import Mark, Region, Shape

_BACKGROUND, _FIT, _NEEDLE, _RESIDUAL, _REJECTED = "#0c0f13", "#ffb000", "#00c48c", "#1e9bf0", "#ff5fa2"
_RESIDUAL_GAIN = 100
_MOST_WHISKERS = 160
_MOST_ZOOM = 64.0
_BASELINE = "baseline"


def to_image(pixels: np.ndarray) -> QImage:
    """Return pixels of any depth as 8 bits of grey. Any thread may call this."""
    grey = pixels if pixels.ndim == 2 else to_grey(pixels)
    if grey.dtype != np.uint8:
        sample = grey[::4, ::4]
        brightest = float(sample[np.isfinite(sample)].max(initial=0)) or 1.0
        grey = np.clip(np.nan_to_num(grey * np.float32(240 / brightest)), 0, 255).astype(np.uint8)
    rows, columns = grey.shape
    return QImage(grey.tobytes(), columns, rows, columns, QImage.Format.Format_Grayscale8).copy()


def tracing_of(drop: Drop | ContactAngle) -> Tracing | AngleTracing:
    return trace(drop) if isinstance(drop, Drop) else trace_angle(drop)


def doubted(drop: Drop | ContactAngle, doubt: str) -> Drop | ContactAngle:
    """Return the drop with a warning about the settings, if there is one."""
    return replace(drop, warnings=(*drop.warnings, doubt)) if doubt else drop


class PictureView(QWidget):
    """Scroll to zoom, drag to pan, double-click to see all.

    `marks` are boxes and lines by any name. One is drawn after `begin_mark`, and its ends can be dragged:
    `marked` then gives its name and its `Mark.value`. A view that needs only one box has `choose_region`,
    `set_region` and `region_changed`. `notice` is shown over the foot of the picture, and `figure` is what
    `figures` saves and copies. The baseline of a drop on a solid can be dragged too, which `baseline_moved`
    tells; the view shows the one of `set_baseline`, or else the one that was found.
    """

    marked = pyqtSignal(str, object)
    region_changed = pyqtSignal(object)
    baseline_moved = pyqtSignal(object)

    def __init__(self, placeholder: str = "") -> None:
        super().__init__()
        self.placeholder = placeholder
        self.notice = ""
        self.dimmed = False
        self.show_fit = self.show_residuals = True
        self.image: QImage | None = None
        self.tracing: Tracing | AngleTracing | None = None
        self._baseline: tuple[float, ...] | None = None
        self.marks: dict[str, Mark] = {}
        self.figure: Writer | None = None
        self.doubt = ""
        """A warning about the settings, for the figure."""
        self.figures = FigureMenu(self, "fitted picture", lambda: self.figure)
        self.zoom = 1.0
        self._aspect = 1.0
        self._centre = QPointF(0.5, 0.5)
        self._grip: QPointF | None = None
        self._tool: tuple[str, Shape] | None = None
        self._held: tuple[str, int] | None = None
        self._before: dict[str, Mark] = {}
        self._instruction = ""
        self.setMouseTracking(True)
        self.setMinimumSize(200, 90)
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setCursor(Qt.CursorShape.OpenHandCursor)

    def show_picture(
        self, pixels: np.ndarray | QImage | None, drop: Drop | Tracing | AngleTracing | None = None
    ) -> None:
        """Show a picture, or the placeholder, with the drop that was fitted in it. The zoom stays."""
        self.image = to_image(pixels) if isinstance(pixels, np.ndarray) else pixels
        self.tracing = trace(drop) if isinstance(drop, Drop) else drop
        if self.tracing is not None:
            self._aspect = self.tracing.pixel_aspect
        self._mark_baseline()

    def fit_figure(
        self, pixels: np.ndarray, drop: Drop | ContactAngle, delta_rho: Uncertain | None, title: str
    ) -> Writer:
        """Return what writes a picture with its fit, as a batch's overlays are. Any thread may call this."""

        def write(path: Path) -> None:
            from ...vision.overlay import save_overlay

            save_overlay(path, pixels, doubted(drop, self.doubt), delta_rho=delta_rho, title=title)

        return write

    def set_baseline(self, baseline: tuple[float, ...] | None) -> None:
        """Show a baseline that was given: a row, or the column and row of two points."""
        self._baseline = baseline
        self._mark_baseline()

    def draw_baseline(self) -> None:
        self.begin_mark(_BASELINE, "line", "Drag along the solid's surface. Esc cancels.")

    def _mark_baseline(self) -> None:
        self.update()
        if self._held is not None:
            return
        self.marks.pop(_BASELINE, None)
        if self.image is None:
            return
        given, last = self._baseline, self.image.width() - 1
        if given is not None:
            x1, y1, x2, y2 = given if len(given) == 4 else (0.05 * last, given[0], 0.95 * last, given[0])
            self.marks[_BASELINE] = Mark.of(((x1, y1), (x2, y2)))
        elif isinstance(self.tracing, AngleTracing):
            shown = [(p.real, p.imag) for p in self.tracing.baseline.tolist() if 0 <= p.real <= last]
            self.marks |= {_BASELINE: Mark.of((shown[0], shown[-1]))} if shown else {}

    def set_notice(self, text: str, *, dimmed: bool = False) -> None:
        if (text, dimmed) != (self.notice, self.dimmed):
            self.notice, self.dimmed = text, dimmed
            self.update()

    @property
    def region(self) -> Region | None:
        value = self.marks["region"].value() if "region" in self.marks else None
        return value if value is not None and len(value) == 4 else None

    def set_region(self, region: Region | None) -> None:
        self.set_marks({} if region is None else {"region": Mark.of(region)})

    def choose_region(self) -> None:
        self.begin_mark("region", "box")

    def set_marks(self, marks: Mapping[str, Mark]) -> None:
        self.marks, self._held = dict(marks), None
        self._mark_baseline()

    def begin_mark(self, name: str, shape: Shape, instruction: str = "") -> None:
        """Let the next drag draw a mark. The middle button still pans."""
        self._tool = name, shape
        self._instruction = instruction
        self.setCursor(Qt.CursorShape.CrossCursor)
        self.setFocus()
        self.update()

    def cancel_mark(self) -> None:
        if self._held is not None:
            self.marks = self._before
        self._tool, self._held, self._grip, self._instruction = None, None, None, ""
        self.setCursor(Qt.CursorShape.OpenHandCursor)
        self.update()

    def fit_view(self) -> None:
        self.zoom, self._centre = 1.0, QPointF(0.5, 0.5)
        self.update()

    def zoom_by(self, factor: float, about: QPointF | None = None) -> None:
        about = QRectF(self.rect()).center() if about is None else about
        held = self.to_picture(about)
        self.zoom = min(max(self.zoom * factor, 1.0), _MOST_ZOOM)
        self._shift(held - self.to_picture(about))

    def to_picture(self, point: QPointF) -> QPointF:
        """Return where a point of the widget lies in the picture, whose corner is at zero."""
        return self._transform().inverted()[0].map(point)

    def wheelEvent(self, a0: QWheelEvent | None) -> None:
        if a0 is not None:
            self.zoom_by(1.25 ** (a0.angleDelta().y() / 120), a0.position())

    def mouseDoubleClickEvent(self, a0: QMouseEvent | None) -> None:
        self.fit_view()

    def mousePressEvent(self, a0: QMouseEvent | None) -> None:
        if a0 is None or self.image is None or a0.button() == Qt.MouseButton.RightButton:
            return
        self._grip, self._before = self.to_picture(a0.position()), dict(self.marks)
        if a0.button() != Qt.MouseButton.LeftButton:
            return
        if self._tool is None:
            self._held = self._handle_at(a0.position())
        else:
            (name, shape), start = self._tool, self._within(self._grip)
            self.marks[name], self._held = Mark(shape, (start, start)), (name, 1)

    def mouseMoveEvent(self, a0: QMouseEvent | None) -> None:
        if a0 is None:
            return
        here = self.to_picture(a0.position())
        if self._held is not None:
            name, end = self._held
            self.marks[name] = self.marks[name].moved(end, self._within(here))
            self.update()
        elif self._grip is not None:
            self._shift(self._grip - here)
        elif self._tool is None:
            is_on_handle = self._handle_at(a0.position()) is not None
            self.setCursor(Qt.CursorShape.CrossCursor if is_on_handle else Qt.CursorShape.OpenHandCursor)

    def mouseReleaseEvent(self, a0: QMouseEvent | None) -> None:
        is_dragged = a0 is not None and self.to_picture(a0.position()) != self._grip
        self.mouseMoveEvent(a0)
        self._grip = None
        if self._held is None:
            return
        name = self._held[0]
        mark = self.marks[name]
        self.cancel_mark()
        if is_dragged and (value := mark.value()) is not None:
            self.marks[name] = mark
            if name == _BASELINE:
                self.baseline_moved.emit(tuple(np.ravel(value).tolist()))
            else:
                self.marked.emit(name, value)
        if name == "region":
            self.region_changed.emit(self.region)

    def keyPressEvent(self, a0: QKeyEvent | None) -> None:
        if a0 is not None and a0.key() == Qt.Key.Key_Escape and (self._tool or self._held):
            self.cancel_mark()
            self.region_changed.emit(self.region)
        else:
            super().keyPressEvent(a0)

    def _handle_at(self, point: QPointF) -> tuple[str, int] | None:
        ends = ((name, mark.end_at(point, self._transform())) for name, mark in self.marks.items())
        return next(((name, end) for name, end in ends if end is not None), None)

    def _within(self, point: QPointF) -> QPointF:
        columns, rows = (0, 0) if self.image is None else (self.image.width(), self.image.height())
        return QPointF(min(max(point.x(), 0), columns), min(max(point.y(), 0), rows))

    def paintEvent(self, a0: QPaintEvent | None) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(_BACKGROUND))
            if self.image is None:
                painter.setPen(QColor("#9ca9b9"))
                flags = Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap
                painter.drawText(self.rect().adjusted(20, 0, -20, 0), flags, self.placeholder)
                return
            transform = self._transform()
            painter.setTransform(transform)
            painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform, transform.m11() < 3)
            painter.drawImage(0, 0, self.image)
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.translate(0.5, 0.5)
            if isinstance(self.tracing, AngleTracing):
                self._draw_angles(painter, self.tracing)
            elif self.tracing is not None:
                self._draw_tracing(painter, self.tracing)
            painter.resetTransform()
            if self.dimmed:
                painter.fillRect(self.rect(), QColor(12, 15, 19, 170))
            for mark in self.marks.values():
                mark.paint(painter, transform)
            self._draw_captions(painter, transform.m11())

    def _transform(self) -> QTransform:
        if self.image is None:
            return QTransform()
        columns, rows = self.image.width(), self.image.height()
        scale = self.zoom * min(self.width() / columns, self.height() / (rows * self._aspect))
        transform = QTransform.fromTranslate(self.width() / 2, self.height() / 2)
        transform.scale(scale, scale * self._aspect)
        return transform.translate(-self._centre.x() * columns, -self._centre.y() * rows)

    def _shift(self, by: QPointF) -> None:
        if self.image is not None:
            reach = 0.5 - 0.5 / self.zoom
            x = self._centre.x() + by.x() / self.image.width()
            y = self._centre.y() + by.y() / self.image.height()
            self._centre = QPointF(*(min(max(each, 0.5 - reach), 0.5 + reach) for each in (x, y)))
            self.update()

    def _draw_tracing(self, painter: QPainter, tracing: Tracing) -> None:
        if self.show_residuals:
            some = slice(None, None, math.ceil(len(tracing.feet) / _MOST_WHISKERS) or 1)
            feet, residuals, counted = tracing.feet[some], tracing.residuals[some], tracing.counted[some]
            # Points that were left out are far off already, and are drawn where they are.
            for chosen, gain, colour in ((counted, _RESIDUAL_GAIN, _RESIDUAL), (~counted, 1, _REJECTED)):
                painter.setPen(self._pen(colour, 1.4))
                for foot, tip in zip(
                    feet[chosen].tolist(), (feet + gain * residuals)[chosen].tolist(), strict=True
                ):
                    painter.drawLine(QLineF(foot.real, foot.imag, tip.real, tip.imag))
        if self.show_fit:
            for points, pen in (
                (tracing.outline, self._pen(_FIT, 1.6)),
                (tracing.outline[[0, -1]], self._pen(_FIT, 1.0, Qt.PenStyle.DotLine)),
                (tracing.axis, self._pen(_FIT, 1.0, Qt.PenStyle.DotLine)),
                *((side, self._pen(_NEEDLE, 2.0)) for side in tracing.needle),
            ):
                painter.setPen(pen)
                painter.drawPolyline(_polyline(points))

    def _draw_angles(self, painter: QPainter, tracing: AngleTracing) -> None:
        if not self.show_fit:
            return
        for lines, colour in ((tracing.curves, _FIT), ((*tracing.tangents, *tracing.wedges), _NEEDLE)):
            painter.setPen(self._pen(colour, 1.6))
            for points in lines:
                painter.drawPolyline(_polyline(points))

    def _draw_captions(self, painter: QPainter, scale: float) -> None:
        metrics, bottom = self.fontMetrics(), self.height() - 30

        def plate(left: float, top: float, width: float, height: float = 22) -> QRectF:
            box = QRectF(left, top, width, height)
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(QColor(12, 15, 19, 215))
            painter.drawRoundedRect(box, 4, 4)
            painter.setPen(QColor("white"))
            return box.adjusted(8, 0, -8, 0)

        has_scale = isinstance(self.tracing, Tracing) and not self._instruction
        if self._held is None and (notice := self._instruction or self.notice):
            # Low and small, so that needle and drop stay in view.
            flags, font = Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap, self.font()
            font.setPixelSize(11 if self.height() < 360 else 13)
            painter.setFont(font)
            size = (
                painter.fontMetrics().boundingRect(0, 0, min(self.width() - 24, 480), 0, flags, notice).size()
            )
            width, height = size.width() + 20, size.height() + 6
            top = (bottom if has_scale else self.height()) - height - 2
            painter.drawText(plate((self.width() - width) / 2, top, width, height), flags, notice)
            painter.setFont(self.font())
        if self._instruction or not isinstance(self.tracing, Tracing):
            return
        length, text = scale_bar(90 / scale * self.tracing.pixel_size)
        bar = length / self.tracing.pixel_size * scale
        box = plate(8, bottom, bar + metrics.horizontalAdvance(text) + 24)
        painter.fillRect(QRectF(box.left(), box.center().y() - 1.5, bar, 3), QColor("white"))
        painter.drawText(box, Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter, text)
        if self.show_residuals and self.width() > 320:
            text = f"residuals × {_RESIDUAL_GAIN}"
            width = metrics.horizontalAdvance(text) + 18
            box = plate(self.width() - width - 8, bottom, width)
            painter.setPen(QColor("#7cc4f8"))
            painter.drawText(box, Qt.AlignmentFlag.AlignCenter, text)

    def _pen(self, colour: str, width: float, style: Qt.PenStyle = Qt.PenStyle.SolidLine) -> QPen:
        """Return a pen that is as wide at any zoom and on any screen."""
        pen = QPen(QColor(colour), width * self.devicePixelRatioF(), style)
        pen.setCosmetic(True)
        return pen


def _polyline(points: np.ndarray) -> QPolygonF:
    return QPolygonF([QPointF(point.real, point.imag) for point in points.tolist()])
