import csv
import json
import math
import shutil

import cv2
import numpy as np
import pytest
import tifffile
from PIL import Image

from support import ROOT
from support.recordings import still
from support.scenes import shoot

WATER = ("--needle", "1.65mm", "--delta-rho", "997kg/m3")
COLUMNS = [
    *("source", "frame", "time_s", "status", "messages", "tension_mN_m", "tension_uncertainty_mN_m"),
    *("delta_rho_kg_m3", "capillary_length_mm", "bond", "worthington", "volume_uL", "area_mm2", "px_per_mm"),
    "residual_px",
]


@pytest.fixture(scope="module")
def picture(tmp_path_factory):
    path = tmp_path_factory.mktemp("pictures") / "gota de água $1$.png"
    Image.fromarray(shoot().image).save(path)
    return path


def test_one_picture_in_words(pendrop, picture):
    outcome = pendrop("measure", picture, *WATER)
    assert outcome.status == 0
    assert float(outcome.out.split(": ")[1].split()[0]) == pytest.approx(72, abs=0.03)
    assert "a needle without an uncertainty is taken as good to" in outcome.err and "0.5 kg/m³" in outcome.err
    assert "standard gravity is taken as good to 0.1%" in outcome.err


def test_one_picture_as_json(pendrop, picture):
    (row,) = pendrop("measure", picture, *WATER, "--json").rows
    assert list(row) == [*COLUMNS, "assumed_uncertainties", "notes", "codes", "note_codes"]
    assert (row["status"], row["messages"], row["time_s"]) == ("ok", [], None)
    length = math.sqrt(0.072 / 997 / 9.80665) * 1e3
    assert [
        row[key] for key in ("tension_mN_m", "capillary_length_mm", "px_per_mm", "volume_uL")
    ] == pytest.approx([72, length, 1 / 0.011, 0.68 * math.pi * 1.65 * length**2], rel=1e-3)


@pytest.mark.parametrize(
    ("flags", "tension"),
    [
        (["--needle", "16G"], 72 * (1.651 / 1.65) ** 2),
        (["--scale", "90.909px/mm"], 72),
        (["--scale", "11 µm/px"], 72),
        (["--scale", "11um/px", "--latitude", "0°N", "--altitude", "2850m"], 72 * 9.7715 / 9.80665),
        (["--scale", "11um/px", "--gravity", "9,83m/s2", "--region", "100,10,700,700"], 72 * 9.83 / 9.80665),
    ],
)
def test_flags(pendrop, picture, flags, tension):
    (row,) = pendrop("measure", picture, *flags, "--delta-rho", "0,997 g/cm3", "--json").rows
    assert row["tension_mN_m"] == pytest.approx(tension, rel=3e-4)


def test_without_densities_the_tension_is_unknown(pendrop, picture):
    (row,) = pendrop("measure", picture, "--needle", "1.65mm", "--json").rows
    assert row["tension_mN_m"] is None
    assert row["capillary_length_mm"] == pytest.approx(2.7137, rel=1e-3)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ([], "--needle"),
        (["--needle", "1.65"], "1.65mm"),
        (["--needle", "1mm", "--scale", "50px/mm"], "one of"),
        (["--needle", "1mm", "--delta-rho", "997"], "997kg/m3"),
        (["--needle", "1mm", "--delta-rho", "-5kg/m3"], "above zero"),
        (["--needle", "1mm", "--region", "1,2,3"], "--region"),
        (["--needle", "1mm", "--altitude", "3m"], "--latitude"),
        (["--needle", "1mm", "--latitude", "123"], "latitude"),
        (["--needle", "1.65m"], "unit"),
        (["--needle", "1mm", "--delta-rho", "9kg/m3", "--drop", "water"], "one way"),
        (["--needle", "1mm", "--temperature", "20C"], "--drop"),
        (["--needle", "1mm", "--drop", "water", "--ambient", "air"], "--temperature"),
        (["--needle", "1mm", "--periods", "2651us", "2620us", "--temperature", "20C"], "go together"),
    ],
)
def test_wrong_usage(pendrop, picture, flags, cause):
    outcome = pendrop("measure", picture, *flags)
    assert (outcome.status, outcome.out, outcome.err.count("\n")) == (2, "", 1)
    assert cause in outcome.err


def test_bad_files_get_one_line_each(pendrop, picture, tmp_path):
    (tmp_path / "cut.png").write_bytes(picture.read_bytes()[:5000])
    (tmp_path / "empty.png").touch()
    (tmp_path / "words.png").write_text("no picture")
    Image.new("L", (200, 200), 200).save(tmp_path / "blank.png")
    for name in ("cut", "empty", "words", "blank", "absent"):
        outcome = pendrop("measure", tmp_path / f"{name}.png", *WATER)
        assert (outcome.status, outcome.out, outcome.err.count("\n")) == (1, "", 1)
        assert f"{name}.png" in outcome.err


