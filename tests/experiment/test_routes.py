"""The same pictures and settings give the same tension and uncertainty, however they are asked for."""

import csv
import datetime
import math
import os
from dataclasses import replace
from functools import cache
from types import SimpleNamespace

import cv2
import numpy as np
import pytest
from PIL import Image

from pendrop.analysis import Interaction, phase_model
from pendrop.calibration import (
    CallendarVanDusen,
    DensitometerCalibration,
    Origin,
    PressureCalibration,
    ThermometerCorrection,
    save_record,
)
from pendrop.core import InputError, Uncertain
from pendrop.experiment.archive import (
    Batch,
    BatchSettings,
    FluidSettings,
    analyse_series,
    run_folder,
    save_run,
)
from pendrop.experiment.live.meter import LiveMeter, LiveSetup
from pendrop.experiment.live.recording import LiveRecording
from pendrop.experiment.report import write_export
from pendrop.experiment.results import analyse, current_method, reprocess
from pendrop.experiment.results.ageing import mean_tension
from pendrop.experiment.results.changes import is_new_model_unused
from pendrop.experiment.store import Method, Run
from pendrop.instrument import Frame, Reading
from pendrop.vision import measure_drop
from support import shared, tube
from support.recordings import NEEDLE, oscillating, still
from support.stored_runs import DICKSON, add_point, new_run

TABLE = (
    "T (K),P (MPa),rho heavy (kg/m3),rho light (kg/m3)\n298.15,1,997,40\n298.15,2,998,90\n298.15,3,999,150\n"
)
OF_ONE_PHASE = "\n".join(line.rpartition(",")[0] for line in TABLE.splitlines())
STATE = {"temperature": 298.15, "pressure": 2.2e6}
SOURCES = {
    "typed difference": {"delta_rho": 997.0},
    "two typed": {"heavy_density": 1000.0, "light_density": 960.0},
    "one typed and a pure fluid": {"drop": "water", "light_density": 852.0, **STATE},
    "one typed and a model": {"drop": "water", "ambient": "CO2", "heavy_density": 1003.0, **STATE},
    "model": {"drop": "water", "ambient": "CO2", "temperature": 308.15, "pressure": 8.1e6},
    "table": {"density_table": TABLE, **STATE},
    "table and a model": {"drop": "water", "ambient": "CO2", "density_table": OF_ONE_PHASE, **STATE},
    "periods": {"periods": (780.0, 40.0), **STATE},
}
UNITS = {"temperature": "K", "pressure": "Pa"}


def pictures():
    return [still(seed=seed) for seed in range(3)]


def agreeing(tensions):
    return [(pytest.approx(t.value, rel=1e-4), pytest.approx(t.uncertainty, rel=0.05)) for t in tensions]


def pairs(tensions):
    return [(tension.value, tension.uncertainty) for tension in tensions]


def of_drops(analysis):
    return [drop.tension for drop in analysis.points[0].drops]


def saved(folder, images):
    folder.mkdir()
    for number, pixels in enumerate(images):
        cv2.imwrite(str(folder / f"{number:02}.png"), pixels)
    return folder


def measured(folder, settings):
    batch = Batch(folder, settings)
    return batch, list(batch.results(jobs=1))


def run_of(folder, batch, results):
    save_run(batch, results, folder)
    return Run(folder)


def idle_rig(roles=()):
    roles = {role: role for role in roles}
    return SimpleNamespace(
        has=lambda role: False,
        has_automatic=lambda role: False,
        clock=SimpleNamespace(now=lambda: 1.7e9),
        file=SimpleNamespace(roles=roles),
        **dict.fromkeys(roles, SimpleNamespace(identify=lambda: SimpleNamespace(serial_number="1"))),
    )


