import errno
import os
import random
import shutil
import sqlite3
import subprocess
import sys
import time
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from pendrop.core import InputError, Uncertain
from pendrop.core.messages import Message, setting, settings_named_by
from pendrop.experiment.store import Method, Run, StorageError
from pendrop.experiment.store.errors import RunBusyError
from pendrop.experiment.store.records import Injection, RawReading
from pendrop.experiment.store.writer import resume_run
from pendrop.instrument import Frame, Reading
from support.stored_runs import FLUIDS, new_run, state

FRAME = Frame(np.arange(64, dtype=np.uint8).reshape(8, 8), 1.0)


@pytest.fixture
def run(tmp_path):
    with new_run(tmp_path / "run #1 µ?"[: -1 if os.name == "nt" else None]) as run:
        run.begin_point(1, temperature=300.0, pressure=1e6)
        yield run


def test_stored_warnings_keep_their_codes_and_name_settings_as_the_reader_does(run):
    doubt = Message("no-times", "it has no times", f"give {setting.frame_rate}")
    run.note(1, doubt)
    run.add_drop(1, 1, [FRAME], [], notes=[doubt, "plain words"])
    run.event(doubt, level="warning")
    with settings_named_by(str.upper):
        read = Run(run.folder)
        found = [*read.point(1).notes, *read.drops(1)[0].notes, list(read.events())[-1].message]
    assert [message.code for message in found] == ["no-times", "no-times", "RunNote", "no-times"]
    assert set(found) == {"it has no times: give FRAME_RATE", "plain words"}


def test_inputs_are_copied_and_checked(tmp_path):
    plan, fluids = tmp_path / "plan.toml", tmp_path / "fluids.toml"
    plan.write_bytes(b"plan")
    fluids.write_bytes(b"fluids")
    new_run(tmp_path / "run", Method(fluids_file=fluids), files={"plan": plan}, details={"seed": 3}).close()
    plan.unlink()
    run = Run(shutil.move(tmp_path / "run", tmp_path / "moved"))
    assert run.file("plan").read_bytes() == b"plan"
    assert run.path(run.method.fluids_file).read_bytes() == b"fluids"
    assert (run.details, run.simulated, run.software[:8]) == ({"seed": 3}, True, "pendrop ")
    copy = run.file("plan")
    copy.chmod(0o644)
    copy.write_bytes(b"edited")
    with pytest.raises(StorageError, match="was changed"):
        run.file("plan")


@pytest.mark.parametrize("exists", [False, True])
def test_a_run_is_made_whole_or_not_at_all(tmp_path, exists):
    folder = tmp_path if exists else tmp_path / "run"
    with pytest.raises(InputError, match="cannot read"):
        new_run(folder, files={"rig": __file__, "plan": tmp_path / "absent.toml"})
    assert not list(tmp_path.iterdir())
    new_run(folder, files={"rig": __file__}).close()
    assert Run(folder).file("rig").exists()
    with pytest.raises(InputError, match="holds a run already"):
        new_run(folder)
    with pytest.raises(InputError, match="not empty"):
        new_run(folder / "inputs")


@pytest.mark.parametrize("kind", [np.uint8, np.uint16, np.float32])
def test_frames_are_lossless(run, kind):
    pixels = (np.random.default_rng(0).random((30, 40)) * (255 if kind is np.uint8 else 65535)).astype(kind)
    run.add_drop(1, 1, iter([Frame(pixels, 70.0)]), [], formed=10.0)
    (drop,) = Run(run.folder).drops(1)
    back = run.pixels(drop.frames[0])
    assert (back.dtype, back.tobytes(), drop.age) == (pixels.dtype, pixels.tobytes(), 60.0)


def test_readings_keep_their_origin_and_faults(run):
    fault = RawReading.of(Reading("pressure", None, 2.0, "unplugged"), role="cell_pressure", serial="7")
    run.log([*state(1.0, 1e6), fault, replace(fault, value=float("nan"))])
    assert list(Run(run.folder).logged()) == [*state(1.0, 1e6), fault, fault]
    assert fault.status == "fault"


def test_nothing_is_stored_twice(run):
    run.add_drop(1, 1, [FRAME], state(1.0, 1e6))
    with pytest.raises(InputError, match="stored already"):
        run.add_drop(1, 1, [FRAME, FRAME], state(2.0, 2e6))
    run.end_point(1, "done", "slow")
    again = run.begin_point(1, temperature=300.0, pressure=1e6)
    assert (again.status, again.notes) == ("done", ("slow",))
    assert [(len(drop.frames), len(drop.readings)) for drop in run.drops(1)] == [(1, 2)]
    with pytest.raises(InputError, match="another state"):
        run.begin_point(1, temperature=300.0, pressure=2e6)


