import os
import subprocess
import sys

import pytest

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a display")

WITHOUT_QT = """
import sys
class Refusing:
    def find_spec(self, name, *_):
        if name.startswith("PyQt6"):
            raise {error}
sys.meta_path.insert(0, Refusing())
from pendrop.cli import main
assert main(["rig", "drivers"]) == 0
sys.exit(main(["gui"]))
"""


def run(code, tmp_path, **variables):
    names = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM", "PENDROP_DEBUG")
    environment = {name: value for name, value in os.environ.items() if name not in names} | variables
    return subprocess.run(
        [sys.executable, "-c", code],
        capture_output=True,
        text=True,
        env=environment,
        cwd=tmp_path,
        timeout=120,
    )


def run_with_a_window(code, tmp_path):
    pytest.importorskip("PyQt6.QtWidgets", exc_type=ImportError)
    return run(code, tmp_path, QT_QPA_PLATFORM="offscreen", XDG_CONFIG_HOME=str(tmp_path))


@pytest.mark.parametrize(
    ("error", "advice"),
    [
        ("ImportError('libEGL.so.1: cannot open shared object file')", "library libEGL.so.1. Install"),
        ("ModuleNotFoundError('PyQt6')", "pip install pyqt6"),
    ],
)
def test_without_qt_it_says_what_is_missing_and_other_commands_work(tmp_path, error, advice):
    outcome = run(WITHOUT_QT.format(error=error), tmp_path)
    assert outcome.returncode == 1 and "keller" in outcome.stdout
    assert advice in outcome.stderr and "Traceback" not in outcome.stderr


@linux_only
@pytest.mark.parametrize(
    ("variables", "advice"), [({}, "needs a display"), ({"QT_QPA_PLATFORM": "absent"}, "QT_QPA_PLATFORM")]
)
def test_without_a_display_it_says_so_in_place_of_aborting(tmp_path, variables, advice):
    pytest.importorskip("PyQt6.QtWidgets", exc_type=ImportError)
    outcome = run("import sys; from pendrop.cli import main; sys.exit(main(['gui']))", tmp_path, **variables)
    assert outcome.returncode == 1 and advice in outcome.stderr


CLOSING_WHILE_BUSY = """
import sys, cv2, numpy
from PyQt6.QtCore import QTimer
from pendrop.gui import start, window as main_window
from pendrop.gui.jobs import Job, run_job
def never_ending(_):
    while True:
        cv2.blur(numpy.zeros((300, 300)), (9, 9))
def close_at_once(window):
    run_job(never_ending)
    Job.active.clear()
    QTimer.singleShot(0, window.close)
start.keep_responsive, start._LAST_WAIT, start._log_to_file = close_at_once, 0, lambda: None
main_window.WORKSPACES = main_window.WORKSPACES[2:3]
sys.exit(start.start())
"""


@linux_only
def test_closing_while_a_library_is_busy_does_not_abort(tmp_path):
    outcome = run_with_a_window(CLOSING_WHILE_BUSY, tmp_path)
    assert outcome.returncode == 0, outcome.stderr


def test_wrong_usage_opens_no_window(pendrop, tmp_path):
    assert pendrop("gui", "--simulate", "--rig", tmp_path).status == 2
    assert "does not exist" in pendrop("gui", tmp_path / "absent.toml").err


QUITTING = """
import signal, sys
from PyQt6.QtCore import QTimer
from pendrop.gui import start, window as main_window
signal.signal(signal.SIGQUIT, signal.SIG_DFL)
start.keep_responsive = lambda _: QTimer.singleShot(0, lambda: signal.raise_signal(signal.SIGQUIT))
start._log_to_file = lambda: None
main_window.WORKSPACES = main_window.WORKSPACES[2:3]
sys.exit(start.start())
"""


@linux_only
def test_sigquit_closes_the_window_in_the_orderly_way_that_stops_the_pumps(tmp_path):
    outcome = run_with_a_window(QUITTING, tmp_path)
    assert outcome.returncode == 0, outcome.stderr