def recorded(folder, images, setups, densities=None, quantity="density"):
    """Return what Live shows for each picture, and the run. `densities` are read from densitometers."""
    fresh = {role: (Reading(quantity, density, 1.7e9),) for role, density in (densities or {}).items()}
    rig = idle_rig(fresh)
    seen = []
    with LiveRecording(folder, setups[0], now=rig.clock.now, simulated=True) as recording:
        for number, (pixels, setup) in enumerate(zip(images, setups, strict=True)):
            meter = LiveMeter(setup, rig)
            drop, state = meter.measure(pixels), meter.state(fresh)
            recording.add(Frame(pixels, 1.7e9 + 30 * number), drop, state)
            seen.append(drop.tension(state.densities.delta_rho))
    return seen, Run(folder)


@cache
def qt_application():
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    widgets = pytest.importorskip("PyQt6.QtWidgets", exc_type=ImportError)
    return widgets.QApplication.instance() or widgets.QApplication([])


def settings_in_window(tmp_path, choices, texts):
    qt_application()
    from PyQt6 import sip

    from pendrop.gui.analyse.archive_settings import ArchiveSettings
    from pendrop.gui.preferences import Preferences

    panel = ArchiveSettings(Preferences(tmp_path / "gui.json"))
    for name, choice in choices.items():
        panel.fields[name].set_value(choice)
    for name, text in texts.items():
        panel.fields[name].enter(text)
    settings = panel.settings()
    sip.delete(panel)
    return settings


class Routes:
    """Each route returns the tensions of the same series of pictures."""

    def __init__(self, folder, source):
        self.folder, self.pictures = folder, saved(folder / "pictures", pictures())
        self.given = {n: Uncertain(v) if isinstance(v, float) else v for n, v in SOURCES[source].items()}
        if "density_table" in self.given:
            (folder / "table.csv").write_text(self.given["density_table"])
            self.given["density_table"] = folder / "table.csv"
        self.periods, self.records, read = {}, {}, {}
        if densities := self.given.pop("periods", None):
            fluids, t, p, rho = tube.states()
            origin = Origin(serial="1", date=datetime.date(2023, 11, 1))
            record = DensitometerCalibration.from_points(fluids, tube.period(rho, t, p), t, p, origin=origin)
            periods = [float(tube.period(rho, *STATE.values())) for rho in densities]
            self.periods = dict(zip(("heavy_density", "light_density"), periods, strict=True))
            self.records = dict.fromkeys(self.periods, path := save_record(record, folder))
            read = {"periods": tuple(f"{period}s" for period in periods), "calibrations": (path,)}
        self.state = {name: self.given.get(name) for name in ("delta_rho", *STATE)}
        fluids = FluidSettings(
            **{name: value for name, value in self.given.items() if name not in self.state}
        )
        settings = BatchSettings(needle_diameter=NEEDLE, fluids=fluids, frame_rate=1 / 30, **self.state)
        self.batch, self.results = measured(self.pictures, replace(settings, **read))

    def run_folder(self):
        return of_drops(analyse(run_of(self.folder / "run", self.batch, self.results)))

    def reprocess(self):
        run = run_of(self.folder / "run", self.batch, self.results)
        reprocess(run, current_method(run).revised(gravity=Uncertain(9.79)))
        return of_drops(reprocess(run, run.method.with_files(run.path), refit=True))

    def recording(self):
        get = self.given.get
        method = Method(
            drop_fluid=get("drop"), ambient_fluid=get("ambient"), density_table=get("density_table")
        )
        method = replace(method, calibrations=self.records)
        setups = [LiveSetup(method=method, needle=Uncertain(NEEDLE), **self.state)] * 3
        read = {role: get(role).value for role in ("heavy_density", "light_density") if get(role)}
        _, run = recorded(
            self.folder / "live",
            pictures(),
            setups,
            self.periods or read,
            "period" if self.periods else "density",
        )
        return of_drops(analyse(run))

    def window(self):
        texts = {"needle": "1.65 mm", "fps": "30 s"}
        for name, value in self.given.items():
            text = f"{value.value} {UNITS.get(name, 'kg/m3')}" if isinstance(value, Uncertain) else str(value)
            texts[name.replace("_", "-")] = text
        choices = {"source": "delta-rho" if "delta_rho" in self.given else "fluids"}
        if self.periods:
            heavy, light = (f"{period}s" for period in self.periods.values())
            record, choices = self.records["heavy_density"], {"source": "periods"}
            texts |= {"periods": heavy, "light-period": light, "densitometer": str(record)}
        _, results = measured(self.pictures, settings_in_window(self.folder, choices, texts))
        return [result.tension for result in results]


