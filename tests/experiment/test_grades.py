"""Notes, plausibility and shared misfits, on every route."""

import csv
import json
import time
from types import SimpleNamespace

import cv2
import numpy as np
import pytest
import tifffile

from pendrop.analysis import phase_model
from pendrop.analysis.densities.source import GivenDensities
from pendrop.analysis.tension import Predictor
from pendrop.core import Uncertain
from pendrop.core.columns import json_line
from pendrop.experiment.archive import (
    Batch,
    BatchSettings,
    FluidSettings,
    analyse_series,
    mean_of_pictures,
    save_run,
)
from pendrop.experiment.archive.records import FrameResult
from pendrop.experiment.live.meter import LiveMeter, LiveSetup
from pendrop.experiment.method import Engine
from pendrop.experiment.plausibility import expected_tension, implausible
from pendrop.experiment.report import write_export, write_report
from pendrop.experiment.results import analyse
from pendrop.experiment.store import Method, Run
from support.recordings import NEEDLE, still


def overexposed(seed):
    return np.clip(1.5 * still(seed=seed), 0, 255).astype(np.uint8)


def batch_of(folder, images, **settings):
    folder.mkdir()
    for number, pixels in enumerate(images):
        cv2.imwrite(str(folder / f"{number}.png"), pixels)
    return Batch(folder, BatchSettings(**{"needle_diameter": NEEDLE, "delta_rho": 997.0, **settings}))


