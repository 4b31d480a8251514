"""The watch that follows a run at a terminal."""

import os
import signal
import subprocess
import sys
import threading
from types import SimpleNamespace

import pytest

from pendrop.cli.run import session
from pendrop.experiment import write_plan
from pendrop.experiment.store import Run
from support.killed_runs import all_stand, far_rig, python
from support.virtual_runs import quick_content, wait_for


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no pseudo-terminals")
def test_at_a_terminal_ctrl_z_is_ignored_and_ctrl_c_leaves_the_cell_watched_until_q(tmp_path, request):
    # A shell starts a background job with Ctrl-C ignored, and the run would inherit that.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, before))
    write_plan(quick_content(kind="leak_test", safety={"stale_after": "10 min"}), tmp_path / "plan.toml")
    keyboard, terminal = os.openpty()
    shown = bytearray()

    def show():
        while b"--resume" not in shown:
            shown.extend(os.read(keyboard, 4096))

    threading.Thread(target=show, daemon=True).start()
    arguments = "-m", "pendrop", "run", "plan.toml", "--rig", "rig.toml", "--output", "run"
    streams = {"stdin": terminal, "stderr": terminal, "stdout": subprocess.DEVNULL}
    with far_rig(tmp_path) as far, python(tmp_path, *arguments, **streams) as run:
        assert wait_for(run, lambda: far.piston.state == "running")
        run.send_signal(signal.SIGTSTP)
        run.send_signal(signal.SIGINT)
        assert wait_for(run, lambda: b"watches and logs it" in shown)
        assert all_stand(far) and Run(tmp_path / "run").status == "aborted"
        far.emulators["gauge"].pressure = 31e6
        assert wait_for(run, lambda: b"ALARM: over-pressure" in shown)
        os.write(keyboard, b"q\n")
        assert run.wait(120) == 1
    assert any("after the run: over-pressure" in event.message for event in Run(tmp_path / "run").events())


@pytest.mark.parametrize(
    ("is_terminal", "flags", "watch"),
    [
        (True, [], True),
        (True, ["--json"], False),
        (True, ["--no-watch"], False),
        (True, ["--simulate"], False),
        (False, [], False),
        (False, ["--watch"], True),
    ],
)
def test_scripts_end_without_a_watch_unless_they_ask(
    pendrop, tmp_path, monkeypatch, is_terminal, flags, watch
):
    monkeypatch.setattr(session, "is_at_terminal", lambda: is_terminal)
    monkeypatch.setattr(session, "carry_out", lambda _, watch: sys.exit(40 + watch))
    plan = tmp_path / "plan.toml"
    write_plan(quick_content(), plan)
    assert (
        pendrop("run", plan, "--rig", session.RIG_FILE, "--output", tmp_path / "run", *flags).status
        == 40 + watch
    )


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no process groups")
@pytest.mark.parametrize("is_typed", [True, False])
def test_a_script_that_is_started_at_a_terminal_is_no_operator(monkeypatch, is_typed):
    leader = os.getpid() if is_typed else os.getpid() + 1
    terminal = SimpleNamespace(isatty=lambda: True, fileno=lambda: 0)
    with monkeypatch.context() as patch:
        patch.setattr(session, "sys", SimpleNamespace(stdin=terminal, stderr=terminal, platform="linux"))
        patch.setattr(os, "tcgetpgrp", lambda _: leader)
        patch.setattr(os, "getpgrp", lambda: leader)
        assert session.is_at_terminal() == is_typed
