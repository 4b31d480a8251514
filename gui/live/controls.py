"""Dosing and set points, by hand."""

from collections.abc import Callable
from functools import partial

from PyQt6.QtWidgets import QPushButton, QWidget

from ...core import InputError, Uncertain, units
from ...core.messages import Message, kind_of
from ...core.units import PRESSURE_RATE, Dimension
from ...experiment.live import by_hand
from ...experiment.live.loop import LiveLoop
from ...experiment.planning.plan import Drops, Pump
from ...experiment.safety.control import AbortedError, Control
from ...experiment.safety.supervisor import Supervisor
from ...instrument import DosingPump, InstrumentError, PressurePump
from ..application import Application
from ..jobs import Job
from ..widgets import Field, Form, QuantityField, Remark, all_valid, button, column, label, row, styled
from ..widgets.basics import panel, sentence

Task = Callable[[Supervisor, Control, Callable[[str], object]], str]
"""Works the rig, may tell what it is doing, and returns its last word."""


class Channel(QWidget):
    """One thing at a time for one instrument, with a line that says what it does or what went wrong."""

    def __init__(self, app: Application, changed: Callable[[], object]) -> None:
        super().__init__()
        self._app, self._changed = app, changed
        self._control: Control | None = None
        self.doing = ""
        self.text, self.cancel_button = label(role="muted", wrap=True), button("Cancel", self.cancel, "link")
        self.setLayout(row((self.text, 1), self.cancel_button))
        self.say("")
        app.stopped.connect(self.cancel)
        app.connection.halted.connect(self.cancel)

    def start(self, doing: str, task: Task) -> None:
        supervisor = self._app.connection.supervisor
        if supervisor is None or self.doing or self._app.connection.occupied:
            return
        control = self._control = Control(supervisor.rig.clock)

        def work(job: Job) -> str:
            try:
                last_word = task(supervisor, control, lambda text: job.progress(0, 0, text))
            except (AbortedError, InstrumentError):
                if control.failure is None:
                    raise
                return "Stopped"
            return "Stopped" if control.failure else last_word

        self.doing = doing
        self.say(f"{doing}…")
        job = self._app.connection.work(work)
        job.progressed.connect(lambda _, __, text: self.say(text))
        job.succeeded.connect(self._finish)
        job.failed.connect(partial(self._finish, role="error"))
        self._changed()

    def cancel(self) -> None:
        if self._control is not None:
            self._control.abort()
        self.say("Stopping…" if self.doing else "")

    def say(self, text: str, role: str = "muted") -> None:
        styled(self.text, role=role).setText(sentence(text))
        self.cancel_button.setVisible(bool(self.doing))
        self.setVisible(bool(text))

    def _finish(self, text: str, role: str = "muted") -> None:
        self.doing, self._control = "", None
        self.say(text, role)
        if role == "error":
            self._app.tell(text)
        self._changed()