def rows(path):
    with path.open(encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def test_a_note_is_kept_from_the_picture_to_the_report(tmp_path):
    batch = batch_of(tmp_path / "pictures", [overexposed(0), still(seed=1)])
    noted, plain = results = list(batch.results(jobs=1, output=tmp_path / "frames.csv"))
    (note,) = noted.notes
    row = json.loads(json_line(noted.row()))
    assert (row["status"], row["messages"], row["note_codes"]) == ("ok", [], ["overexposed"])
    assert plain.row()["notes"] == []
    assert [row["notes"] for row in rows(tmp_path / "frames.csv")] == [note, ""]
    assert (
        FrameResult.restored(noted.frame, json.loads(json.dumps(noted.stored()))).notes[0].code == note.code
    )

    save_run(batch, results, tmp_path / "run")
    run = Run(tmp_path / "run")
    (point,) = analyse(run).points
    assert (len(point.counted_drops), point.notes, point.drops[1].notes) == (2, (note,), ())
    assert rows(write_export(run, tmp_path / "points.csv"))[0]["notes"] == note
    assert f"Point 1: {note}" in write_report(run).read_text(encoding="utf-8")


def test_frames_with_a_note_count_in_a_mean(tmp_path):
    images = [still(seed=0), overexposed(1), overexposed(2)]
    (series,) = analyse_series(batch_of(tmp_path / "pictures", images, frame_rate=1.0).results(jobs=1))
    assert series.drops[0].count == 3


@pytest.mark.parametrize("settings", [{}, {"frame_rate": 1.0}], ids=["separate pictures", "a series"])
def test_a_misfit_that_pictures_share_does_not_average_out(tmp_path, settings):
    rows, columns = np.indices(still().shape, np.float32)
    rippled = cv2.remap(still(), columns, rows + 0.7 * np.sin(rows / 17), cv2.INTER_CUBIC)
    noise = np.random.default_rng(0).normal(0, 2, (30, *rippled.shape))
    exact = {"needle_diameter": Uncertain(NEEDLE, 1e-9), "delta_rho": Uncertain(997, 1e-3), "gravity": 9.8}
    batch = batch_of(
        tmp_path / "pictures", np.clip(rippled + noise, 0, 255).astype(np.uint8), **exact, **settings
    )
    results = list(batch.results(jobs=1))
    mean = analyse_series(results)[0].drops[0].mean if settings else mean_of_pictures(results)[0]
    terms = results[0].drop.terms
    assert terms["misfit"] > 2 * terms["edge"]
    assert mean.uncertainty > 0.85 * np.mean([result.tension.uncertainty for result in results])


WATER = {"fluids": FluidSettings(drop="water", ambient="air"), "temperature": 298.15, "pressure": 101325.0}


def test_the_bore_given_for_the_needle_is_suspected_on_every_route(tmp_path):
    images = [still(0.072, seed=seed) for seed in range(2)]
    right = batch_of(tmp_path / "right", images, delta_rho=None, **WATER)
    wrong = batch_of(tmp_path / "wrong", images, delta_rho=None, needle_diameter=0.58 * NEEDLE, **WATER)
    (good, _), results = list(right.results(jobs=1)), list(wrong.results(jobs=1))
    (warning,) = results[0].messages
    assert (good.status, results[0].status, warning.code) == ("ok", "warning", "implausible-tension")
    assert "bore" in warning
    assert results[0].tension.value == pytest.approx(0.58**2 * good.tension.value)

    save_run(wrong, results, tmp_path / "run")
    assert analyse(Run(tmp_path / "run")).points[0].messages == (warning,)

    state = {"temperature": Uncertain(298.15), "pressure": Uncertain(101325.0)}
    method = Method(drop_fluid="water", ambient_fluid="air")
    rig = SimpleNamespace(
        has=lambda _: False,
        has_automatic=lambda _: False,
        clock=SimpleNamespace(now=time.time),
        file=SimpleNamespace(roles={}),
    )
    meter = LiveMeter(LiveSetup(method=method, needle=Uncertain(0.58 * NEEDLE), **state), rig)
    assert meter.state({}).doubts(meter.measure(images[0])) == (warning,)


def test_an_unexpected_tension_still_counts_in_a_mean(tmp_path):
    images = [still(tension) for tension in (0.068, 0.062, 0.060)]
    batch = batch_of(tmp_path / "pictures", images, delta_rho=None, frame_rate=1.0, **WATER)
    results = list(batch.results(jobs=1))
    assert [result.status for result in results] == ["ok", "warning", "warning"]
    (drop,) = analyse_series(results)[0].drops
    assert (drop.count, drop.warnings[0].code) == (3, "implausible-tension")


# Handbook values from memory, and for CO2 + n-decane the measurement in Dickson's thesis at 1,000 psia.
@pytest.mark.parametrize(
    ("fluids", "temperature", "pressure", "tension"),
    [
        (("water", "air"), 298.15, 101325.0, 72.0),
        (("ethanol", "air"), 298.15, 101325.0, 22.0),
        (("n-decane", "nitrogen"), 298.15, 101325.0, 23.4),
        (("water", "n-hexadecane"), 298.15, 101325.0, 53.0),
        (("CO2",), 273.15, None, 4.5),
        (("CO2", "n-decane"), 344.3, 6.94e6, 7.81),
    ],
)
def test_a_true_tension_is_plausible_and_a_third_of_it_is_not(fluids, temperature, pressure, tension):
    model = phase_model(*fluids)
    expected = expected_tension(model.phases(temperature, pressure), lambda: model)
    assert implausible(Uncertain(1e-3 * tension), expected) == ()
    assert "surfactant" in implausible(Uncertain(1e-3 * tension / 3), expected)[0]
    assert "surfactant" not in implausible(Uncertain(1e-3 * tension * 3), expected)[0]


@pytest.mark.parametrize("model", [None, "pr"])
@pytest.mark.parametrize(("gas", "pressure"), [("nitrogen", 30e6), ("methane", 25e6), ("CO2", 5e6)])
def test_the_expected_tension_is_the_predicted_one(gas, pressure, model):
    source = Engine(Method(drop_fluid="decane", ambient_fluid=gas, model=model)).densities
    choice = source.at(Uncertain(311.0), Uncertain(pressure), GivenDensities())
    assert choice.expected_tension == Predictor(phase_model("decane", gas)).predict(311.0, pressure).tension


def test_a_header_that_contradicts_the_aspect_is_a_warning(tmp_path):
    scale = {"resolution": (50, 49), "metadata": {"unit": "mm"}}
    tifffile.imwrite(tmp_path / "a.tif", still(), imagej=True, **scale)

    def codes(aspect):
        settings = BatchSettings(needle_diameter=NEEDLE, pixel_aspect=aspect)
        return [each.code for each in next(Batch(tmp_path / "a.tif", settings).results(jobs=1)).messages]

    assert codes(None) == codes(1.0) == ["stated-aspect"]
    assert codes(50 / 49) == ["pixel-aspect"]
