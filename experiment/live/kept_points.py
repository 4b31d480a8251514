"""An isotherm that an operator builds in the live view, one kept drop after another."""

from collections.abc import Sequence
from pathlib import Path

from ...analysis.dynamics.isotherms import POINT_TEMPERATURE, is_same_pressure
from ...core import InputError
from ...instrument import Frame, Rig
from .. import results
from ..running.cell_sensors import read_sensor
from ..store.records import Needle, Point, RawReading
from ..store.writer import create_run, resume_run
from .meter import SENSOR_ROLES, CellState, LiveMeter, LiveSetup


def state_to_keep(rig: Rig, meter: LiveMeter, shown: CellState) -> CellState:
    """Return the state with fresh readings of the rig's manual instruments, which the operator is asked for.

    Raises:
        InputError: The temperature or the pressure is neither read nor typed.
        InstrumentError: The operator declined.
    """
    by_hand = [role for role in SENSOR_ROLES if rig.has(role) and not rig.has_automatic(role)]
    readings = [reading for reading in shown.readings if reading.role not in by_hand]
    for role in by_hand:
        sensor = rig.instruments[rig.file.roles[role]]
        (reading,) = read_sensor(rig, role)
        serial = sensor.identify().serial_number
        readings.append(RawReading.of(reading, role=role, instrument=sensor.name, serial=serial))
    state = meter.state_of(readings)
    for name, value in (("temperature", state.temperature), ("pressure", state.pressure)):
        if value is None:
            raise InputError(next(iter(state.warnings), f"the {name} is not known: type it under Setup"))
    return state


class KeptIsotherm:
    """A run folder that is whole, closed and has its report after each drop that is kept."""

    def __init__(self, folder: Path, setup: LiveSetup, rig: Rig, *, simulated: bool) -> None:
        self.folder, self._rig, self._simulated = folder, rig, simulated
        self._method = setup.full_method

    def takes(self, setup: LiveSetup) -> bool:
        """Return whether a drop of this setup belongs here: the fluids and the records must be the same."""
        return setup.full_method == self._method

    def keep(self, frames: Sequence[Frame], state: CellState, setup: LiveSetup) -> results.PointResult:
        """Store pictures of one drop with their state, write the report, and return the point's result."""
        from ..report import write_report

        assert state.temperature is not None and state.pressure is not None
        temperature, pressure, now = state.temperature.value, state.pressure.value, self._rig.clock.now
        needle = None if setup.needle is None else Needle(self._needle_name(setup), setup.needle)
        if self.folder.exists():
            run = resume_run(self.folder, now=now)
        else:
            fluids = " + ".join(filter(None, [self._method.ambient_fluid, self._method.drop_fluid]))
            title = f"{fluids or 'An isotherm'}, kept by hand"
            run = create_run(self.folder, self._method, title=title, simulated=self._simulated, now=now)
        with run:
            points = run.points()
            if points and _is_at(points[-1], temperature, pressure):
                number = points[-1].number
            else:
                number = len(points) + 1
                run.begin_point(number, temperature=temperature, pressure=pressure, needle=needle)
            run.add_drop(
                number, sum(1 for _ in run.each_drop(number)) + 1, frames, state.readings, needle=needle
            )
            if run.points()[-1].status == "open":
                run.end_point(number, "done")
            run.end("finished", f"a drop was kept at point {number}")
            analysis = results.analyse(run)
            write_report(run)
        return analysis.points[-1]

    def _needle_name(self, setup: LiveSetup) -> str:
        """Each diameter has its own name, so that one can be corrected afterwards."""
        named = (name for name, own in self._rig.file.needles.items() if own.outer_diameter == setup.needle)
        return next(named, f"{float(setup.needle or 0) * 1e3:g} mm")


def _is_at(point: Point, temperature: float, pressure: float) -> bool:
    is_as_warm = abs((point.temperature or 0.0) - temperature) <= POINT_TEMPERATURE
    return is_as_warm and is_same_pressure(point.pressure or 0.0, pressure)
