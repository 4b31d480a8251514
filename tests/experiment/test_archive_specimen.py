"""Version 1 of a batch's files, as pendrop 0.1.0 wrote them. Later releases must go on opening them.

The batch is five copies of `drop.png`, which is a rendered drop of 60 mN/m. `log.csv` leaves the last out.
"""

import csv
import json
import os
import shutil
from dataclasses import replace
from pathlib import Path

import openpyxl
import pytest

from pendrop import __version__
from pendrop.core import InputError
from pendrop.experiment.archive import Batch, BatchSettings, work

SPECIMENS = Path(__file__).parent / "specimens" / "archive-1"


@pytest.fixture
def batch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("pendrop.experiment.archive.batch.__version__", "0.1.0")
    shutil.copy(SPECIMENS / "log.csv", tmp_path)
    for number in range(5):
        os.utime(shutil.copy(SPECIMENS / "drop.png", f"{number}.png"), (1.7e9, 1.7e9))
    return Batch("*.png", BatchSettings(needle_diameter=1.65e-3, conditions=Path("log.csv"), frame_rate=1.0))


def opened(path):
    """Return the rows of a results file, and its record."""
    if path.suffix == ".xlsx":
        book = openpyxl.load_workbook(path)
        header, *rows = book["frames"].values
        return [dict(zip(header, row, strict=True)) for row in rows], dict(book["about"].values)
    lines = path.read_text(encoding="utf-8").splitlines()
    rows = csv.DictReader(lines) if path.suffix == ".csv" else map(json.loads, lines)
    return list(rows), json.loads(Path(f"{path}.about.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize("name", ["frames.csv", "frames.jsonl", "frames.xlsx"])
def test_results_keep_their_columns_and_their_record(batch, name):
    list(batch.results(output=name))
    (old, old_record), (new, record) = opened(SPECIMENS / name), opened(Path(name))
    assert (old_record["version"], old_record["complete"]) == (1, True)
    assert old_record.keys() <= record.keys()
    assert list(new[0])[: len(old[0])] == list(old[0])
    for rows in old, new:
        assert [row["status"] for row in rows] == [*["ok"] * 4, "failed"]
        assert [float(row["tension_mN_m"]) for row in rows[:4]] == pytest.approx([60] * 4, rel=0.003)
        assert float(rows[0]["temperature_K"]) == pytest.approx(298.15)


@pytest.mark.parametrize("version", [1, 2])
def test_a_journal_is_resumed(batch, monkeypatch, version):
    shutil.copy(SPECIMENS.with_name(f"archive-{version}") / "frames.csv.progress", ".")
    read, images = [], work.images
    monkeypatch.setattr(work, "images", lambda frames, *rest: read.extend(frames) or images(frames, *rest))
    results = list(batch.results(output="frames.csv", resume=True))
    assert read == []
    assert [result.tension.value for result in results[:4]] == pytest.approx([0.06] * 4, rel=0.003)


@pytest.mark.parametrize("release", [__version__, "0.10.0"])
def test_a_later_release_finishes_a_batch_with_fits_of_its_own(batch, monkeypatch, release):
    shutil.copy(SPECIMENS / "frames.csv.progress", ".")
    shutil.copy(SPECIMENS / "frames.csv", ".")
    monkeypatch.setattr("pendrop.experiment.archive.batch.__version__", release)
    with pytest.raises(InputError, match="begun with another needle_diameter"):
        other = replace(batch.settings, needle_diameter=1e-3)
        next(Batch(batch.paths, other).results(output="frames.csv", resume=True))
    read, images = [], work.images
    monkeypatch.setattr(work, "images", lambda frames, *rest: read.extend(frames) or images(frames, *rest))
    list(Batch(batch.paths, batch.settings).results(output="frames.csv", resume=True))
    rows, record = opened(Path("frames.csv"))
    assert len({frame.source for frame in read}) == 5
    assert (record["software"], record["complete"]) == (f"pendrop {release}", True)
    assert [float(row["tension_mN_m"]) for row in rows[:4]] == pytest.approx([60] * 4, rel=0.003)


def test_an_earlier_release_does_not_mix_its_results_with_the_journals(batch, monkeypatch):
    shutil.copy(SPECIMENS / "frames.csv.progress", ".")
    monkeypatch.setattr("pendrop.experiment.archive.batch.__version__", "0.0.9")
    with pytest.raises(InputError, match=r"begun by pendrop 0\.1\.0"):
        next(Batch(batch.paths, batch.settings).results(output="frames.csv", resume=True))
