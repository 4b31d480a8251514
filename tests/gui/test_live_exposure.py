"""Setting a camera's exposure and gain from Live."""

import time

import cv2
import numpy as np

from pendrop.gui.live.workspace import LiveWorkspace
from pendrop.instrument.cameras.folder import FolderCamera
from pendrop.instrument.rig_file import check_rig
from pendrop.simulator.cable import Cable
from pendrop.simulator.emulators.visca import ViscaEmulator
from support.windows import question, words_of


def test_live_sets_the_exposure_and_doubts_the_needle_of_last_time(
    app, open_window, wait, click, type_into, monkeypatch, tmp_path
):
    sent = []
    monkeypatch.setattr(FolderCamera, "set_exposure", lambda _, time: sent.append(time) or 0.00498)
    app.preferences.set("live/setup/Bench", {"needle": "22G"})
    live = open_window(LiveWorkspace).current
    camera = {"driver": "folder", "folder": str(tmp_path), "timeout": "200 ms"}
    rig = {"name": "Bench", "instruments": {"camera": camera}, "roles": {"camera": "camera"}}
    app.connection.connect_rig(check_rig(rig, source="camera"))
    wait(lambda: "Needle 22G" in live.readouts.caution.text())
    live.side_tabs.setCurrentIndex(0)
    assert live.exposure.exposure.isVisible() and not live.exposure.gain.isVisible()
    type_into(live.exposure.exposure, "5 ms")
    wait(lambda: live.exposure.exposure.text() == "4.98 ms")
    assert sent == [0.005]
    live.keeping.keep_button.click()
    assert "carried over: Needle 22G" in live.keeping.text.text() and live.keeping.job is None
    click(live.capture.record_button)
    assert "Needle 22G" in words_of(question(live)) and live.capture.recording is None
    click(question(live).buttons["They hold"])
    assert live.capture.recording is not None and not live.setup.carried.words
    click(live.capture.record_button)
    wait(lambda: live.capture.recording is None)


def test_live_sets_a_usb_cameras_exposure_and_keeps_it_through_a_refusal(
    app, open_window, wait, type_into, monkeypatch
):
    held = {}

    class Capture:
        """Like DirectShow, it takes whole powers of two, up to a second."""

        def set(self, code, value):
            if value <= 0:
                held[code] = round(value)
            return value <= 0

        def get(self, code):
            return held.get(code, 0)

        def read(self):
            time.sleep(0.02)
            return True, np.full((48, 64), 200, np.uint8)

        def isOpened(self):
            return True

        def release(self):
            held.clear()

    monkeypatch.setattr(cv2, "VideoCapture", lambda *_: Capture())
    live = open_window(LiveWorkspace).current
    rig = {"instruments": {"camera": {"driver": "opencv"}}, "roles": {"camera": "camera"}}
    app.connection.connect_rig(check_rig(rig, source="rig"))
    wait(lambda: live.pipeline)
    live.side_tabs.setCurrentIndex(0)
    field = live.exposure.numbers["exposure"]
    assert field.isVisible() and not live.exposure.exposure.isVisible()
    type_into(field, "-6,2")
    wait(lambda: field.text() == "-6", 20)
    type_into(field, "5")
    wait(lambda: "does not take" in field.error.text(), 20)
    app.connection.rig.camera.grab()
    assert held[cv2.CAP_PROP_EXPOSURE] == -6
    app.connection.close()


def test_live_sets_the_gain_of_a_visca_lens(app, open_window, wait, type_into):
    live, lens = open_window(LiveWorkspace).current, ViscaEmulator()
    with Cable(lens) as cable:
        rig = {"instruments": {"lens": {"driver": "visca", "port": cable.port}}, "roles": {"lens": "lens"}}
        app.connection.connect_rig(check_rig(rig, source="rig"))
        wait(lambda: live.pipeline)
        live.side_tabs.setCurrentIndex(0)
        assert live.exposure.steps["gain"].isVisible() and not live.exposure.exposure.isVisible()
        type_into(live.exposure.steps["gain"], "5")
        wait(lambda: lens.positions["gain"] == 5 and not lens.auto_exposure, 20)
        app.connection.close()