def test_a_folder_with_a_stack_and_a_broken_file(pendrop, picture, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("=2.png", "=10.PNG"):
        shutil.copy(picture, name)
    (tmp_path / "broken.jpg").write_text("no")
    image = np.array(Image.open(picture))
    tifffile.imwrite("stack.tif", np.array([0 * image, image]), photometric="minisblack")
    outcome = pendrop("measure", ".", *WATER, "--output", "out.csv", "--overlay", ".", "--json")
    assert outcome.status == 1
    with (tmp_path / "out.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert [(row["source"], row["frame"], row["status"]) for row in rows] == [
        ("'=2.png", "0", "ok"),
        ("'=10.PNG", "0", "ok"),
        ("broken.jpg", "0", "failed"),
        ("stack.tif", "0", "failed"),
        ("stack.tif", "1", "ok"),
    ]
    assert float(rows[0]["tension_mN_m"]) == outcome.rows[0]["tension_mN_m"]
    assert len(list(tmp_path.glob("*_overlay.png"))) == 3

    before = (tmp_path / "out.csv").read_bytes()
    assert pendrop("measure", ".", *WATER, "--output", "out.csv").status == 2
    assert (tmp_path / "out.csv").read_bytes() == before
    pendrop("measure", ".", *WATER, "--output", "out.jsonl")
    assert [json.loads(line) for line in (tmp_path / "out.jsonl").read_text().splitlines()] == outcome.rows


def test_the_overlay_states_the_result(pendrop, picture, tmp_path):
    (namesake := tmp_path / picture.name).write_bytes(picture.read_bytes())
    outcome = pendrop("measure", picture, namesake, *WATER, "--overlay", tmp_path, "--overlay-format", "svg")
    first, _ = sorted(tmp_path.glob("*.svg"))
    assert outcome.out.splitlines()[0].split(": ")[1] in first.read_text(encoding="utf-8")


def test_an_overlay_is_replaced_only_when_asked(pendrop, picture, tmp_path):
    (earlier := tmp_path / f"{picture.stem}-2_overlay.png").write_text("for the paper")
    command = "measure", picture, shutil.copy(picture, tmp_path), *WATER, "--overlay", tmp_path
    before = set(tmp_path.iterdir())
    for more in ([], ["--output", tmp_path / "out.csv", "--resume"]):
        refused = pendrop(*command, *more)
        assert refused.status == 2 and f"{earlier} exists" in refused.err and "--overwrite" in refused.err
    assert earlier.read_text() == "for the paper" and set(tmp_path.iterdir()) == before
    assert pendrop(*command, "--overwrite").status == 0 and earlier.read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("unit", ["cm", "px", ""])
def test_selected_plane_on_deams_first_drop(pendrop, unit):
    diameters = ["--de", f"0.6992{unit}", "--ds", f"0.5968{unit}", "--dn", f"0.4915{unit}"]
    (row,) = pendrop(
        "selected-plane", *diameters, "--needle", "1.836mm", "--delta-rho", "713.25kg/m3", "--json"
    ).rows
    assert row["tension_mN_m"] == pytest.approx(22.71, rel=0.005)
    # Tubing of this size is drawn to ±0.0005 in. The density and gravity add 0.5 kg/m³ and 0.1%.
    relative = math.hypot(2 * 0.0127 / math.sqrt(3) / 1.836, 0.5 / 713.25, 0.001)
    assert row["tension_uncertainty_mN_m"] == pytest.approx(relative * row["tension_mN_m"], rel=1e-3)
    assert row["assumed_uncertainties"] == "de, ds, density, dn, needle, gravity"


def test_selected_plane_refuses_mixed_units(pendrop):
    diameters = ["--de", "7mm", "--ds", "6mm", "--dn", "400px"]
    assert pendrop("selected-plane", *diameters, "--needle", "22G", "--delta-rho", "700kg/m3").status == 2


DECANE_IN_CO2 = ("--drop", "n-decane", "--ambient", "CO2", "--temperature", "160F")


def test_densities_from_the_fluids_names(pendrop, picture):
    state = ("--drop", "water", "--ambient", "air", "--temperature", "25C", "--pressure", "1atm")
    (row,) = pendrop("measure", picture, "--needle", "1.65mm", *state, "--json").rows
    assert row["delta_rho_kg_m3"] == pytest.approx(997.05 - 1.18, abs=0.05)
    assert (row["status"], row["tension_mN_m"]) == ("ok", pytest.approx(72 * 995.87 / 997, rel=3e-4))


def test_a_predicted_density_brings_its_name_and_uncertainty(pendrop, picture):
    state = ("--temperature", "160+-0.18F", "--pressure", "1300+-1.3psia", "--json")
    (phases,) = pendrop("density", "--fluids", "CO2,n-decane", *state).rows
    state = ("--temperature", "160F", "--pressure", "1300psia", "--json")
    (bare,) = pendrop("density", "--fluids", "CO2,n-decane", *state).rows
    assert bare["delta_rho_uncertainty_kg_m3"] == pytest.approx(phases["delta_rho_uncertainty_kg_m3"], 1e-6)
    assert (phases["assumed_uncertainties"], bare["assumed_uncertainties"]) == ("", "temperature, pressure")
    (row,) = pendrop(
        "measure", picture, "--needle", "1.65+-0.0001mm", *DECANE_IN_CO2, "--pressure", "1300psia", "--json"
    ).rows
    assert (row["density_source"], row["delta_rho_kg_m3"]) == (phases["model"], phases["delta_rho_kg_m3"])
    assert row["tension_uncertainty_mN_m"] / row["tension_mN_m"] == pytest.approx(
        phases["delta_rho_uncertainty_kg_m3"] / phases["delta_rho_kg_m3"], rel=0.02
    )


def test_exchanged_and_miscible_fluids_are_not_silent(pendrop, picture):
    exchanged = ("--drop", "CO2", "--ambient", "n-decane", "--temperature", "160F", "--pressure", "1000psia")
    (row,) = pendrop("measure", picture, "--needle", "1.65mm", *exchanged, "--json").rows
    assert "should rise" in row["messages"][0]
    outcome = pendrop("measure", picture, "--needle", "1.65mm", *DECANE_IN_CO2, "--pressure", "30MPa")
    assert (outcome.status, outcome.out) == (1, "")
    assert "miscible" in outcome.err


def test_a_thermometers_record_corrects_the_reading_and_enters_the_budget(pendrop, picture, tmp_path):
    record = tmp_path / "rtd.toml"
    assert (
        pendrop("calibrate", "ice-point", "1.0C", "1.4C", "0.6C", "--serial", "A", "--output", record).status
        == 0
    )
    state = ("--needle", "1.65+-0.0001mm", "--drop", "CO2", "--ambient", "vapor", "--json", "--temperature")
    (exact,) = pendrop("measure", picture, *state, "20+-0.001C").rows
    (row,) = pendrop("measure", picture, *state, "21C", "--calibration", record).rows
    assert row["delta_rho_kg_m3"] == pytest.approx(exact["delta_rho_kg_m3"], rel=1e-4)
    assert row["tension_uncertainty_mN_m"] > 3 * exact["tension_uncertainty_mN_m"]


@pytest.mark.parametrize(
    "marks",
    [
        ("--needle", "1.65mm", "--needle-span", "324,90,476.5,90"),
        ("--scale-points", "10,10,10,510", "--scale-length", "5.5mm"),
        ("--needle", "1.65mm", "--cut-line", "260"),
    ],
)
def test_marks_on_a_picture(pendrop, picture, marks):
    (row,) = pendrop("measure", picture, *WATER[2:], *marks, "--json").rows
    assert (row["status"], row["note_codes"]) == ("ok", ["corrected"])
    assert row["tension_mN_m"] == pytest.approx(72, rel=0.001)


@pytest.mark.parametrize(
    ("marks", "named"),
    [(("--needle-span", "90"), "--needle-span"), (("--scale-points", "1,1,90,90"), "--scale-length")],
)
def test_marks_that_cannot_be_used(pendrop, picture, marks, named):
    outcome = pendrop("measure", picture, *WATER, *marks)
    assert outcome.status == 2
    assert named in outcome.err


def test_gravity_without_an_uncertainty_gets_the_stated_one(pendrop, tmp_path):
    cv2.imwrite(str(path := tmp_path / "drop.png"), still())
    command = "measure", path, "--needle", "1.65mm", "--delta-rho", "997kg/m3", "--json", "--gravity"
    (bare,), (stated,) = (pendrop(*command, each).rows for each in ("9.8m/s2", "9.8+-0.0098m/s2"))
    assert bare["tension_uncertainty_mN_m"] == pytest.approx(stated["tension_uncertainty_mN_m"])
    assert "gravity" in bare["assumed_uncertainties"] and "gravity" not in stated["assumed_uncertainties"]


@pytest.mark.parametrize(
    "command",
    [
        ("measure", ROOT / "docs/images/water.png", "--needle", "1.65mm"),
        ("selected-plane", "--de", "3mm", "--ds", "2.4mm"),
        ("seal", "--tension", "30mN/m", "--angle", "30deg", "--pore-radius", "10nm"),
    ],
    ids=lambda command: command[0],
)
def test_a_density_in_the_wrong_unit_is_refused(pendrop, command):
    outcome = pendrop(*command, "--delta-rho", "997g/cm3")
    assert outcome.status == 2 and "997000 kg/m3, which no fluid has" in outcome.err
