"""The rig's sensors as a procedure sees them: raw for the record, and calibrated for control."""

from collections.abc import Mapping
from typing import Any

from ...calibration.quantities import RESISTANCE
from ...core import PendropError
from ...instrument import Densitometer, InstrumentError, Reading, Rig, Thermometer
from ..safety.control import Control
from ..safety.supervisor import Supervisor
from ..store.records import RawReading

TUBES = ("heavy_density", "light_density")
_SENSORS = ("cell_pressure", "cell_temperature", *TUBES)


class CellSensors:
    """`records` are calibrations by role, and `serials` are by instrument."""

    def __init__(
        self, supervisor: Supervisor, control: Control, records: Mapping[str, Any], serials: Mapping[str, str]
    ) -> None:
        self._supervisor, self._control, self._rig = supervisor, control, supervisor.rig
        self._records, self._serials = records, serials

    def record(self, *, by_hand: bool = True) -> list[RawReading]:
        """Read every sensor now. Without `by_hand`, the operator is asked for nothing."""
        roles = filter(self._rig.has if by_hand else self._rig.has_automatic, _SENSORS)
        return [self.raw(role, reading) for role in roles for reading in self._read(role)]

    def raw(self, role: str, reading: Reading) -> RawReading:
        name = self._rig.file.roles[role]
        return RawReading.of(reading, role=role, instrument=name, serial=self._serials.get(name, ""))

    def camera(self, time: float) -> RawReading:
        """Return a row that names the camera, by which its calibration is matched."""
        name = self._rig.file.roles["camera"]
        return RawReading("camera", "frame", 1.0, time, name, self._serials.get(name, ""))

    def pressure(self) -> Reading | None:
        """Return the newest calibrated pressure, if a sensor gives it unasked."""
        reading = self._supervisor.reading("cell_pressure", "pressure")
        if reading is None or not (record := self._records.get("cell_pressure")):
            return reading
        found = record.apply(reading.require(), atmosphere=self._rig.file.atmosphere)
        return Reading("pressure", found.value, reading.time)

    def temperature(self) -> Reading | None:
        reading = self._supervisor.reading("cell_temperature", "temperature")
        if reading is None or not (record := self._records.get("cell_temperature")):
            return reading
        try:
            shown = self._rig.cell_temperature.read_resistance() if self._needs_ohms else reading
            return Reading("temperature", record.apply(shown.require()).value, shown.time)
        except InstrumentError:
            return None

    def density(self, role: str) -> Reading | None:
        if reading := self._supervisor.reading(role, "density"):
            return reading
        period, record = self._supervisor.reading(role, "period"), self._records.get(role)
        if not (period and record and (temperature := self.temperature()) and (pressure := self.pressure())):
            return None
        try:
            found = record.apply(period.require(), temperature.require(), pressure.require())
        except PendropError:
            return None
        return Reading("density", found.value, period.time)

    def tells_density(self, role: str) -> bool:
        if not self._rig.has_automatic(role):
            return False
        has_state = self._rig.has_automatic("cell_pressure") and self._rig.has_automatic("cell_temperature")
        return "density" in getattr(self._rig, role).quantities or (role in self._records and has_state)

    @property
    def _needs_ohms(self) -> bool:
        return getattr(self._records.get("cell_temperature"), "reads", None) is RESISTANCE

    def _read(self, role: str) -> list[Reading]:
        """Try until the sensor answers. If it stays away, the supervisor's alarm ends the wait."""
        failure: Exception = InstrumentError(f"the {role} gives no reading")
        for _ in self._control.ticks(self._supervisor.interval, 2 * self._supervisor.safety.stale_after + 60):
            try:
                readings = read_sensor(self._rig, role, with_resistance=self._needs_ohms)
                readings[0].require()
                return readings
            except InstrumentError as error:
                if not self._rig.has_automatic(role):
                    raise
                failure = error
        raise failure


def read_sensor(rig: Rig, role: str, *, with_resistance: bool = False) -> list[Reading]:
    """Return a sensor's present readings. For a manual one, the operator is asked."""
    sensor = getattr(rig, role)
    if isinstance(sensor, Densitometer):
        return [sensor.read_tube()] if sensor.needs_operator else list(sensor.snapshot().readings)
    if isinstance(sensor, Thermometer):
        return [sensor.read_temperature(), *([sensor.read_resistance()] if with_resistance else [])]
    return [rig.cell_pressure.read_pressure()]
