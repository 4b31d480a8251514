import base64
import csv
import json
import shutil
from html.parser import HTMLParser

import openpyxl
import pytest

from pendrop.core import InputError
from pendrop.core.messages import Message
from pendrop.experiment.report import write_export, write_report
from pendrop.experiment.report.blocks import Subject
from pendrop.experiment.report.record_sections import warning_lines
from pendrop.experiment.results import analyse, exclude
from pendrop.experiment.store.records import GIVEN_UP
from support.stored_runs import DICKSON, add_ageing, add_bubble_point, add_leak, add_point, new_run, state

TITLE = "=1+1 <script>$\\x{{7*7}}$"


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.texts = [], [], []
        self.feed(path.read_text(encoding="utf-8"))
        self.text = " ".join(self.texts).replace("\u00a0", " ")

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.texts.append(data)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    with new_run(tmp_path_factory.mktemp("run"), title=TITLE) as run:
        add_point(run, 1, DICKSON[0], factors=(1.0, 0.9))
        add_point(run, 2, DICKSON[1], phases=())
        add_ageing(run, 3)
        add_leak(run, 4, 2.0)
        add_bubble_point(run, 5, 5e6)
        run.begin_point(6, temperature=344.3, pressure=13e6)
        run.end_point(6, "skipped", TITLE)
        run.log(state(run.now(), 1e5))
        run.event("over-pressure", level="alarm")
    analyse(run)
    exclude(run, ["1.2"], "dust")
    return run


def test_the_page_is_whole_and_needs_no_other_file(run):
    page, analysis = Page(write_report(run)), analyse(run)
    assert all(link.startswith(("data:", "#")) for link in page.links)
    assert "script" not in page.tags
    first, second, ageing, leak, bubble, _ = analysis.points
    for words in (
        TITLE,
        first.tension.format(1e-3),
        first.predicted_tension.format(1e-3),
        second.tension.format(1e-3),
        ageing.ageing.equilibrium.format(1e-3),
        leak.leak.rate.format(1e6 / 3600),
        bubble.pressure.format(1e6),
        "Excluded, 1.2: dust",
        "over-pressure",
        "not finished",
        "Changes from analysis 1",
        "W. Gao",
        "J. Gross",
    ):
        assert words in page.text
    assert "Z. Duan" not in page.text
    figures = [base64.b64decode(link.split(",")[1]) for link in page.links if "svg+xml" in link[:30]]
    # Tension, densities, smoothing, ageing, sweep, leak and history.
    assert len(figures) == 7
    assert all(b"Simulated data" in figure for figure in figures)
    assert page.tags.count("image") == 4


def test_a_real_run_that_has_only_begun(tmp_path):
    with new_run(tmp_path, simulated=False) as run:
        assert "0 points" in Page(write_report(run)).text
        for number, kind in enumerate(("tension", "ageing", "leak", "bubble_point"), 1):
            run.begin_point(number, kind=kind)
        text = Page(write_report(run)).text
    assert "Points 1, 2, 3, 4: the point was not finished" in text and "failed" not in text
    assert "simulated." not in text.casefold()


def test_a_lost_frame_costs_only_its_picture(tmp_path):
    with new_run(tmp_path) as run:
        add_point(run, 1, DICKSON[0])
    tension = analyse(run).points[0].tension
    shutil.move(tmp_path / "frames", tmp_path / "elsewhere")
    text = Page(write_report(run)).text
    assert "No picture of drop 1.1" in text
    assert tension.format(1e-3) in text


def test_the_three_formats_agree(run, tmp_path):
    with write_export(run, tmp_path / "a.csv").open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    content = json.loads(write_export(run, tmp_path / "a.json").read_text(encoding="utf-8"))
    book = openpyxl.load_workbook(write_export(run, tmp_path / "a.xlsx"))
    header, *cells = book["points"].values
    sheet = [dict(zip(header, row, strict=True)) for row in cells]
    for table in (rows, content["points"], sheet):
        assert [row["status"] for row in table] == ["ok"] * 5 + ["skipped"]
        assert [row["density_source"] for row in table[:2]] == ["densitometer", "PC-SAFT"]
        for name, value in {
            "temperature_K": 344.3,
            "pressure_MPa": 7.612,
            "tension_mN_m": 6.65,
            "delta_rho_kg_m3": 548.1,
        }.items():
            assert float(table[0][name]) == pytest.approx(value, rel=0.002)
        assert 0.01 < float(table[0]["tension_uncertainty_mN_m"]) < 0.05
        assert float(table[3]["leak_MPa_h"]) == pytest.approx(0.0072, rel=0.1)
        assert float(table[4]["bubble_pressure_MPa"]) == pytest.approx(5.0, abs=0.01)
        assert all(row["simulated"] in (True, "true") for row in table)
    assert set(book.sheetnames) == set(content) >= {"about", "drops", "budget", "samples", "events"}
    assert (rows[5]["messages"], sheet[5]["messages"]) == ("'" + TITLE, TITLE)


def test_raw_readings_are_exported_on_request(run, tmp_path):
    path = write_export(run, tmp_path / "raw.json", table="Readings")
    last = json.loads(path.read_text(encoding="utf-8"))["readings"][-2]
    assert (last["time"], last["value"], last["unit"]) == ("2025-06-15T15:06:40.000Z", 1e5, "Pa")
    with pytest.raises(InputError, match="choose from points"):
        write_export(run, tmp_path / "b.csv", table="everything")


def test_a_single_densitometers_readings_are_shown(tmp_path):
    with new_run(tmp_path) as run:
        add_point(run, 1, DICKSON[0], phases=("light",))
    text = Page(write_report(run)).text
    assert "Partly measured densities" in text and "163.00 ± 0.50" in text and "only one phase's" in text


def test_every_message_of_a_run_has_a_code(run):
    points = analyse(run).points
    results = [*points, *(drop for point in points for drop in point.drops)]
    codes = {text.code for result in results for text in (*result.messages, *result.notes)}
    assert {"excluded", "RunNote"} <= codes and "" not in codes


def test_an_event_that_tells_of_a_points_note_is_listed_once(tmp_path):
    with new_run(tmp_path) as run:
        for number in (1, 2):
            run.begin_point(number, temperature=344.3, pressure=13e6)
        run.note(1, Message("unsettled", "no equilibrium (yet): wait"))
        run.event(Message("unsettled", "in other words: wait"), level="warning", point=1)
        run.end_point(1, "failed", "the drop fell")
        run.event(Message(GIVEN_UP, "point 1: it fell, in other words"), level="warning", point=1)
        run.event(Message("smaller-drop", "once before, the drop fell"), level="warning", point=1)
        run.event(Message("unsettled", "another point must wait"), level="warning", point=2)
        run.end_point(2, "skipped")
    lines = warning_lines(Subject(run, analyse(run)))
    assert [line.partition(" at ")[0] for line in lines if "fell" in line or "wait" in line] == [
        "Point 1: no equilibrium (yet): wait",
        "Point 1: the drop fell",
        "Warning",
        "Warning",
    ]