@pytest.mark.parametrize("route", ["run_folder", "reprocess", "recording", "window"])
@pytest.mark.parametrize("source", SOURCES)
def test_every_route_gives_the_batchs_answer(tmp_path, source, route):
    routes = Routes(tmp_path, source)
    expected, found = [result.tension for result in routes.results], getattr(routes, route)()
    assert pairs(found) == agreeing(expected)


def test_periods_give_one_delta_rho_and_name_the_state_that_it_assumes(tmp_path):
    routes = Routes(tmp_path, "periods")
    routes.recording()
    in_batch, in_run = routes.results[0], analyse(Run(tmp_path / "live")).points[0].densities
    assert pairs([in_batch.delta_rho]) == [pytest.approx(*pairs([in_run.delta_rho]), rel=1e-9)]
    assert {"temperature", "pressure"} <= set(in_batch.drop.not_given)
    (point,) = analyse(run_of(tmp_path / "run", routes.batch, routes.results)).points
    assert (point.densities.heavy.value, point.densities.light.value) == pytest.approx((780, 40), abs=0.5)
    assert point.status == in_batch.status == "warning" and "fell due" in in_batch.messages[0]
    assert point.messages == in_batch.messages


@pytest.mark.parametrize(
    ("source", "name"),
    [("two typed", "measured"), ("table", "measured densities"), ("periods", "densitometer")],
)
def test_a_batch_names_its_densities_as_released_and_a_run_its_assumptions(tmp_path, source, name):
    routes = Routes(tmp_path, source)
    assert routes.results[0].row()["density_source"] == name
    path = write_export(run_of(tmp_path / "run", routes.batch, routes.results), tmp_path / "points.csv")
    assert "a needle without an uncertainty" in path.read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("name", "needle", "delta_rho"),
    [
        ("opendrop/water_in_air001.png", "0.7176mm", "997kg/m3"),
        ("droppytension/water_in_hexadecane_1a.jpg", "0.718mm", "224kg/m3"),
        ("pendantprop/sds5mM_1.png", "0.642mm", "997kg/m3"),
    ],
)
def test_a_photograph_in_the_terminal_its_run_folder_and_the_window(
    tmp_path, pendrop, name, needle, delta_rho
):
    path, flags = shared(f"images/real/{name}"), ("--needle", needle, "--delta-rho", delta_rho)
    (row,) = pendrop("measure", path, *flags, "--run-folder", tmp_path / "run", "--json").rows
    settings = settings_in_window(
        tmp_path, {"source": "delta-rho"}, {"needle": needle, "delta-rho": delta_rho}
    )
    in_window, in_run = measured(path, settings)[1][0], analyse(Run(tmp_path / "run")).points[0]
    printed = Uncertain(row["tension_mN_m"] / 1e3, row["tension_uncertainty_mN_m"] / 1e3)
    assert pairs([in_window.tension, in_run.tension]) == agreeing([printed, printed])


def test_inputs_without_an_uncertainty_get_the_stated_one_and_are_named(tmp_path):
    routes = Routes(tmp_path, "one typed and a model")
    figures = routes.results[0].drop
    assert set(figures.not_given) == {"needle", "aspect", "gravity", "temperature", "pressure", "density"}
    assert routes.results[0].row()["assumed_uncertainties"].split(", ") == list(figures.not_given)
    # Tubing of 0.065 in is drawn to ±0.0005 in, and the tension goes with the square of the scale.
    assert figures.terms["scale"] == pytest.approx(2 * 0.0005 / math.sqrt(3) / 0.065, rel=0.02)
    assert measure_drop(still(), needle_diameter=NEEDLE).budget().terms["scale"] < 0.002
    said = " ".join(analyse(run_of(tmp_path / "run", routes.batch, routes.results)).assumptions)
    assert all(words in said for words in ("7 µm", "0.1 K", "0.5 kg/m³", "pressure without"))
    _, (by_scale, *_) = measured(routes.pictures, BatchSettings(pixel_size=1.9e-5, delta_rho=997.0))
    assert by_scale.drop.terms["scale"] == pytest.approx(0.005) and "scale" in by_scale.drop.not_given


