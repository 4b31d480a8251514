"""A live recording tells one drop from the next by the rule of a batch."""

import cv2
import numpy as np
import pytest

from pendrop.core import Uncertain
from pendrop.experiment.archive import Batch, BatchSettings, analyse_series
from pendrop.experiment.live.meter import CellState, LiveSetup
from pendrop.experiment.live.recording import LiveRecording
from pendrop.experiment.results import analyse, exclude
from pendrop.experiment.store import Run
from pendrop.instrument import Frame
from pendrop.vision import measure_drop
from support.recordings import NEEDLE, still

OLD, FRESH, SMALL, NONE = (0.05, 16e-9), (0.06, 16e-9), (0.05, 11.5e-9), None


@pytest.mark.parametrize(
    ("shown", "births"),
    [
        ([OLD, OLD, NONE, OLD, OLD], [0]),
        ([OLD, OLD, SMALL, OLD, OLD], [0]),
        ([OLD, OLD, SMALL, SMALL], [0, 2]),
        ([OLD, OLD, FRESH, FRESH], [0, 2]),
        ([OLD, OLD, NONE, NONE, NONE, OLD], [0, 5]),
    ],
    ids=["one bad picture", "a speck", "a fall", "a fresh surface", "a bare needle"],
)
def test_a_recording_and_a_batch_find_the_same_drops(tmp_path, shown, births):
    setup, blank = LiveSetup(needle=Uncertain(NEEDLE)), np.full_like(still(), 200)
    (tmp_path / "pictures").mkdir()
    with LiveRecording(tmp_path / "run", setup, now=lambda: 0.0, simulated=True) as recording:
        for time, drop in enumerate(shown):
            pixels = still(*drop, seed=time) if drop else blank
            cv2.imwrite(str(tmp_path / "pictures" / f"{time}.png"), pixels)
            found = measure_drop(pixels, needle_diameter=NEEDLE) if drop else None
            recording.add(Frame(pixels, float(time)), found, CellState())
    (point,) = analyse(Run(tmp_path / "run")).points
    batch = Batch(tmp_path / "pictures", BatchSettings(needle_diameter=NEEDLE, frame_rate=1.0))
    (series,) = analyse_series(batch.results(jobs=1))
    assert sorted({moment.formed for moment in point.drops}) == births
    assert [drop.first.time for drop in series.drops] == births


def test_excluded_frames_part_no_drop_on_either_route(tmp_path):
    shown, setup = [OLD, OLD, SMALL, SMALL, OLD, OLD], LiveSetup(needle=Uncertain(NEEDLE))
    (tmp_path / "pictures").mkdir()
    with LiveRecording(tmp_path / "run", setup, now=lambda: 0.0, simulated=True) as recording:
        for time, drop in enumerate(shown):
            cv2.imwrite(str(tmp_path / "pictures" / f"{time}.png"), pixels := still(*drop, seed=time))
            recording.add(
                Frame(pixels, float(time)), measure_drop(pixels, needle_diameter=NEEDLE), CellState()
            )
    run = Run(tmp_path / "run")
    assert len({moment.formed for moment in analyse(run).points[0].drops}) > 1
    assert {moment.formed for moment in exclude(run, ["1.3", "1.4"], "dirt").points[0].drops} == {0}
    batch = Batch(tmp_path / "pictures", BatchSettings(needle_diameter=NEEDLE, frame_rate=1.0))
    kept = [
        r.excluded("dirt") if drop is SMALL else r
        for r, drop in zip(batch.results(jobs=1), shown, strict=True)
    ]
    assert [drop.count for drop in analyse_series(kept)[0].drops] == [4]
