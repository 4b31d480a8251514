"""The large numbers, and the meters of a picture's quality."""

from PyQt6.QtCore import QRectF, Qt
from PyQt6.QtGui import QColor, QPainter, QPaintEvent
from PyQt6.QtWidgets import QWidget

from ...core import Uncertain, units
from ...core.columns import CONTACT_ANGLE
from ...core.units import Dimension
from ...experiment.live.loop import STALE_AFTER, Fitted
from ...experiment.live.meter import CellState
from ...vision import ContactAngle
from ...vision.pendant.quality import Indicator
from .. import theme
from ..application import Application
from ..widgets import Card, ElidedLabel, column, label, paragraph, row, sentence, styled

_HEADLINE_DIGIT = 26  # pixels
_ROLES = {"good": "good", "fair": "warning", "poor": "error", "unknown": "muted"}


class Readout(Card):
    """A number in large type, which turns grey and says so when it is stale."""

    def __init__(self, title: str, role: str = "reading") -> None:
        super().__init__(margin=10, spacing=0)
        self.title, self.flag = ElidedLabel(title, "muted"), label(role="warning")
        self._role, self.stale = role, False
        self.number, self.unit = ElidedLabel("–", role), label(role="muted")
        self.unit.setAlignment(Qt.AlignmentFlag.AlignBottom)
        self.body.addLayout(row(self.title, None, self.flag))
        self.body.addLayout(row(self.number, self.unit, None, spacing=5))

    def say(self, number: str, unit: str = "", *, stale: bool = False, flag: str = "") -> None:
        self.stale = stale
        fits = len(number) * _HEADLINE_DIGIT + 70 < self.width()
        styled(self.number, stale=stale, role=self._role if fits else "reading").setText(number)
        baseline = self.number.fontMetrics().descent() - self.unit.fontMetrics().descent()
        self.unit.setContentsMargins(0, 0, 0, baseline)
        self.unit.setText(unit if number != "–" else "")
        styled(self.flag, role="warning" if stale else "muted").setText("STALE" if stale else flag)