def test_the_one_named_fluid_beside_a_measured_density_can_be_changed(tmp_path):
    routes = Routes(tmp_path, "one typed and a pure fluid")
    run = run_of(tmp_path / "run", routes.batch, routes.results)
    (point,) = reprocess(run, current_method(run).revised(drop_fluid="brine:1mol/kg")).points
    assert point.densities.heavy.value == pytest.approx(1037, abs=1)
    with pytest.raises(InputError):
        reprocess(run, current_method(run).revised(drop_fluid="wasserr"))


def test_a_recording_whose_pressure_changes_stores_what_was_shown(tmp_path):
    first = LiveSetup(
        method=Method(drop_fluid="water", ambient_fluid="CO2", pixel_size=Uncertain(1.9e-5)),
        temperature=Uncertain(308.15),
        pressure=Uncertain(5e6),
    )
    seen, run = recorded(tmp_path / "live", pictures()[:2], [first, replace(first, pressure=Uncertain(9e6))])
    (point,) = analyse(run).points
    assert pairs([*(drop.tension for drop in point.drops), point.tension]) == agreeing([*seen, seen[-1]])
    assert point.densities.delta_rho.value == phase_model("water", "CO2").phases(308.15, 9e6).delta_rho.value
    assert any("the state moved" in message for message in point.messages)


def test_the_equilibrium_of_a_drop_that_ages_by_diffusion(tmp_path):
    images = [still(0.05 + 0.012 / math.sqrt(1 + 30 * n / 20), 16e-9, n) for n in range(16)]
    settings = BatchSettings(needle_diameter=NEEDLE, delta_rho=997.0, frame_rate=1 / 30)
    batch, results = measured(saved(tmp_path / "pictures", images), settings)
    (drop,) = analyse_series(results)[0].drops
    in_batch = drop.equilibrium.tension
    assert abs(in_batch.value - 0.05) < 2 * in_batch.uncertainty < 0.006
    setup = LiveSetup(needle=Uncertain(NEEDLE), delta_rho=Uncertain(997.0))
    for run in (
        recorded(tmp_path / "live", images, [setup] * 16)[1],
        run_of(tmp_path / "run", batch, results),
    ):
        (point,) = analyse(run).points
        assert pairs(each.tension for each in point.drops) == agreeing(each.tension for each in results)
        assert pairs([point.tension]) == agreeing([drop.last.tension])
        assert pairs([mean_tension(point)]) == agreeing([drop.mean])
        same_courses(point.courses, [drop])


def same_courses(courses, drops):
    assert [course.frames for course in courses] == [drop.count for drop in drops]
    for course, drop in zip(courses, drops, strict=True):
        assert pairs([course.last, course.mean]) == agreeing([drop.last.tension, drop.mean])
        # Extrapolation magnifies the last digits of the fits, which start from different guesses.
        limit = drop.equilibrium.tension
        assert course.equilibrium.value == pytest.approx(limit.value, abs=0.05 * limit.uncertainty)
        assert course.equilibrium.uncertainty == pytest.approx(limit.uncertainty, rel=0.05)


