import re
import threading

import cv2
import numpy as np
import pytest
from PyQt6.QtWidgets import QComboBox

from pendrop.core import units
from pendrop.experiment import results
from pendrop.experiment.live.meter import LiveMeter
from pendrop.experiment.store import Run
from pendrop.gui.live.charts import History
from pendrop.gui.live.workspace import LiveWorkspace
from pendrop.gui.widgets import FileField, dialogs
from pendrop.instrument import DosingPump
from pendrop.vision import measure_drop, read_image
from pendrop.vision.synthetic.known_drop import known_drop
from pendrop.vision.synthetic.render import Scene, render


@pytest.fixture
def window(open_window):
    return open_window(LiveWorkspace)


@pytest.fixture
def live(app, window, click, wait):
    """The workspace, after the one click that connects the virtual rig."""
    live = window.workspaces["live"]
    click(live.empty.buttons["Try the virtual rig"])
    wait(lambda: live.pipeline and live.pipeline.meter)
    app.connection.virtual.clock.fastest = 500
    return live


@pytest.fixture
def make_drop(live, click, wait):
    def make():
        click(live.controls.make_button)
        wait(lambda: not live.controls.doing)
        assert "Made a drop" in live.controls.dosing.text.text()
        wait(lambda: live.readouts.tension_shown and live.meters.meters["size"].reading.text() > "0.5")

    return make


def shown(readout):
    return float(readout.number.text().split()[0])


def test_connect_make_a_drop_and_read_its_tension(app, live, make_drop, wait):
    wait(lambda: "No drop found" in live.camera.view.notice)
    make_drop()
    virtual = app.connection.virtual
    virtual.clock.sleep(90)  # A fresh surface has a higher tension.
    wait(lambda: shown(live.readouts.tension) == pytest.approx(virtual.state().tension * 1e3, rel=0.005))
    assert "±" in live.readouts.tension.number.text() and "densitometer" in live.readouts.basis.text()
    assert shown(live.readouts.pressure) == pytest.approx(8, abs=0.02)
    assert live.meters.meters["focus"].advice.text() == "Sharp"
    wait(
        lambda: (
            live.camera.view.tracing is not None and live.charts.plots["γ"].series[0].item.yData is not None
        )
    )
    app.units.choose(units.TEMPERATURE, "°F")
    wait(lambda: shown(live.readouts.temperature) == pytest.approx(160, abs=0.5))


def test_dispense_withdraw_and_hold_the_volume(app, window, live, make_drop, click, type_into, wait):
    controls, drop = live.controls, app.connection.virtual.drop
    make_drop()
    type_into(controls.volume, "300 nL")
    for each, change in ((controls.withdraw_button, -3e-10), (controls.dispense_button, 3e-10)):
        before = drop.volume
        click(each)
        wait(lambda: not controls.doing)
        assert drop.volume - before == pytest.approx(change, rel=0.2)
    click(controls.hold_button)
    held, clock = drop.volume, app.connection.virtual.clock
    began = clock.now()
    wait(lambda: clock.now() > began + 20)
    with clock.standing():
        drop.volume *= 0.8
    wait(lambda: drop.volume > 0.95 * held)
    click(window.stop_button)
    wait(lambda: not controls.doing)
    assert not controls.hold_button.isChecked()


def test_set_points_are_checked_and_reached(app, live, click, type_into, wait):
    controls, virtual = live.controls, app.connection.virtual
    type_into(controls.pressure, "60 MPa")
    click(controls.pressure_button)
    assert "limit of 50 MPa" in controls.pressure.error.text() and not controls.doing
    type_into(controls.pressure, "83 bar")
    type_into(controls.temperature, "162 F")
    click(controls.pressure_button)
    click(controls.temperature_button)
    wait(lambda: not controls.doing)
    assert virtual.cell.pressure == pytest.approx(8.3e6, rel=0.01)
    assert virtual.cell.heater.set_point == pytest.approx(345.37, abs=0.01)


def test_an_unplugged_sensor_looks_stale_and_recovers(app, window, live, click, wait):
    virtual, readout = app.connection.virtual, live.readouts.pressure
    wait(lambda: readout.number.text() != "–")
    virtual.cables["transducer"].unplug()
    wait(lambda: readout.stale and "STALE" in readout.flag.text())
    wait(lambda: "transducer" in window.status.health.text() and not live.readouts.temperature.stale)
    run = threading.Thread(target=virtual.clock.sleep, args=(20,))
    run.start()
    wait(lambda: "transducer" in window.alarm_bar.text.text() and not run.is_alive())
    click(live.controls.dispense_button)
    wait(lambda: not live.controls.doing)
    assert virtual.drop.volume == 0
    virtual.cables["transducer"].replug()
    wait(lambda: not readout.stale and "back to normal" in window.alarm_bar.text.text())
    click(window.alarm_bar.acknowledge)
    assert window.alarm_bar.isHidden() and not app.connection.supervisor.alarms


def test_a_stuck_fit_holds_up_neither_the_picture_nor_stop(
    app, window, live, make_drop, click, wait, monkeypatch
):
    make_drop()
    released, rig = threading.Event(), app.connection.rig
    monkeypatch.setattr(LiveMeter, "measure", lambda *_, **__: released.wait(90) and None)
    try:
        rig.pressure_pump.hold_pressure(8e6)
        click(window.stop_button)
        wait(lambda: app.connection.virtual.emulators["gas_pump"].pumps["A"].state == "stopped")
        wait(lambda: live.readouts.tension.stale)
        picture = live.camera.view.image
        wait(lambda: live.camera.view.image is not picture)
        assert live.camera.view.tracing is None and live.readouts.tension_shown is None
    finally:
        live.shut_down()
        released.set()


