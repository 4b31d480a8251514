"""Marks on single pictures: in a batch, in the run made of it, and through reprocessing."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import cv2
import pytest

from pendrop.core import InputError, Uncertain
from pendrop.experiment import results
from pendrop.experiment.archive import AngleSettings, Batch, BatchSettings, save_run
from pendrop.experiment.corrections import correction_for, drop_keys, with_marks
from pendrop.experiment.report import write_report
from pendrop.experiment.store import Run
from pendrop.vision import Correction
from support import stored_runs

TENSION, DELTA_RHO, NEEDLE = 0.05, 997.0, 1.65e-3
# The rendered needle is 90 px wide. A bar that says 5% more makes the tension 1.05² times as large.
TRUE_BAR = Correction(scale_points=((10, 20), (190, 20)), scale_length=Uncertain(2 * NEEDLE, 1e-6))
LONG_BAR = replace(TRUE_BAR, scale_length=2.1 * NEEDLE)


@pytest.fixture
def folder(tmp_path):
    (made := tmp_path / "drops").mkdir()
    for seed, name in enumerate(("a.png", "b#1.png", "c.png")):
        cv2.imwrite(str(made / name), stored_runs.picture(TENSION, DELTA_RHO, NEEDLE, seed))
    return made


def measure(folder, corrections, **settings):
    settings = {"needle_diameter": NEEDLE, "delta_rho": DELTA_RHO} | settings
    batch = Batch(folder, BatchSettings(corrections=corrections, **settings))
    return batch, list(batch.results(jobs=1))


def factors(each):
    return pytest.approx([float(one.tension or 0) / TENSION for one in each], abs=0.008)


def test_a_correction_changes_its_picture_alone_and_lasts_through_a_run(folder, tmp_path):
    batch, measured = measure(folder, {str(folder / "b#1.png"): LONG_BAR})
    assert factors(measured) == [1, 1.1025, 1]
    assert ["scale bar of 3.465 mm" in "".join(each.notes) for each in measured] == [False, True, False]
    assert json.loads(json.dumps(batch.about()))["corrections"][str(folder / "b#1.png")]["scale_length"]

    save_run(batch, measured, tmp_path / "run")
    run = Run(tmp_path / "run")
    drops = results.analyse(run).points[0].drops
    assert [float(d.tension) for d in drops] == pytest.approx([float(m.tension) for m in measured], rel=1e-6)
    other = results.reprocess(run, results.current_method(run).revised(gravity=Uncertain(9.81)))
    assert factors(other.points[0].drops) == [1, 1.1025, 1]
    page = write_report(run).read_text(encoding="utf-8")
    assert "Corrections by hand" in page and "scale bar of 3.465 mm from (10, 20) to (190, 20)" in page

    undone = results.reprocess(run, results.current_method(run).revised(corrections={}))
    assert factors(undone.points[0].drops) == [1, 1, 1]
    assert [change.what for change in results.compare(other, undone).settings] == ["correction of 1.2"]
    with pytest.raises(InputError, match=r"no drop or point 1\.9 to correct"):
        results.reprocess(run, results.current_method(run).revised(corrections={"1.9": LONG_BAR}))


def test_a_scale_bar_needs_no_needle_and_is_kept_out_of_the_scale_of_a_series(folder, tmp_path):
    _, measured = measure(folder, {str(folder / "a.png"): TRUE_BAR}, needle_diameter=None)
    assert factors(measured) == [1, 0, 0] and "no scale bar" in measured[1].messages[0]
    # So near the needle's scale, pooling would swallow it.
    near = replace(TRUE_BAR, scale_length=2.002 * NEEDLE)
    alone = measure(folder, {"*": near})[1][2].tension
    batch, measured = measure(folder, {f"{folder / 'c.png'}#0": near}, frame_rate=1.0)
    assert float(measured[2].tension) == pytest.approx(float(alone), rel=1e-4)
    assert [scale.count for scale in batch.scales.values()] == [2]


def test_frames_of_one_drop_keep_their_own_corrections_in_a_run(folder, tmp_path):
    box = Correction(region=(5, 0, 275, 355))
    batch, measured = measure(folder, {str(folder / "c.png"): box}, series=True, times="name")
    save_run(batch, measured, tmp_path / "run")
    assert Run(tmp_path / "run").method.corrections == {"1.1#2": box}


def test_marks_of_the_other_quantity_fail_their_picture(folder):
    line = ((10, 150), (250, 150))
    _, measured = measure(folder, {str(folder / "a.png"): Correction(baseline=line)})
    assert factors(measured) == [0, 1, 1] and "contact angles" in measured[0].messages[0]
    (angle,) = Batch(folder / "a.png", AngleSettings(corrections={"*": Correction(cut_line=line)})).results()
    assert angle.status == "failed" and angle.messages[0].settings == ("needle_span", "cut_line")


def test_a_correction_of_a_misspelt_picture_is_refused(folder):
    with pytest.raises(InputError, match=r"d\.png, which is not among the pictures"):
        measure(folder, {str(folder / "d.png"): TRUE_BAR})


def test_the_narrowest_correction_applies_and_marks_add_up():
    cut = ((0.0, 9.0), (50.0, 9.0))
    marked = with_marks({"3": TRUE_BAR}, [drop_keys("3.1"), drop_keys("4.1")], {"cut_line": cut})
    marked = with_marks(marked, [drop_keys("3.2")], None)
    found = [correction_for(marked, drop_keys(label, 0)) for label in ("3.1", "3.2", "3.3", "4.1", "4.2")]
    assert found == [replace(TRUE_BAR, cut_line=cut), None, TRUE_BAR, Correction(cut_line=cut), None]
    assert "4.1" not in with_marks(marked, [drop_keys("4.1")], None)


def test_the_stored_specimen_keeps_its_correction(tmp_path):
    run = Run(shutil.copytree(Path(__file__).with_name("specimens") / "corrected-2", tmp_path / "run"))
    assert run.method.corrections == {"1.1": LONG_BAR}
    assert factors(results.analyse(run).points[0].drops) == [1.1025]


def test_the_stored_specimen_of_an_angle_keeps_its_baseline(tmp_path):
    run = Run(shutil.copytree(Path(__file__).with_name("specimens") / "corrected-3", tmp_path / "run"))
    assert run.method.corrections == {"1.1": Correction(baseline=((20, 165), (280, 165)))}
    contact = results.analyse(run).points[0].drops[0].contact
    assert [row for _, row in contact.contact_points] == pytest.approx([165, 165])
