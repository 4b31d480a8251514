"""Which role of a method each kind of calibration record fills."""

from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from .. import calibration
from ..calibration import Record, load_record
from ..calibration.quantities import RESISTANCE
from ..core import InputError
from ..core.messages import setting
from ..core.settings import plain_key
from .store import Run

RECORD_KINDS: dict[str, type[Record]] = {
    "camera": calibration.OpticsCalibration,
    "cell_pressure": calibration.PressureCalibration,
    "cell_temperature": calibration.TemperatureCalibration,
    "heavy_density": calibration.DensitometerCalibration,
    "light_density": calibration.DensitometerCalibration,
    "pressure_pump": calibration.PumpCalibration,
    "chromatograph": calibration.ChromatographCalibration,
}


def roles_of(record: Record | None) -> list[str]:
    """A check has none: it corrects nothing."""
    return [role for role, kind in RECORD_KINDS.items() if isinstance(record, kind)]


def records_by_role(paths: Sequence[Path]) -> dict[str, Path]:
    """Return a batch's records. Its one densitometer reads both phases, and has the role of the heavy one."""
    found: dict[str, Path] = {}
    for path in paths:
        record = load_record(path)
        role = next(iter(roles_of(record)), None)
        if role in (None, "pressure_pump", "chromatograph"):
            raise InputError(
                f"{setting.calibrations}: {path} is a {record.kind} record, which no tension depends on"
            )
        if role in found:
            raise InputError(
                f"{setting.calibrations}: {found[role]} and {path} are both for the {record.kind}: give one"
            )
        found[role] = path
    return found


def roles_in_run(run: Run, path: Path) -> list[str]:
    """Return what a record file calibrates. Of two densitometers, its serial number tells which."""
    record = load_record(path)
    roles = roles_of(record)
    if not roles:
        raise InputError(f"{path} is a {record.kind} record, which no result of a run depends on")
    if len(roles) > 1 and not _has_one_tube(run):
        read = [(role, serial) for role, _, serial in run.instruments() if role in roles]
        own = [role for role, serial in read if plain_key(serial) == plain_key(record.origin.serial)]
        if len(found := set(own or (role for role, _ in read))) != 1:
            raise InputError(f"say which tube {path} is for: {' or '.join(f'{r}={path}' for r in roles)}")
        return list(found)
    return roles


def check_records(run: Run, records: Mapping[str, Any]) -> None:
    """Refuse records, given by role, that would make a run's readings into wrong values."""
    for role in records.keys() & {"cell_temperature", "cell_pressure"}:
        name = role.removeprefix("cell_")
        # Before version 0.4.0, a batch stored such readings corrected, and their record as a plain file.
        if run.files.keys() & {f"{role} calibration", f"{name} calibration"}:
            raise InputError(
                f"the {name} was corrected by a record before this run stored it, and would be corrected "
                "twice: leave out its record, or measure the pictures again with it"
            )
    if _has_one_tube(run) and records.get("heavy_density") != records.get("light_density"):
        raise InputError("one densitometer read both phases of this run: give the same record for both")
    lacks_platinum = getattr(records.get("cell_temperature"), "reads", None) is not RESISTANCE
    is_read = partial(run.history, "cell_temperature", bins=1)
    if "archive" in run.details and lacks_platinum and is_read("resistance") and not is_read("temperature"):
        raise InputError(
            "this run has its temperatures only as resistances: give a platinum thermometer's record"
        )


def _has_one_tube(run: Run) -> bool:
    return "archive" in run.details and "light_density" in run.method.calibrations
