import datetime

import cv2
import pytest
from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QApplication

from pendrop import calibration
from pendrop.calibration import Origin
from pendrop.calibration.storage import KINDS
from pendrop.gui.calibrate.guide import POINTS, PREPARE, RESULT
from pendrop.gui.calibrate.recipes import RECIPES
from pendrop.gui.calibrate.records import Records
from pendrop.gui.calibrate.workspace import CalibrateWorkspace
from pendrop.gui.widgets.pickers import Picker
from pendrop.vision.synthetic.render import Scene
from support import targets


@pytest.fixture
def page(open_window):
    return open_window(CalibrateWorkspace).workspaces["calibrate"]


@pytest.fixture
def begin(page, click, type_into):
    def begin_guide(key, **options):
        guide = page.guide(key)
        type_into(guide.origin["serial"], "S-1")
        click(guide.next_button)
        assert guide.step == POINTS
        for name, value in options.items():
            field = guide.options[name]
            field.pick(value) if isinstance(field, Picker) else type_into(field, value)
        return guide

    return begin_guide


@pytest.fixture
def calculate(click, wait):
    def press(guide):
        click(guide.next_button)
        wait(lambda: not (guide.bar.job and guide.bar.job.running))
        return guide.record

    return press


@pytest.fixture
def paste(click, wait):
    def paste_text(guide, text):
        QApplication.clipboard().setText(text)
        click(guide.points.paste_button)
        wait(lambda: not (guide.points.bar.job and guide.points.bar.job.running))

    return paste_text


def test_an_analogue_sensor_is_calibrated_from_its_signal(begin, paste, calculate):
    guide = begin("pressure", relative_uncertainty="0.01%", signal="4-20mA", span="0-40 MPaa")
    paste(guide, "".join(f"{p}\t{4.02 + 0.4 * p:.4f}\n" for p in (2, 10, 20, 30, 20, 10)))
    assert calculate(guide).apply(15.05e6).value == pytest.approx(15e6, abs=10)


def test_a_pressure_sensor_is_calibrated_saved_and_listed(page, begin, paste, calculate, click, wait):
    guide = begin("pressure")
    # The sensor reads 1% high, and 0.02 MPa more.
    rows = [f"{p}\t{1.01 * p + 0.02:.4f}".replace(".", ",") for p in (2, 10, 20, 30, 20, 10)]
    paste(guide, "\r\n".join(rows) + "\r\n")
    assert calculate(guide) is None
    assert "standard's uncertainty" in guide.options["relative_uncertainty"].error.text()

    guide.options["relative_uncertainty"].enter("0.01%")
    assert calculate(guide) and guide.step == RESULT
    assert sum(len(s.item.xData) for s in guide.result.plots[0].series if s.item.opts["symbol"]) == 6
    assert "Pressure sensor" in page.unfinished()
    click(guide.save_button)
    wait(lambda: page.records.table.rows)
    assert not page.unfinished() and not guide.save_button.isEnabled()
    assert calibration.load_record(guide.path).apply(15.17e6).value == pytest.approx(15e6, abs=10)
    (row,) = page.records.table.rows
    assert (row["serial"], row["status"]) == ("S-1", "current")
    page.app.preferences.set("data folder", "elsewhere")
    assert Records(page.app).folder() == guide.path.parent


def test_typed_points_and_their_mistakes(qtbot, begin, calculate):
    guide = begin("temperature", reference_uncertainty="0.02 C")
    grid = guide.points.grid
    grid.fill(1, 0, [["20", "20.1"], ["50", "5o.1"], ["80", "80.1"]])
    assert calculate(guide) is None
    assert guide.points.error.text().startswith("Row 2, column 'reading")

    grid.setCurrentCell(2, 1)
    qtbot.keyClick(grid, Qt.Key.Key_5)
    qtbot.keyClicks(grid.focusWidget(), "0.1")
    qtbot.keyClick(grid.focusWidget(), Qt.Key.Key_Return)
    QApplication.processEvents()
    assert calculate(guide).apply(333.25).value == pytest.approx(333.15)

    grid.units[1].pick("°F")
    assert guide.record is None and guide.step == POINTS