def test_a_long_series_keeps_few_pictures_and_the_results_of_each_drop(tmp_path, monkeypatch):
    monkeypatch.setattr(run_folder, "_MOST_MOMENTS", 12)
    # One frame of every three is 0.4% above their mean, so thinning alone would move the results.
    course = [0.05 + 0.008 * math.exp(-n / 6) + (2e-4 if n % 3 == 1 else -1e-4) for n in range(36)]
    images = [still(tension, 16e-9, n) for n, tension in enumerate(course)]
    images += [still(0.056 + 0.004 * math.exp(-n / 2), 11.5e-9, n) for n in range(10)]
    settings = BatchSettings(needle_diameter=NEEDLE, delta_rho=997.0, frame_rate=1.0)
    batch, results = measured(saved(tmp_path / "pictures", images), settings)
    run, drops = run_of(tmp_path / "run", batch, results), analyse_series(results)[0].drops
    (point,) = analyse(run).points
    assert len(list((tmp_path / "run").rglob("*.png"))) == 12 + 1
    same_courses(point.courses, drops)
    assert pairs([point.tension, mean_tension(point)]) == agreeing([drops[0].last.tension, drops[0].mean])
    assert point.ageing == point.courses[0]
    with write_export(run, tmp_path / "a.csv", table="courses").open(encoding="utf-8-sig") as file:
        limits = [float(row["equilibrium_tension_mN_m"]) for row in csv.DictReader(file)]
    assert limits == pytest.approx([1e3 * drop.equilibrium.tension.value for drop in drops], rel=2e-4)
    # The frames without a picture follow a new method.
    (lighter,) = reprocess(run, current_method(run).revised(gravity=Uncertain(0.998 * 9.80665))).points
    assert lighter.courses[1].mean.value == pytest.approx(0.998 * drops[1].mean.value, rel=1e-4)


def test_an_oscillation_is_removed_on_every_route(tmp_path, monkeypatch):
    monkeypatch.setattr(run_folder, "_MOST_MOMENTS", 5)  # Fewer than two a cycle.
    images = oscillating(0.03 + 0.01j, per_cycle=6)[:21]
    settings = BatchSettings(needle_diameter=NEEDLE, delta_rho=997.0, frame_rate=1 / 30)
    batch, results = measured(saved(tmp_path / "pictures", images), settings)
    (drop,) = analyse_series(results)[0].drops
    # Half a cycle is left over, which moves the plain mean by 0.1 mN/m.
    assert [drop.mean.value, drop.equilibrium.tension.value] == pytest.approx([0.05] * 2, abs=4e-5)
    setup = LiveSetup(needle=Uncertain(NEEDLE), delta_rho=Uncertain(997.0))
    for run in recorded(tmp_path / "live", images, [setup] * 21)[1], run_of(tmp_path / "run", batch, results):
        (point,) = analyse(run).points
        same_courses(point.courses, [drop])
        assert point.ageing.equilibrium.value == pytest.approx(drop.equilibrium.tension.value, rel=1e-4)
        assert point.ageing.oscillation.elastic.value == pytest.approx(0.03, rel=0.01)
        assert point.status == "ok"


def test_a_series_without_times_keeps_its_mean(tmp_path):
    images = [still(0.05 - 5e-5 * n, 16e-9, n) for n in range(8)]
    settings = BatchSettings(needle_diameter=NEEDLE, delta_rho=997.0, series=True)
    batch, results = measured(saved(tmp_path / "pictures", images), settings)
    (point,) = analyse(run_of(tmp_path / "run", batch, results)).points
    assert pairs([point.tension]) == agreeing([analyse_series(results)[0].drops[0].mean])


def test_another_fluid_drops_the_old_ones_interaction_parameter(tmp_path, pendrop):
    fluids = FluidSettings(drop="decane", ambient="CO2", model="pr", interactions=(Interaction(kij=0.05),))
    settings = BatchSettings(needle_diameter=NEEDLE, fluids=fluids, temperature=344.0, pressure=5e6)
    run = run_of(tmp_path / "run", *measured(saved(tmp_path / "pictures", [still()]), settings))
    assert run.method.revised(ambient_fluid="co2", camera_gamma=2.2).interactions == fluids.interactions
    assert (
        run.method.revised(drop_fluid="n-decane", model="Peng-Robinson").interactions == fluids.interactions
    )
    assert run.method.revised(model="srk").interactions == ()
    loaded = replace(run.method, gas_fraction=0.9)
    assert [loaded.revised(**new).gas_fraction for new in ({"model": "srk"}, {"ambient_fluid": "N2"})] == [
        0.9,
        None,
    ]
    assert pendrop("reprocess", run.folder, "--ambient", "methane").status == 0
    expected = phase_model("decane", "methane", model="pr").phases(344.0, 5e6).delta_rho
    assert analyse(run).points[0].densities.delta_rho.value == pytest.approx(expected.value)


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


