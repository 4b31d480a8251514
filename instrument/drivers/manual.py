"""Instruments with no port, such as hand pumps and dial gauges: the operator reads and works them."""

from typing import Any, Literal, Self

from pydantic import model_validator

from ...core import InputError
from ...core.key_words import like_key
from ...core.units import ICE_POINT, parse_quantity, zero_of
from ..base import Instrument, InstrumentSettings, Operator, Reference
from ..pumps import ML_PER_MIN, DosingPump, PressurePump, Pump
from ..reading import DIMENSIONS, DoseStatus, Identity, PumpStatus, Reading, Snapshot, ThermostatStatus
from ..roles import Thermostat, Valve
from ..task import Task
from .described import Described, DescribedThermometer, check_unit, in_role, unit_of

_MEASURES = {
    "pressure_sensor": "pressure",
    "pressure_pump": "pressure",
    "thermometer": "temperature",
    "thermostat": "temperature",
    "densitometer": "density",
}


class ManualSettings(InstrumentSettings):
    kind: Literal[
        "pressure_sensor",
        "thermometer",
        "densitometer",
        "pressure_pump",
        "dosing_pump",
        "dosing_valve",
        "thermostat",
        "valve",
    ]
    """What the instrument is. The operator is asked for each reading and told each step."""
    unit: str = ""
    """The unit of its dial. A densitometer with a unit of time gives a period."""
    reference: Reference | None = None
    """Whether a pressure is gauge or absolute. It is required unless the unit tells, as `psia` and `barg`
    do."""

    @property
    def measures(self) -> Any:
        is_period = self.kind == "densitometer" and DIMENSIONS["period"].knows(self.unit)
        return "period" if is_period else _MEASURES.get(self.kind)

    @property
    def symbol(self) -> str:
        return self.unit

    @model_validator(mode="after")
    def _has_a_usable_unit(self) -> Self:
        if self.measures and not self.unit:
            raise ValueError(
                f"add the unit of its dial, {like_key('unit', DIMENSIONS[self.measures].symbols[0])}"
            )
        if self.measures:
            check_unit(self.measures, self.unit, self.reference)
        return self


class Manual(Described):
    title = "Read or worked by the operator"
    Settings = ManualSettings
    settings: ManualSettings
    needs_operator = True

    @classmethod
    def variant(cls, settings: Any) -> type[Instrument]:
        return _WORKED.get(settings.kind) or in_role(cls, settings.measures)

    def snapshot(self) -> Snapshot:
        return Snapshot(state="asks the operator when needed")

    def _identify(self) -> Identity:
        return Identity(f"manual {self.settings.kind.replace('_', ' ')}")

    @property
    def _operator(self) -> Operator:
        if self.surroundings.operator is None:
            raise self._error("it needs an operator, and none is there to ask: run this at the rig")
        return self.surroundings.operator

    def _instruct(self, instruction: str, setting: object = None) -> None:
        self._operator.instruct(Task.of(f"{self.name}: {instruction}", "set", (self.settings.kind, setting)))

    def _read(self) -> Reading:
        settings, complaint = self.settings, ""
        dimension = DIMENSIONS[settings.measures]
        while True:
            question = f"{complaint}{self.name}: what {settings.measures} does it show, in {self._dial}?"
            question = Task.of(question, "read", self.name)
            try:
                return self._reading(settings.measures, self._to_si(self._operator.ask(question, dimension)))
            except InputError as error:
                complaint = f"{error}. "

    def _to_si(self, typed: str) -> float:
        settings, dimension = self.settings, DIMENSIONS[self.settings.measures]
        symbol = typed.lstrip("+-−0123456789., ")
        number, symbol = typed.removesuffix(symbol), symbol.strip() or settings.unit
        shown = dimension.unit(symbol).from_si(parse_quantity(f"{number} {symbol}", dimension).value)
        value = unit_of(settings, self.surroundings.atmosphere, symbol).to_si(shown)
        if value < 0 or (value == 0 and settings.measures != "pressure"):
            raise InputError(f"{typed} is not a possible {settings.measures}")
        return value

    @property
    def _dial(self) -> str:
        settings = self.settings
        zero = settings.measures == "pressure" and (zero_of(settings.unit) or settings.reference)
        return f"{settings.unit} ({zero})" if zero else settings.unit

    def _on_dial(self, value: float) -> str:
        return f"{self._unit.from_si(value):.6g} {self._dial}"


class ManualThermostat(Manual, DescribedThermometer, Thermostat):
    _set_point = 20 + ICE_POINT
    _running = False

    def _set_temperature(self, temperature: float) -> float:
        self._instruct(f"set it to {self._on_dial(temperature)}", temperature)
        self._set_point = temperature
        return temperature

    def _switch(self, running: bool) -> None:
        self._instruct(f"switch it {'on' if running else 'off'}", running)
        self._running = running

    def _status(self) -> ThermostatStatus:
        return ThermostatStatus(self._set_point, self._running, self.clock.now())


class ManualValve(Manual, Valve):
    _position = "unknown"

    def position(self) -> str:
        return self._position

    def move_to(self, position: str | int) -> None:
        self._position = "unknown"
        self._instruct(f"turn it to {position}", position)
        self._position = str(position).upper()


class _HandPump(Manual, Pump):
    _stop_words = "stop pumping"

    def _halt(self) -> None:
        """A stop must not wait for someone who may have gone home."""
        if self.surroundings.operator is not None:
            self.surroundings.operator.alert(f"{self.name}: {self._stop_words}")

    def _is_still(self) -> bool:
        return True


class ManualPressurePump(_HandPump, PressurePump):
    def status(self) -> PumpStatus:
        words = "a hand pump does not tell it"
        flow, volume = (self._fault(quantity, words, "not-told") for quantity in ("flow", "volume"))
        return PumpStatus(self._read(), flow, volume, "stopped")

    def limit_pressure(self, pressure: float) -> None:
        """A hand pump holds no limit, but it is never asked for more than the rig's."""

    def _hold_pressure(self, pressure: float) -> None:
        self._instruct(f"bring the pressure to {self._on_dial(pressure)}", pressure)

    def _deliver(self, flow: float) -> None:
        self._instruct(f"start to pump at {flow / ML_PER_MIN:.4g} mL/min")

    def _refill(self) -> None:
        self._instruct("shut it off from the cell, and refill it")


class ManualDosingPump(_HandPump, DosingPump):
    _moved = 0.0

    def status(self) -> DoseStatus:
        return DoseStatus(self._reading("volume", self._moved), running=False)

    def _load(self, volume: float, flow: float, *, withdraw: bool) -> float:
        self._moved = 0.0
        return volume

    def _run(self, *, withdraw: bool) -> None:
        verb = "withdraw" if withdraw else "dispense"
        self._instruct(
            f"{verb} {self._dose * 1e9:.4g} µL in about {self._dose / self._flow:.3g} s",
            -self._dose if withdraw else self._dose,
        )
        self._moved = self._dose


class ManualDosingValve(_HandPump):
    _stop_words = "make sure that it is shut"


_WORKED: dict[str, type[Manual]] = {
    "pressure_pump": ManualPressurePump,
    "dosing_pump": ManualDosingPump,
    "dosing_valve": ManualDosingValve,
    "thermostat": ManualThermostat,
    "valve": ManualValve,
}
