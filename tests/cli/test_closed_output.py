"""No command loses a file or a run because nobody reads what it prints."""

import contextlib
import errno
import io
import os
import shutil
import subprocess
import sys

import pytest

from pendrop.cli import main
from pendrop.cli.rig import monitor
from pendrop.experiment import write_plan
from pendrop.experiment.results import analyse
from pendrop.experiment.store import Run
from pendrop.experiment.telling import status
from support import ROOT
from support.virtual_runs import quick_content

WATER = ROOT / "docs" / "images" / "water.png"
SETTINGS = ["--needle", "1.65mm", "--delta-rho", "997kg/m3", "--jobs", "1"]


@pytest.fixture
def unread(monkeypatch, tmp_path):
    """Run a command with both its streams in pipes that have no reader."""
    monkeypatch.setenv("PENDROP_DEBUG", "1")
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        with contextlib.ExitStack() as stack:
            for redirect in (contextlib.redirect_stdout, contextlib.redirect_stderr):
                reader, writer = os.pipe()
                os.close(reader)
                stack.enter_context(redirect(stack.enter_context(os.fdopen(writer, "w", encoding="utf-8"))))
            return main([str(argument) for argument in arguments])

    return run


def test_the_program_makes_its_run_folder_and_exits_quietly(tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "pendrop", "measure", WATER, *SETTINGS, "--run-folder", tmp_path / "run"]
    done = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE, cwd=ROOT.parent, check=False)
    os.close(writer)
    assert done.returncode == 0 and b"made a run" in done.stderr and b"Error" not in done.stderr
    assert analyse(Run(tmp_path / "run")).points[0].tension.value == pytest.approx(0.072, rel=0.02)


@pytest.mark.parametrize(
    ("line", "last_file"),
    [
        ("init lab", "lab/sessile.png"),
        ("fit vanishing dickson1987-tetradecane --output found.csv", "found.csv"),
        ("density --fluids CO2,n-decane --temperature 160F --pressure 7MPa --output rho.csv", "rho.csv"),
    ],
)
def test_files_are_written_after_results_that_nobody_reads(unread, tmp_path, line, last_file):
    assert unread(*line.split()) == 0
    assert (tmp_path / last_file).stat().st_size


def test_a_batch_goes_on_only_if_it_has_a_file_to_write(unread, tmp_path):
    pictures = [shutil.copy(WATER, tmp_path / f"{name}.png") for name in "ab"]
    assert unread("measure", *pictures, *SETTINGS) == 1
    assert unread("measure", *pictures, *SETTINGS, "--output", "all.csv") == 0
    assert len((tmp_path / "all.csv").read_text(encoding="utf-8").splitlines()) == 3


def test_a_run_finishes_and_watching_it_ends(unread, tmp_path, monkeypatch):
    write_plan(quick_content(kind="leak_test", leak_test={"duration": "3 min"}), tmp_path / "plan.toml")
    unread("run", "plan.toml", "--simulate", "--output", "run")
    assert Run(tmp_path / "run").status == "finished" and (tmp_path / "run" / "report.html").exists()
    answers = [status.read_status(tmp_path / "run") | {"state": "running"}]
    monkeypatch.setattr(status, "read_status", lambda *_, **__: answers.pop())
    assert unread("watch", "run") == 0


def test_the_monitor_ends_when_nobody_reads(unread, monkeypatch):
    lines = ["the only line that may be asked for"]
    monkeypatch.setattr(monitor, "_line", lambda *_: lines.pop())
    unread("rig", "monitor", "--simulate", "--interval", "50ms")
    assert not lines


def test_a_full_disk_is_an_error_once_the_files_are_written(monkeypatch, capsys, tmp_path):
    class Full(io.StringIO):
        def write(self, text):
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(sys, "stdout", Full())
    assert main(["init", str(tmp_path)]) == 1 and (tmp_path / "sessile.png").exists()
    assert "standard output: No space left" in capsys.readouterr().err
    assert main(["measure", str(WATER), *SETTINGS, "--run-folder", str(tmp_path / "sessile.png" / "run")])
    assert "cannot make a run" in capsys.readouterr().err


def test_streams_that_the_shell_has_closed_are_no_fault(monkeypatch, tmp_path):
    for name in ("stdout", "stderr"):
        monkeypatch.setattr(sys, name, None)
    assert main(["measure", str(WATER), *SETTINGS, "--output", str(tmp_path / "out.csv")]) == 0
    assert (tmp_path / "out.csv").exists()