class Readouts(QWidget):
    """`tension_shown` is the number on display in SI, while that is a fresh tension."""

    def __init__(self, app: Application) -> None:
        super().__init__()
        self._app = app
        self.tension = Readout("Interfacial tension", "headline")
        self.temperature, self.pressure = Readout("Temperature"), Readout("Pressure")
        self.basis, self.caution = paragraph("muted"), paragraph("warning")
        self.caution.setAlignment(Qt.AlignmentFlag.AlignTop)
        # Most warnings then come and go without moving what is below.
        self.caution.setMinimumHeight(32)
        self.tension.body.addWidget(self.basis)
        self.tension.body.addSpacing(2)
        self.tension.body.addWidget(self.caution)
        self.tension_shown: Uncertain | None = None
        self._last: dict[str, float | None] = {}
        """What each sensor's readout showed while it was fresh: calibrated, unlike the reading itself."""
        self.setLayout(column(self.tension, row((self.temperature, 1), (self.pressure, 1))))

    def refresh(
        self,
        fitted: Fitted | None,
        state: CellState,
        fluids: str,
        carried: str = "",
        *,
        of_angles: bool = False,
    ) -> None:
        self._show_sensor(self.temperature, "cell_temperature", units.TEMPERATURE, state.temperature)
        self._show_sensor(self.pressure, "cell_pressure", units.PRESSURE, state.pressure)
        shown, drop, densities = self._app.units, None if fitted is None else fitted.drop, state.densities
        stale = bool(fitted and drop and fitted.age > STALE_AFTER)
        tension = drop.tension(densities.delta_rho) if drop and densities else None
        self.tension_shown = None if stale else tension
        title = "Tension over Δρ" if drop and not densities else "Tension"
        self.tension.title.setText(f"{title} of {fluids}" if fluids else title)
        if drop and not densities:
            self.tension.say(drop.tension_per_delta_rho.format(1e-6), "cm³/s²", stale=stale)
        else:
            number = shown.number(tension, units.TENSION)
            flag = "simulated" if self._app.connection.virtual else ""
            self.tension.say(number, shown.symbol(units.TENSION), stale=stale, flag=flag)
        self.basis.setText(
            f"Δρ {shown.format(densities.delta_rho, units.DENSITY)} ({densities.source})" if densities else ""
        )
        found = (state.problem, *state.doubts(drop))
        if of_angles:
            drop = None if fitted is None else fitted.contact
            self._show_angle(drop, stale=bool(fitted and drop and fitted.age > STALE_AFTER))
            found = (*(drop.warnings if drop else ()), *state.warnings)
        found += (carried and f"carried over from last time, so confirm it under Setup: {carried}",)
        cautions = [sentence(each) for each in found if each]
        styled(self.caution, role="warning" if cautions else "muted")
        cautions += [f"Note: {note}" for note in (drop.notes if drop else ())]
        self.caution.setText("\n".join(f"• {each}" if cautions[1:] else each for each in cautions))

    def _show_angle(self, contact: ContactAngle | None, *, stale: bool) -> None:
        self.tension.title.setText("Angle through the denser phase")
        flag = "simulated" if self._app.connection.virtual else ""
        self.tension.say(
            CONTACT_ANGLE.text(contact.angle if contact else None), "deg", stale=stale, flag=flag
        )
        sides = (
            [CONTACT_ANGLE.text(side.value, ".1f") for side in (contact.left, contact.right)]
            if contact
            else []
        )
        self.basis.setText(f"Left {sides[0]}°, right {sides[1]}° ({contact.geometry})" if contact else "")

    def _show_sensor(
        self, readout: Readout, role: str, dimension: Dimension, value: Uncertain | None
    ) -> None:
        shown, sensed = self._app.units, self._app.connection.sensed(role, dimension.name)
        if sensed.reading is not None and sensed.stale:
            readout.say(shown.number(self._last.get(role), dimension), shown.symbol(dimension), stale=True)
            readout.flag.setText(f"STALE {sensed.age:.0f} s" if sensed.age < 600 else "STALE")
        else:
            number = None if value is None else value.value
            if value or sensed.reading is None:
                self._last[role] = number
            flag = "no reading" if sensed.problem else "typed" if value and sensed.reading is None else ""
            readout.say(shown.number(number, dimension), shown.symbol(dimension), flag=flag)


class _Bar(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.indicator = Indicator("unknown")
        self.setFixedHeight(5)

    def paintEvent(self, a0: QPaintEvent | None) -> None:
        colours = theme.colours()
        filled = getattr(colours, _ROLES[self.indicator.level])
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(Qt.PenStyle.NoPen)
            for colour, share in ((colours.hover, 1.0), (filled, self.indicator.share)):
                painter.setBrush(QColor(colour))
                painter.drawRoundedRect(QRectF(0, 0, self.width() * share, self.height()), 2.5, 2.5)


class Meter(QWidget):
    def __init__(self, title: str) -> None:
        super().__init__()
        self.reading, self.advice, self._bar = label("–", "heading"), ElidedLabel(role="muted"), _Bar()
        self.setLayout(column(row(label(title), None, self.reading), self._bar, self.advice, spacing=2))

    def say(self, indicator: Indicator) -> None:
        self.reading.setText(indicator.reading)
        styled(self.advice, role=_ROLES[indicator.level]).setText(indicator.advice)
        self._bar.indicator = indicator
        self._bar.update()


class QualityMeters(Card):
    def __init__(self) -> None:
        self.meters = {"size": Meter("Worthington"), "focus": Meter("Focus"), "exposure": Meter("Exposure")}
        super().__init__("", *self.meters.values(), margin=10, spacing=6)
        self.body.addStretch()

    def refresh(self, fitted: Fitted | None) -> None:
        indicators = fitted.indicators if fitted and fitted.age < STALE_AFTER else {}
        for name, meter in self.meters.items():
            meter.say(indicators.get(name, Indicator("unknown")))
