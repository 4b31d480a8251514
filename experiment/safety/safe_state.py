"""The safe state: the pumps stand, and nothing raises the cell's pressure further."""

import math
import threading

from ...core.messages import about
from ...instrument import InstrumentError, Rig, Thermostat
from ...instrument.rig import STOP_TIME, explain
from ...instrument.roles import WARM_ROOM


def make_safe(rig: Rig, *, off_above: float | None = None) -> list[str]:
    """Stop all pumps at the same time, and return a line for each instrument that did not confirm it.

    Args:
        rig: The instruments.
        off_above: In K. Thermostats that are set above it are switched off. None leaves them all as they are.
    """
    return stop_and_cool(rig, off_above, spare_cold=False)


def stop_and_cool(rig: Rig, off_above: float | None, *, spare_cold: bool = True) -> list[str]:
    """Do as `make_safe`, but hold a cell that is colder than a room: without its bath it would warm."""
    problems: dict[str, str | None] = {}

    def cool(thermostat: Thermostat) -> None:
        try:
            if thermostat.needs_operator and rig.operator:
                advice = "if it heats" if off_above or spare_cold else ""
                rig.operator.alert(f"{thermostat.name}: switch it off {advice}".rstrip())
            elif spare_cold and _keeps_cold(rig, thermostat):
                pass
            elif not off_above or _set_point(thermostat) > off_above:
                thermostat.stop()
            problems[thermostat.name] = None
        except Exception as error:
            problems[thermostat.name] = explain(thermostat.name, error)

    heaters = [] if off_above is None else [e for e in rig.instruments.values() if isinstance(e, Thermostat)]
    problems |= {heater.name: "no answer: switch it off by hand" for heater in heaters}
    threads = [threading.Thread(target=cool, args=(heater,), daemon=True) for heater in heaters]
    for thread in threads:
        thread.start()
    pumps = rig.stop_pumps()
    for thread in threads:
        thread.join(STOP_TIME)
    return [about(name, problem) for name, problem in (pumps | problems).items() if problem]


def present_temperature(rig: Rig, thermostat: Thermostat) -> float:
    """Return the temperature of what `thermostat` serves: the cell's if that can be read, or else its own."""
    if rig.has("cell_temperature") and rig.file.roles.get("thermostat") == thermostat.name:
        try:
            if not rig.cell_temperature.needs_operator:
                return rig.cell_temperature.read_temperature().require()
        except InstrumentError:
            pass
    return thermostat.read_temperature().require()


def heat_no_further(rig: Rig, thermostat: Thermostat, present: float, margin: float) -> bool:
    """Lower to `present` a set point that is over `margin` above it, and return whether that was so."""
    status = thermostat.status()
    if is_heating := status.running and status.set_point > present + margin:
        thermostat.set_temperature(max(present, rig.file.limits.min_temperature or 0.0))
    return is_heating


def _keeps_cold(rig: Rig, thermostat: Thermostat) -> bool:
    """Hold a cold cell where it is, and return True, unless the thermostat itself is too hot or unsure."""
    try:
        if thermostat.read_temperature().require() > (rig.file.limits.max_temperature or math.inf):
            return False
        if (present := present_temperature(rig, thermostat)) > WARM_ROOM:
            return False
        heat_no_further(rig, thermostat, present, margin=1.0)
    except InstrumentError:
        return False
    return True


def _set_point(thermostat: Thermostat) -> float:
    try:
        return thermostat.status().set_point
    except InstrumentError:
        return math.inf