def test_no_row_can_be_changed(run):
    run.add_drop(1, 1, [FRAME], state(1.0, 1e6))
    run.log(state(1.0, 1e6))
    run.add_areas(1, "heavy", {"CO2": 1.0})
    run.add_injection(1, 1, Injection("CO2", Uncertain(1e-6), 300.0, 1e6))
    run.end_point(1, "done", Message("doubt", "note"))
    run.replace_file("rig", Path(__file__), {})
    run.end("finished")
    with closing(sqlite3.connect(run.folder / "run.sqlite")) as database:
        for (table,) in database.execute("SELECT name FROM sqlite_master WHERE type = 'table'").fetchall():
            for statement in (f"DELETE FROM {table}", f"UPDATE {table} SET rowid = rowid + 9"):
                with pytest.raises(sqlite3.IntegrityError, match="never changed"):
                    database.execute(statement)


def test_one_owner_at_a_time_and_any_reader(run):
    with pytest.raises(RunBusyError):
        resume_run(run.folder)
    assert Run(run.folder).status == "unfinished"
    run.end("aborted")
    run.close()
    assert Run(run.folder).status == "aborted"
    with pytest.raises(StorageError, match="closed"):
        run.event("late")
    with resume_run(run.folder) as again:
        assert again.status == "aborted"
        again.reopen()
        assert again.status == "unfinished"


def test_threads_write_while_another_reads(run):
    def work(number):
        run.log(state(float(number), 1e6))
        run.event(str(number))
        run.add_drop(1, number, [FRAME], state(1.0, 1e6))
        assert all(len(drop.readings) == 2 for drop in Run(run.folder).drops(1))

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(work, range(1, 17)))
    assert (len(run.drops(1)), len(list(run.events())), len(list(run.logged()))) == (16, 16, 32)


def test_a_disk_too_full_for_a_frame(run, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    run.add_drop(1, 1, [FRAME], [])
    with monkeypatch.context() as patch, pytest.raises(StorageError, match="is full"):
        patch.setattr(os, "fsync", full)
        run.add_drop(1, 2, [FRAME], [])
    assert len(run.drops(1)) == len(list(run.folder.glob("frames/*/*"))) == 1
    run.add_drop(1, 2, [FRAME], [])


def test_a_disk_too_full_for_the_database(run):
    run.add_drop(1, 1, [FRAME], state(1.0, 1e6))
    run._database.execute("PRAGMA max_page_count = 1")
    with pytest.raises(StorageError, match="is full"):
        run.add_drop(1, 2, [FRAME], state(1.0, 1e6) * 500)
    run.end("failed", "the disk is full")
    assert ([drop.number for drop in run.drops(1)], run.status) == ([1], "failed")


# Imported once, then forked for each life, which keeps twenty of them quick.
KILLED = """
import os, sys, numpy as np
from pendrop.experiment.store.records import RawReading
from pendrop.experiment.store.writer import resume_run
from pendrop.instrument import Frame
for _ in sys.stdin:
    if child := os.fork():
        os.waitpid(child, 0)
        os.write(1, b"dead\\n")
        continue
    os.write(1, b"%d\\n" % os.getpid())
    run = resume_run(sys.argv[1])
    for number in range(len(run.drops(1)) + 1, 10**6):
        frames = [Frame(np.full((40, 40), number, "u2"), time) for time in (1.0, 2.0)]
        run.add_drop(1, number, frames, [RawReading("cell_pressure", "pressure", number, 1.0)] * 3)
        os.write(1, b"%d\\n" % number)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="forks")
def test_twenty_kills_lose_and_double_nothing(run):
    run.close()
    moments, command = random.Random(1), [sys.executable, "-c", KILLED, run.folder]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0) as parent:
        for life in range(20):
            before = len(run.drops(1))
            parent.stdin.write(b"\n")
            child = int(parent.stdout.readline())
            finished = [int(parent.stdout.readline())] if life % 4 else []
            time.sleep(moments.uniform(0, 0.02))
            os.kill(child, 9)
            finished += map(int, iter(parent.stdout.readline, b"dead\n"))
            assert finished == list(range(before + 1, before + 1 + len(finished)))
            assert len(run.drops(1)) - before - len(finished) in (0, 1)
    for number, drop in enumerate(run.drops(1), 1):
        assert [reading.value for reading in drop.readings] == [number] * 3
        assert [run.pixels(frame)[0, 0] for frame in drop.frames] == [number] * 2


def test_a_longer_log_needs_no_more_memory(run):
    def peak(batches):
        tracemalloc.start()
        for batch in range(batches):
            run.log(state(float(batch), 1e6) * 250)
        assert sum(1 for _ in run.logged()) >= 500 * batches
        assert len(run.history("cell_pressure", "pressure", bins=5)) <= 6
        _, most = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return most

    short = peak(8)
    assert peak(72) < 1.3 * short


def test_what_is_no_run_of_this_version_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"holds no run\.sqlite"):
        Run(tmp_path)
    new_run(tmp_path, FLUIDS).close()
    with closing(sqlite3.connect(tmp_path / "run.sqlite")) as database:
        database.execute("PRAGMA user_version = 99")
    with pytest.raises(InputError, match="upgrade pendrop"):
        Run(tmp_path)
    (tmp_path / "run.sqlite").write_bytes(b"not a database" * 100)
    with pytest.raises(StorageError, match="restore"):
        Run(tmp_path)
