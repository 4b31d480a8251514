"""A sensor's calibration record counts once, in a batch and in every analysis of its run folder."""

import datetime
from dataclasses import replace

import numpy as np
import pytest

from pendrop.calibration import (
    CallendarVanDusen,
    DensitometerCalibration,
    Origin,
    PressureCalibration,
    ThermometerCorrection,
    save_record,
)
from pendrop.core import InputError
from pendrop.experiment.archive import (
    BatchSettings,
    FluidSettings,
)
from pendrop.experiment.results import analyse, current_method, reprocess
from support import tube
from support.recordings import NEEDLE, still
from support.routes import Routes, agreeing, measured, of_drops, pairs, run_of, saved
from support.stored_runs import DICKSON, add_point, new_run


def sensors_records(folder, gain):
    """A transducer that reads too low by `gain`, and a thermometer that reads 0.5 K too low."""
    origin, shown = Origin(serial="1", date=datetime.date.today()), np.linspace(1e6, 2e7, 6)
    kelvins, noise = np.linspace(290, 350, 6), np.array([1, -1, -1, 1, 1, -1])
    records = (
        PressureCalibration.from_points(
            shown, gain * shown + 200 * noise, origin=origin, reference="absolute"
        ),
        ThermometerCorrection.from_points(
            kelvins, kelvins + 0.5 + 0.002 * noise, origin=origin, reference_uncertainty=0.01
        ),
    )
    folder.mkdir()
    return tuple(save_record(record, folder) for record in records)


def test_a_run_folder_keeps_raw_readings_so_that_a_new_record_replaces_the_old(tmp_path):
    folder = saved(tmp_path / "pictures", [still()])
    fluids = FluidSettings(drop="water", ambient="CO2")
    settings = BatchSettings(needle_diameter=NEEDLE, fluids=fluids, temperature="35C", pressure="7MPa")
    old, new = sensors_records(tmp_path / "old", 1.04), sensors_records(tmp_path / "new", 1.02)
    batch, results = measured(folder, replace(settings, calibrations=old))
    run = run_of(tmp_path / "run", batch, results)
    assert pairs([analyse(run).points[0].tension]) == agreeing([results[0].tension])
    for records, pressure in (old, 7.28e6), (new, 7.14e6), ((), 7e6):
        by_role = dict(zip(("cell_pressure", "cell_temperature"), records, strict=False))
        (point,) = reprocess(run, current_method(run).revised(calibrations=by_role)).points
        assert point.pressure.value == pytest.approx(pressure, abs=500)
        _, (expected,) = measured(folder, replace(settings, calibrations=records))
        assert pairs([point.tension]) == agreeing([expected.tension])
        assert point.temperature.value == pytest.approx(308.65 if records else 308.15, abs=0.005)


def test_one_tubes_new_record_serves_both_phases_or_is_refused(tmp_path, pendrop):
    routes = Routes(tmp_path, "periods")
    run = run_of(tmp_path / "run", routes.batch, routes.results)
    fluids, t, p, rho = tube.states()
    origin = Origin(serial="2", date=datetime.date.today())
    record = DensitometerCalibration.from_points(fluids, 1.001 * tube.period(rho, t, p), t, p, origin=origin)
    new = save_record(record, tmp_path)
    refused = pendrop("reprocess", run.folder, "--calibration", f"heavy_density={new}")
    assert refused.status == 2 and "both phases" in refused.err
    assert pendrop("reprocess", run.folder, "--calibration", new).status == 0
    _, expected = measured(routes.pictures, replace(routes.batch.settings, calibrations=(new,)))
    assert pairs(of_drops(analyse(run))) == agreeing(result.tension for result in expected)
    assert expected[0].tension.value != pytest.approx(routes.results[0].tension.value, rel=1e-3)


def test_a_run_of_resistances_cannot_do_without_their_record(tmp_path):
    kelvins, origin = np.linspace(280, 400, 6), Origin(serial="1", date=datetime.date.today())
    ohms = 100 * (1 + 3.9083e-3 * (kelvins - 273.15) - 5.775e-7 * (kelvins - 273.15) ** 2)  # IEC 60751
    record = CallendarVanDusen.from_points(ohms, kelvins, origin=origin, reference_uncertainty=0.01)
    settings = BatchSettings(
        needle_diameter=NEEDLE,
        fluids=FluidSettings(drop="water", ambient="air"),
        temperature=f"{ohms[1]:.5f}ohm",
        pressure=1e5,
        calibrations=(save_record(record, tmp_path),),
    )
    run = run_of(tmp_path / "run", *measured(saved(tmp_path / "pictures", [still()]), settings))
    assert reprocess(run).points[0].temperature.value == pytest.approx(kelvins[1], abs=0.001)
    with pytest.raises(InputError, match="only as resistances"):
        reprocess(run, current_method(run).revised(calibrations={}))


@pytest.mark.parametrize("name", ["pressure calibration", "cell_pressure calibration"])
def test_readings_that_an_earlier_release_stored_corrected_are_not_corrected_twice(tmp_path, name):
    record = sensors_records(tmp_path / "records", 1.04)[0]
    with new_run(tmp_path / "run", files={name: record}) as run:
        add_point(run, 1, DICKSON[0])
    with pytest.raises(InputError, match="corrected twice"):
        reprocess(run, current_method(run).revised(calibrations={"cell_pressure": record}))
