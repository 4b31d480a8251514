import datetime

import numpy as np
import pytest

from pendrop.calibration import Origin, ThermometerCorrection, save_record
from pendrop.experiment.results import analyse
from pendrop.experiment.store import Run
from pendrop.instrument import Frame
from support.stored_runs import DICKSON, add_point, needle_for, new_run, picture, state


@pytest.fixture
def folder(tmp_path):
    with new_run(tmp_path / "run") as run:
        add_point(run, 1, DICKSON[0], factors=(1.0, 1.01))
    return run.folder


def test_reprocess_shows_what_changed(pendrop, folder, tmp_path):
    same = pendrop("reprocess", folder)
    assert (same.status, same.out.splitlines()[1:]) == (0, ["Settings: the same", "Results: the same"])
    assert "simulated" in same.out

    shown, origin = np.linspace(300, 380, 5), Origin(serial="T-1", date=datetime.date(2025, 6, 1))
    record = ThermometerCorrection.from_points(shown, shown + 0.2, origin=origin, reference_uncertainty=0.01)
    flags = "--calibration", save_record(record, tmp_path), "--exclude", "1.2", "--reason", "dust"
    out = pendrop("reprocess", folder, *flags, "--densities", "model", "--model", "pr", "--kij", "0.11").out
    for words in ("excluded 1.2: none → dust", "→ 344.500", "point 1, tension:", "kij 0.11"):
        assert words in out
    assert "Analysis 3:" in pendrop("reprocess", folder, "--list").out

    undone = pendrop("reprocess", folder, "--include", "1.2", "--calibration", "cell_temperature=none")
    assert "dust → none" in undone.out
    assert "→ 344.30" in undone.out
    assert "(+2.01%)" in pendrop("reprocess", folder, "--analysis", "1", "--needle", "0.8383mm").out


def test_a_needle_without_an_uncertainty_gets_the_default_and_is_said_to(pendrop, folder):
    said, uncertainties = [], []
    for needle in ("0.8383mm", "0.8383+-0.00367mm", "0.8383+-0.0001mm"):
        said.append(pendrop("reprocess", folder, "--needle", needle).err)
        uncertainties.append(analyse(Run(folder)).points[0].tension.uncertainty)
    assert ["good to the tolerance of tubing: 4 µm" in text for text in said] == [True, False, False]
    assert uncertainties[0] == pytest.approx(uncertainties[1], rel=1e-3)
    assert uncertainties[0] > 1.1 * uncertainties[2]


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--exclude", "1.2"], "--reason"),
        (["--exclude", "7", "--reason", "x"], "no drop or point 7"),
        (["--include", "1.1"], "not among the excluded"),
        (["--model", "magic"], "magic"),
        (["--densities", "table"], "no density table"),
        (["--calibration", "absent.toml"], "absent.toml"),
        (["--needle", "thin=1mm"], "no needle 'thin'"),
        (["--needle", "830mm"], "unit"),
        (["--camera-gamma", "9"], "between 0.3 and 3.5"),
        (["--aspect", "7"], "between 0.4 and 2.5"),
        (["--analysis", "9"], "no analysis 9"),
    ],
)
def test_a_mistake_stores_no_new_analysis(pendrop, folder, flags, words):
    analyse(Run(folder))
    outcome = pendrop("reprocess", folder, *flags)
    assert (outcome.status, analyse(Run(folder)).number) == (2, 1)
    assert words in outcome.err


def test_report_and_export(pendrop, folder, tmp_path):
    outcome = pendrop("report", folder, "--figures", "svg,PDF")
    assert outcome.out.splitlines()[0] == str(folder / "report.html")
    assert (folder / "report-figures/tension.pdf").read_bytes().startswith(b"%PDF")
    assert b"<svg" in (folder / "report-figures/densities.svg").read_bytes()
    for command, name in (("export", "a.csv"), ("report", "a.html")):
        (tmp_path / name).write_bytes(b"mine")
        assert pendrop(command, folder, "--output", tmp_path / name).status == 2
        assert (tmp_path / name).read_bytes() == b"mine"
    assert pendrop("export", folder, "-o", tmp_path / "a.csv", "--overwrite").status == 0
    assert (tmp_path / "a.csv").read_bytes().startswith(b"point,kind,temperature_K,")
    assert "give the folder that a run wrote" in pendrop("report", tmp_path).err


def test_a_cameras_gamma_is_undone_on_request(pendrop, tmp_path):
    _, heavy, light, tension = DICKSON[0]
    needle = needle_for(tension, heavy - light)
    stored = 255 * (picture(tension, heavy - light, needle.diameter.value) / 255) ** (1 / 2.2)
    with new_run(tmp_path / "run") as run:
        run.begin_point(1, needle=needle)
        readings = state(0.0, DICKSON[0][0], heavy=heavy, light=light)
        run.add_drop(1, 1, [Frame(stored.round().astype(np.uint8), 0.0)], readings)
    before = analyse(run).points[0].tension.value / tension - 1
    assert "camera gamma: 1 → 2.2" in pendrop("reprocess", run.folder, "--camera-gamma", "2.2").out
    assert abs(analyse(run).points[0].tension.value / tension - 1) < min(0.002, abs(before) / 3)