@pytest.mark.parametrize("stuck", ["pump", "fit"])
def test_a_dose_that_was_held_up_does_not_start_after_stop(
    app, window, live, click, wait, monkeypatch, stuck
):
    reached, released = threading.Event(), threading.Event()
    owner, name = (DosingPump, "_unless_stopped") if stuck == "pump" else (LiveMeter, "measure")
    original = getattr(owner, name)

    def held_up(*arguments, **options):
        if threading.current_thread().name == "job":
            reached.set()
            released.wait(60)
        return original(*arguments, **options)

    monkeypatch.setattr(owner, name, held_up)
    click(live.controls.make_button)
    wait(reached.is_set)
    click(window.stop_button)
    wait(lambda: app.connection.rig.dosing_pump._stops)
    released.set()
    wait(lambda: not live.controls.doing)
    assert app.connection.virtual.emulators["syringe"].plunger.starts == 0
    assert live.controls.dosing.text.text() == "Stopped"


def test_no_tension_ignores_a_wrong_field(qtbot, live, make_drop, click, type_into, wait):
    make_drop()
    field = live.setup.fields["delta_rho"]
    type_into(field, "530")
    qtbot.keyClicks(field.edit, " k")  # Typing takes the error away, and not the mistake.
    assert not field.error.text() and live.pipeline.state.densities is None
    wait(lambda: live.pipeline.fitted and live.readouts.tension.number.text() == "–")
    click(live.capture.snapshot_button)
    wait(lambda: live.capture.saved)
    assert not (live.capture.saved.parent / "fits").exists()


def test_the_valves_position_is_remembered_for_each_rig(live):
    live.controls.load("one rig")
    live.controls.valve.enter("B")
    live.controls.load("another")
    assert live.controls.valve.text() == "A"
    live.controls.load("one rig")
    assert live.controls.valve.text() == "B"


def test_a_snapshot_and_a_recording_give_the_live_tension_again(app, live, make_drop, click, type_into, wait):
    make_drop()
    virtual, capture = app.connection.virtual, live.capture
    virtual.clock.sleep(90)
    truth = virtual.state()
    wait(lambda: live.readouts.tension_shown.value == pytest.approx(truth.tension, rel=0.005))
    click(capture.snapshot_button)
    wait(lambda: capture.saved)
    again = measure_drop(read_image(capture.saved), needle_diameter=0.718e-3).tension(
        truth.heavy - truth.light
    )
    assert again.value == pytest.approx(truth.tension, rel=0.005)
    type_into(live.setup.interval, "0.1 s")
    click(capture.record_button)
    wait(lambda: re.search(r" ([3-9]|\d\d+) pictures", capture.text.text()))
    click(capture.record_button)
    wait(lambda: capture.recording is None)
    (point,) = results.analyse(Run(capture.saved)).points
    assert Run(capture.saved).simulated and len(point.drops) >= 3
    assert point.tension.value == pytest.approx(truth.tension, rel=0.005)


def test_a_camera_alone_is_a_bench_tensiometer(app, window, click, type_into, wait, tmp_path):
    scene = Scene(needle_diameter=1.65e-3, pixel_size=1.8e-5, size=(360, 440), needle_tip=(0.5, 0.2))
    water = known_drop(tension=0.07197, delta_rho=995.9, rim_diameter=1.65e-3, worthington=0.6)
    video = cv2.VideoWriter(
        str(tmp_path / "water.avi"), cv2.VideoWriter.fourcc(*"FFV1"), 10, scene.size, False
    )
    for seed in range(3):
        video.write(render(scene, water, seed=seed))
    video.release()
    live = window.workspaces["live"]
    click(live.empty.buttons["Use a camera only…"])
    question = window.findChild(dialogs.Question)
    question.findChild(QComboBox).setCurrentText("Video file")
    which = next(each for each in question.findChildren(FileField) if each.isVisible())
    click(question.buttons["Connect"])
    assert which.error.isVisible()
    which.enter(str(tmp_path / "water.avi"))
    click(question.buttons["Connect"])
    wait(lambda: "needle" in live.camera.view.notice)
    fields, tension = live.setup.fields, live.readouts.tension
    assert fields["needle"].isVisible()
    type_into(fields["needle"], "1.65 mm")
    wait(lambda: tension.unit.text() == "cm³/s²")
    type_into(fields["drop"], "watr")
    wait(lambda: tension.number.text() == "–")
    assert "water" in fields["drop"].error.text()
    type_into(fields["drop"], "water")
    assert not fields["pressure"].text()
    type_into(fields["temperature"], "25 C")
    type_into(fields["pressure"], "1 atm")
    wait(lambda: live.readouts.tension_shown)
    assert (
        shown(tension) == pytest.approx(71.97, rel=0.005) and live.readouts.temperature.flag.text() == "typed"
    )


def test_the_history_keeps_its_size_and_its_spikes():
    history = History(capacity=2000)
    size = history._rows.nbytes
    for second in range(7000):
        history.add(second, {"P": 99.0 if second == 6500 else 1.0})
    rows = history.since(5000)
    assert history._rows.nbytes == size and len(rows) <= 400
    assert (rows[0, 0], rows[-1, 0], np.nanmax(rows[:, 1:])) == (5000, 6999, 99)