def test_a_table_keeps_its_own_units(begin, click, pick_file, wait, calculate, tmp_path):
    table = tmp_path / "Bad März.csv"
    # IEC 60751's table.
    text = "Bad\nBath (°F);R (ohm)\n32;100,000\n122;119,397\n212;138,506\n302;157,325\n392;175,856\n"
    table.write_text(text, encoding="cp1252")
    guide = begin("temperature", reference_uncertainty="0.02 K")
    click(guide.points.load_button)
    pick_file(table)
    wait(lambda: guide.points.file)
    assert calculate(guide).apply(130.897).value == pytest.approx(353.15, abs=0.01)
    assert guide.points.preview.item(6, 1).text() == "175,856"


CASES = {
    "ice-point": ({}, "0.12\n0.13\n0.11", lambda r: r.apply(273.27).value, 273.15),
    "cvd": (
        {"r0": "100 ohm", "low": "0 C", "high": "200 C", "uncertainty": "0.01 K"},
        "",
        lambda r: r.apply(138.5055).value,
        373.15,
    ),
    "its90": (
        {"rtpw": "25 ohm", "subrange": "TPW-Zn", "a": "0", "b": "0", "uncertainty": "0.002 K"},
        "",
        lambda r: r.apply(25 * 1.89279768).value,
        505.078,
    ),
    "densitometer": (
        {},
        "vacuum\t2600\t25\t0\nwater\t2700\t25\t0.101325",
        lambda r: r.apply(2700e-6, 298.15, 101325).value,
        997.05,
    ),
    "pump": (
        {"temperature": "20 C"},
        "1\t0.9972\n2\t1.9943\n5\t4.9858",
        lambda r: r.fit.values[0],
        1.0,
    ),
    "chromatograph": (
        {"components": "CO2, C14", "amounts": "x", "mixture_uncertainty": "0.5%"},
        "300\t100\t0.9\n600\t200\t0.9\n150\t50\t0.9",
        lambda r: r.fit.values[0],
        1 / 3,
    ),
    "check-tension": (
        {"temperature": "25 C"},
        "File\tStatus\tTension (mN/m)\tu Tension (mN/m)\na\tok\t71.9\t0.2\nb\tok\t72.1\t0.2",
        lambda r: r.passed,
        True,
    ),
    "check-vapor-pressure": ({"tolerance": "1%"}, "water\t100\t0.11", lambda r: r.passed, False),
}


@pytest.mark.parametrize("key", CASES)
def test_each_kind_gives_its_known_answer(key, begin, paste, calculate):
    options, points, answer, expected = CASES[key]
    guide = begin(key, **options)
    if points:
        paste(guide, points)
    assert calculate(guide), guide.points.error.text() if points else guide.error.text()
    assert answer(guide.record) == pytest.approx(expected, rel=5e-5)


def test_every_kind_of_record_has_a_guide():
    assert {kind for recipe in RECIPES for kind in recipe.record_kinds} == set(KINDS)


def test_readings_and_pictures_are_taken_from_the_rig(page, connect, click, wait, calculate):
    virtual = connect().virtual
    guide = page.guide("pressure")
    click(guide.next_button)
    assert guide.step == PREPARE and guide.origin["serial"].error.isVisible()
    click(guide.ask_button)
    wait(guide.origin["serial"].text)
    assert guide.origin["serial"].text() == str(virtual.emulators["transducer"].serial_number)
    click(guide.next_button)
    click(guide.points.take_button)
    wait(guide.points.grid.last_row)
    megapascals = float(guide.points.grid.cell(1, 1))
    assert megapascals * 1e6 == pytest.approx(virtual.cell.pressure, rel=0.01)
    guide.points.grid.units[1].pick("barg")
    assert float(guide.points.grid.cell(1, 1)) == pytest.approx(10 * megapascals - 1.01325, abs=1e-4)
    virtual.emulators["transducer"].pressure = 8e6
    for rows, is_doubted in ((2, False), (3, True)):
        wait(guide.points.take_button.isEnabled)
        click(guide.points.take_button)
        wait(lambda rows=rows: guide.points.grid.last_row() == rows)
        assert ("may be stuck" in guide.points.error.text()) == is_doubted

    guide = page.guide("optics")
    guide.origin["serial"].enter("camera")
    click(guide.next_button)
    click(guide.targets.camera_buttons["needle"])
    wait(lambda: guide.targets.pictures["needle"])
    assert calculate(guide) is None and "Nothing gives the scale" in guide.targets.error.text()
    guide.targets.sizes["needle"].enter("1.588 mm")
    assert calculate(guide).scale_from == "needle"
    assert guide.record.origin.note.startswith("SIMULATED") and guide.result.property("simulated")
    guide.result.show_record(
        guide.record.model_copy(update={"origin": Origin(serial="1", note="SIMULATED bath")})
    )
    assert not guide.result.property("simulated")


