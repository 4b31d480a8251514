"""`pendrop angle`, and the batch beneath it."""

import csv
import math

import pytest
from openpyxl import load_workbook
from PIL import Image

from pendrop.experiment.archive import AngleSettings, Batch
from pendrop.vision import measure_angle
from support import scenes
from support.wetting import shoot

COLUMNS = [
    *("source", "frame", "time_s", "status", "messages", "geometry", "angle_deg", "angle_uncertainty_deg"),
    *("angle_left_deg", "angle_right_deg", "angle_in_drop_deg", "base_diameter_mm", "volume_uL"),
]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("angles")
    Image.fromarray(shoot(140, rising=True).image).save(folder / "bubble.png")
    Image.fromarray(shoot(110, 40).image).save(folder / "drop.png")
    Image.fromarray(scenes.shoot().image).save(folder / "pendant.png")
    return folder


def scale():
    return f"{1e-3 / shoot(110, 40).scene.pixel_size}px/mm"


def test_it_needs_no_flags(pendrop, folder):
    outcome = pendrop("angle", folder / "bubble.png")
    assert outcome.status == 0
    assert "through the denser phase (captive bubble)" in outcome.out
    assert "inside the bubble it is 140.0°" in outcome.out


def test_each_picture_has_a_row_and_a_pendant_drop_fails(pendrop, folder, tmp_path):
    outcome = pendrop("angle", folder, "--json", "--output", tmp_path / "angles.csv")
    bubble, drop, pendant = outcome.rows
    assert outcome.status == 1
    assert [list(row)[: len(COLUMNS)] for row in outcome.rows] == [COLUMNS] * 3
    assert (bubble["geometry"], drop["geometry"], pendant["status"]) == ("captive", "sessile", "failed")
    assert (bubble["angle_deg"], bubble["angle_in_drop_deg"]) == pytest.approx((40, 140), abs=0.1)
    assert drop["angle_deg"] == pytest.approx(math.degrees(measure_angle(shoot(110, 40).image).angle.value))
    assert drop["volume_uL"] is None
    with (tmp_path / "angles.csv").open(encoding="utf-8") as file:
        assert float(list(csv.DictReader(file))[1]["angle_deg"]) == drop["angle_deg"]


def test_a_scale_and_densities_add_the_size_and_the_tension(pendrop, folder, tmp_path):
    flags = "--scale", scale(), "--delta-rho", "997kg/m3", "--json", "--output", tmp_path / "angles.xlsx"
    (row,) = pendrop("angle", folder / "drop.png", *flags).rows
    assert row["volume_uL"] == pytest.approx(40, rel=0.005)
    assert abs(row["tension_mN_m"] - 72) < 2 * row["tension_uncertainty_mN_m"] < 3
    assert [cell.value for cell in load_workbook(tmp_path / "angles.xlsx")["frames"][1]][:13] == COLUMNS


def test_a_wrong_scale_shows_in_the_tension_of_named_fluids(pendrop, folder):
    water = "--drop", "water", "--ambient", "air", "--temperature", "25C", "--pressure", "1atm", "--json"
    (right,) = pendrop("angle", folder / "drop.png", "--scale", scale(), *water).rows
    (wrong,) = pendrop("angle", folder / "drop.png", "--scale", f"{right['px_per_mm'] / 2}px/mm", *water).rows
    assert (right["codes"], wrong["codes"]) == ([], ["implausible-tension"])


def test_densities_without_a_scale_get_a_note(pendrop, folder):
    (row,) = pendrop("angle", folder / "drop.png", "--delta-rho", "997kg/m3", "--json").rows
    assert (row["status"], row["note_codes"]) == ("ok", ["no-tension"])
    assert "--scale" in row["notes"][0]


def test_fluids_that_contradict_the_picture_are_a_warning(pendrop, folder):
    flags = "--drop", "water", "--ambient", "nitrogen", "--temperature", "25C", "--pressure", "1MPa", "--json"
    bubble, drop = pendrop("angle", folder / "bubble.png", folder / "drop.png", *flags).rows
    assert "upside-down" in bubble["codes"]
    assert "upside-down" not in drop["codes"]


def test_a_baseline_is_a_row_or_two_points(pendrop, folder):
    for baseline in ("330", "0,330,500,330.0"):
        (row,) = pendrop("angle", folder / "drop.png", "--baseline", baseline, "--json").rows
        assert (row["baseline_from"], row["angle_deg"]) == ("given", pytest.approx(110, abs=0.1))
    for baseline in ("1,2", "low", "5,0,5,90"):
        outcome = pendrop("angle", folder / "drop.png", "--baseline", baseline)
        assert outcome.status == 2
        assert "--baseline" in outcome.err


def test_a_series_has_one_needle_scale_and_is_resumed(tmp_path):
    (frames := tmp_path / "frames").mkdir()
    for seed in range(3):
        Image.fromarray((shot := shoot(80, seed=seed)).image).save(frames / f"{seed}.png")
    settings = AngleSettings(needle_diameter=shot.scene.needle_diameter, frame_rate=1.0)
    whole = list(Batch(frames, settings).results())
    assert len({round(result.contact.pixel_size / shot.scene.pixel_size, 9) for result in whole}) == 1
    begun = Batch(frames, settings).results(output=tmp_path / "angles.csv")
    next(begun)
    begun.close()
    assert list(Batch(frames, settings).results(output=tmp_path / "angles.csv", resume=True)) == whole


def test_a_row_names_the_inputs_whose_uncertainty_is_assumed(pendrop, folder):
    def assumed(*flags):
        return pendrop("angle", folder / "drop.png", "--json", *flags).rows[0]["assumed_uncertainties"]

    assert assumed() == ""
    assert assumed("--baseline", "330") == "baseline"
    assert (
        "baseline is taken as good to 0.5 px"
        in pendrop("angle", folder / "drop.png", "--baseline", "330").err
    )
    assert assumed("--scale", scale(), "--delta-rho", "997kg/m3") == "scale, aspect, gravity, density"