def test_the_aspect_that_a_file_states_is_held_against_every_analysis(tmp_path):
    Image.fromarray(still()).save(path := tmp_path / "drop.png", dpi=(300, 297))
    batch, results = measured(path, BatchSettings(needle_diameter=NEEDLE, delta_rho=997.0))
    run = run_of(tmp_path / "run", batch, results)
    for result in results[0], analyse(run).points[0]:
        assert (result.status, result.messages[0].code) == ("warning", "stated-aspect")
    (point,) = reprocess(run, current_method(run).revised(pixel_aspect=Uncertain(300 / 297))).points
    assert "stated-aspect" not in [message.code for message in point.messages]


def test_a_scale_that_the_batch_did_not_pool_is_not_pooled_in_its_run(tmp_path):
    images = [still(seed=n) for n in range(6)]
    images[-1] = cv2.resize(images[-1], None, fx=1.02, fy=1.02, interpolation=cv2.INTER_CUBIC)
    settings = BatchSettings(needle_diameter=NEEDLE, delta_rho=997.0, frame_rate=1.0, pool_scale=False)
    batch, results = measured(saved(tmp_path / "pictures", images), settings)
    (point,) = analyse(run_of(tmp_path / "run", batch, results)).points
    assert [drop.status for drop in point.drops] == [result.status for result in results] == ["ok"] * 6
    assert pairs(drop.tension for drop in point.drops) == agreeing(result.tension for result in results)


def test_a_last_frame_with_a_warning_is_no_points_tension_on_any_route(tmp_path):
    images = [still(seed=n) for n in range(5)]
    images[-1] = cv2.resize(images[-1], None, fx=1, fy=1.03, interpolation=cv2.INTER_CUBIC)
    settings = BatchSettings(needle_diameter=NEEDLE, delta_rho=997.0, frame_rate=1 / 30)
    batch, results = measured(saved(tmp_path / "pictures", images), settings)
    assert [result.status for result in results] == ["ok"] * 4 + ["warning"]
    setup = LiveSetup(needle=Uncertain(NEEDLE), delta_rho=Uncertain(997.0))
    for run in recorded(tmp_path / "live", images, [setup] * 5)[1], run_of(tmp_path / "run", batch, results):
        assert pairs([analyse(run).points[0].tension]) == agreeing([results[3].tension])


@pytest.mark.parametrize(("drop", "ambient", "delta_rho"), [("CO2", "water", None), ("water", "CO2", 500.0)])
def test_live_shows_the_doubts_that_its_recording_has(tmp_path, drop, ambient, delta_rho):
    state = {name: Uncertain(value) for name, value in STATE.items()}
    setup = LiveSetup(
        method=Method(drop_fluid=drop, ambient_fluid=ambient),
        needle=Uncertain(NEEDLE),
        delta_rho=delta_rho and Uncertain(delta_rho),
        **state,
    )
    _, run = recorded(tmp_path / "live", pictures()[:2], [setup] * 2)
    meter = LiveMeter(setup, idle_rig())
    shown = {doubt.code for doubt in meter.state({}).doubts(meter.measure(still()))}
    assert shown == {message.code for message in analyse(run).points[0].messages}
    assert shown - {"implausible-tension"}


@pytest.mark.parametrize(
    ("phases", "is_unused"), [(("heavy", "light"), True), (("light",), False), ((), False)]
)
def test_a_new_model_is_unused_only_where_both_densities_were_measured(tmp_path, phases, is_unused):
    with new_run(tmp_path / "run") as run:
        add_point(run, 1, DICKSON[0], phases=phases)
    old, new = analyse(run), reprocess(run, current_method(run).revised(model="srk"))
    assert is_new_model_unused(old, new) == is_unused == (old.points[0].tension == new.points[0].tension)