def test_a_gauge_cell_in_an_absolute_column_is_refused(begin, calculate):
    guide = begin("pressure", relative_uncertainty="0.01%")
    guide.points.grid.fill(1, 0, [["1", "1"], ["20 barg", "2"], ["3", "3"]])
    assert calculate(guide) is None
    assert "Row 2: barg in a column of MPaa" in guide.points.error.text()


def test_the_optics_are_calibrated_on_a_ball(begin, click, pick_file, wait, calculate, type_into, tmp_path):
    scene = Scene(needle_diameter=1e-3, pixel_size=1.5e-5, size=(320, 300))
    cv2.imwrite(str(tmp_path / "ball.png"), targets.ball(scene, 3.175e-3))
    guide = begin("optics")
    click(guide.targets.file_buttons["ball"])
    pick_file(tmp_path / "ball.png")
    wait(lambda: guide.targets.view.image)
    type_into(guide.targets.sizes["ball"], "3.175 +- 0.001 mm")
    assert calculate(guide).fit.values[0] == pytest.approx(1.5e-5, rel=5e-4)
    assert guide.result.plots[0].isVisible()


def test_records_are_listed_by_how_soon_they_fall_due(page, click, wait, tmp_path, monkeypatch):
    monkeypatch.setattr(calibration.storage, "_plot", lambda *_: b"")
    for serial, age in (("fresh", 1), ("fresh", 500), ("soon", 350), ("late", 400)):
        origin = calibration.Origin(serial=serial, date=datetime.date.today() - datetime.timedelta(age))
        record = calibration.ThermometerCorrection.from_ice_point([273.2, 273.3], origin=origin)
        path = calibration.save_record(record, tmp_path)
    (tmp_path / "changed.toml").write_bytes(path.read_bytes().replace(b"273.2", b"273.4"))
    page.open_paths([path])
    wait(lambda: page.records.table.rows)
    listed = [(row["serial"], row["status"]) for row in page.records.table.rows]
    assert listed == [
        ("late", "overdue"),
        ("soon", "due soon"),
        ("fresh", "current"),
        ("fresh", "superseded"),
    ]
    assert "changed.toml was changed" in page.records.problems.text()
    assert page.list.item(0).text() == "Records: 2 to renew"
    click(page.records.again_button)
    assert page.guides["temperature"].origin["serial"].text() == "late"


def test_a_record_falls_due_some_months_after_its_date(page, begin, type_into, paste, calculate):
    origin = page.guide("pressure").origin
    type_into(origin["due"], "6fortnights")
    assert "like 90days" in origin["due"].error.text()
    type_into(origin["due"], "6months")
    type_into(origin["date"], "2025-01-01")
    guide = begin("pressure", relative_uncertainty="0.01%")
    paste(guide, "".join(f"{p}\t{1.01 * p:.4f}\n" for p in (2, 10, 20, 30, 20, 10)))
    assert calculate(guide).origin.due == datetime.date(2025, 7, 3)


def test_a_misspelt_liquid_is_marked(begin):
    assert "did you mean water" in begin("pump", fluid="watr").options["fluid"].error.text()