class Controls(QWidget):
    def __init__(self, app: Application) -> None:
        super().__init__()
        self._app = app
        self.pipeline: LiveLoop | None = None
        self._of_angles = False
        self.dosing, self.heating, self.pumping = (Channel(app, self.refresh) for _ in range(3))
        self.volume = QuantityField(units.VOLUME, "0.5 µL", positive=True, required=True)
        self.flow = QuantityField(units.FLOW, "0.2 µL/s", positive=True, required=True)
        self.worthington = QuantityField(units.RATIO, "0.6", required=True, check=_check_worthington)
        self.temperature = self._set_point(units.TEMPERATURE, "71.1 °C", by_hand.check_temperature)
        self.pressure = self._set_point(units.PRESSURE, "9 MPa", by_hand.check_pressure)
        self.ramp = QuantityField(PRESSURE_RATE, "1 MPa/min", positive=True, required=True)
        self.valve = Field(str.upper, "A", required=True)
        self.valve.setToolTip("The position of the isolation valve that joins the pump to the cell")
        for name in ("volume", "flow", "worthington", "ramp"):
            getattr(self, name).remember(app.preferences, f"live/{name}")
        self._valve_key = ""
        self.valve.changed.connect(lambda: app.preferences.set(self._valve_key, self.valve.text()))
        self.worthington.edit.setToolTip("The Worthington number to grow the drop to")
        self.make_button = button(
            "Make a drop", self._make, "primary", tip="Grow a drop under the camera's eye"
        )
        self.hold_button = button("Hold volume", self._hold, tip="Make up for what dissolves or swells")
        self.hold_button.setCheckable(True)
        self.dispense_button = button("Dispense", partial(self._dose, 1))
        self.withdraw_button = button("Withdraw", partial(self._dose, -1))
        self.temperature_button = button("Set", self._set_temperature)
        self.pressure_button = button("Set", self._set_pressure)
        self.temperature.line.addWidget(self.temperature_button)
        self.pressure.line.addWidget(self.pressure_button)
        self.note = Remark("muted")
        self._doses = Form(("Volume", self.volume), ("Flow", self.flow), ("Worthington", self.worthington))
        self._drop_part = panel(
            column(
                row((self.make_button, 1), (self.hold_button, 1), spacing=6),
                row((self.dispense_button, 1), (self.withdraw_button, 1), spacing=6),
                self.dosing,
                self._doses,
                spacing=6,
            )
        )
        self._set_points = Form(
            ("Temperature", self.temperature),
            ("Pressure", self.pressure),
            ("Ramp", self.ramp),
            ("Valve open", self.valve),
        )
        self._set_part = panel(
            column(label("Set points", "heading"), self.heating, self.pumping, self._set_points, spacing=6)
        )
        self.setLayout(column(self.note, self._drop_part, self._set_part, None, spacing=10))
        app.connection.changed.connect(self.refresh)

    @property
    def doing(self) -> str:
        return self.dosing.doing or self.pumping.doing or self.heating.doing

    def load(self, key: str) -> None:
        """Take up the rig with this `key`. Which way a valve is plumbed holds for one rig only."""
        self._valve_key = f"live/valve/{key}"
        self.valve.set_text(self._app.preferences.get(self._valve_key, "A"))
        self.refresh()

    def show_for(self, *, of_angles: bool) -> None:
        """Only a hanging drop can be grown or held under the camera's eye."""
        self._of_angles = of_angles
        if not self.dosing.doing:
            self.dosing.say("")
        self.refresh()

    def refresh(self) -> None:
        connection, rig = self._app.connection, self._app.connection.rig
        connection.handled = self.doing
        if rig is None:
            return
        is_free = not connection.occupied
        for channel in () if is_free else (self.dosing, self.heating, self.pumping):
            channel.say("")  # "Pump set to hold…" is no longer true.
        can_dose, can_heat, can_pump = map(rig.has, ("dosing_pump", "thermostat", "pressure_pump"))
        self._drop_part.setVisible(can_dose)
        self._set_part.setVisible(can_heat or can_pump)
        rows = {self.temperature: can_heat, self.pressure: can_pump, self.ramp: can_pump}
        for field, is_shown in (rows | {self.valve: can_pump and rig.has("isolation_valve")}).items():
            self._set_points.setRowVisible(field, is_shown)
        can_hold = can_dose and rig.has("camera") and not rig.dosing_pump.needs_operator
        # A valve knows no volumes, and only a syringe can draw back.
        kind = rig.file.instruments[rig.file.roles["dosing_pump"]].kind if can_dose else DosingPump
        is_syringe = issubclass(kind, DosingPump)
        is_metered = is_syringe or (issubclass(kind, PressurePump) and not kind.needs_operator)
        self.dispense_button.setVisible(is_metered)
        self.withdraw_button.setVisible(is_syringe)
        for field in (self.volume, self.flow):
            self._doses.setRowVisible(field, is_metered)
        self._doses.setRowVisible(self.worthington, not self._of_angles)
        for each in (self.make_button, self.hold_button):
            each.setVisible(not self._of_angles)
        is_holding = kind_of(self.dosing.doing) == "holding"
        enabled: dict[QPushButton, bool] = {
            self.make_button: not self.dosing.doing and rig.has("camera"),
            self.hold_button: (is_holding or not self.dosing.doing) and can_hold,
            self.dispense_button: not self.dosing.doing,
            self.withdraw_button: not self.dosing.doing,
            self.temperature_button: not self.heating.doing,
            self.pressure_button: not self.pumping.doing,
        }
        for each, is_enabled in enabled.items():
            each.setEnabled(is_free and is_enabled)
        self.hold_button.setChecked(is_holding)
        note = "" if can_dose else "This rig has no dosing pump: form the drop by hand, and watch the meters."
        self.note.say(note if is_free else f"The rig is in use by {connection.occupied}.")

    def _set_point(self, dimension: Dimension, like: str, limit: Callable[..., object]) -> QuantityField:
        def check(typed: Uncertain) -> None:
            if rig := self._app.connection.rig:
                limit(rig.file, typed.value)

        return QuantityField(dimension, placeholder=f"like {like}", positive=True, required=True, check=check)

    def _dose(self, sign: int) -> None:
        if not all_valid(self.volume, self.flow):
            return
        volume, flow = self.volume.value().value, self.flow.value().value
        done = f"{'Dispensed' if sign > 0 else 'Withdrew'} {self._app.units.format(volume, units.VOLUME)}"

        def task(supervisor: Supervisor, control: Control, _: object) -> str:
            by_hand.dose(supervisor, control, sign * volume, flow)
            return done

        self.dosing.start("Dispensing" if sign > 0 else "Withdrawing", task)

    def _make(self) -> None:
        self._with_maker(
            "Making a drop", lambda maker: f"Made a drop of Worthington number {maker.make().worthington:.2f}"
        )

    def _hold(self) -> None:
        if self.dosing.doing:
            self.dosing.cancel()
        else:
            self._with_maker(Message("holding", "Holding the volume"), lambda maker: maker.hold() or "")
        self.refresh()

    def _with_maker(self, doing: str, use: Callable[..., str]) -> None:
        meter = None if self.pipeline is None else self.pipeline.meter
        if meter is not None and meter.setup.of_angles:
            self.dosing.say("This is for hanging drops: on a solid, use Dispense and Withdraw", "error")
        elif meter is None or meter.setup.needle is None:
            self.dosing.say("Give the needle under Setup first", "error")
        elif self.worthington.validate():
            drops = Drops.model_validate({"worthington": self.worthington.si()})
            self.dosing.start(
                doing,
                lambda supervisor, control, say: use(
                    by_hand.drop_maker(supervisor, control, meter, drops, say)
                ),
            )

    def _set_temperature(self) -> None:
        if not self.temperature.validate():
            return
        temperature = self.temperature.value().value
        done = f"Thermostat set to {self._app.units.format(temperature, units.TEMPERATURE)}"

        def task(supervisor: Supervisor, control: Control, _: object) -> str:
            by_hand.set_temperature(supervisor, control, temperature)
            return done

        self.heating.start("Setting the thermostat", task)

    def _set_pressure(self) -> None:
        if not all_valid(self.pressure, self.ramp, self.valve):
            return
        pressure, position = self.pressure.value().value, self.valve.value()
        other = {"A": "B", "B": "A", "1": "2", "2": "1"}.get(position)
        if other is None:
            self.valve.set_error("give A, B, 1 or 2")
            return
        settings = Pump.model_validate({"ramp": self.ramp.si(), "valve_open": position, "valve_shut": other})
        shown = self._app.units.format(pressure, units.PRESSURE)

        def task(supervisor: Supervisor, control: Control, say: Callable[[str], object]) -> str:
            by_hand.go_to_pressure(supervisor, control, pressure, settings, say)
            return f"Pump set to hold {shown}"

        self.pumping.start(f"Ramping to {shown}", task)


def _check_worthington(number: Uncertain) -> None:
    try:
        Drops.model_validate({"worthington": number.value})
    except ValueError:
        raise InputError("give 0.2 to 0.9") from None
