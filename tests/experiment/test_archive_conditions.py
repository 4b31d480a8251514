import os
import time
from datetime import datetime
from pathlib import Path

import pytest
from PIL import ExifTags, Image

from pendrop.core import InputError
from pendrop.experiment.archive import Batch, BatchSettings, FluidSettings, analyse_series
from support.recordings import NEEDLE, still

STAMPED = ["20240325_235950.png", "20240326_000010.png"]


@pytest.fixture
def join(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def batch(table, names, encoding="utf-8", exif=b"", **settings):
        for name in names:
            Path(name).parent.mkdir(exist_ok=True)
            Image.fromarray(still()).save(name, exif=exif)
        Path("log.csv").write_text(table, encoding=encoding, errors="replace")
        return Batch(names, BatchSettings(needle_diameter=NEEDLE, conditions=Path("log.csv"), **settings))

    return batch


@pytest.fixture
def in_new_york():
    if not hasattr(time, "tzset"):
        pytest.skip("a process cannot choose its time zone here")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("TZ", "EST5EDT,M3.2.0,M11.1.0")
        time.tzset()
        yield
    time.tzset()


def temperatures(batch):
    return [frame.state.temperature and frame.state.temperature.value for frame in batch.frames()]


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["A/007.PNG", "b\\007.png", "é.png"], [301, 302, 303]),
        (["D:\\old\\a\\007.png", "/mnt/b/007.png", "e\u0301"], [301, 302, 303]),
        (["a", "b", "b/é.png"], [301, 302, 303]),
        (["a/7", "c/007.png", "gone.png"], [301, None, None]),
        (["007.png", "é.png", "é.png"], [None, None, None]),
    ],
)
def test_by_name(join, cells, expected):
    rows = "".join(f"{cell},{301 + row}\n" for row, cell in enumerate(cells))
    assert temperatures(join("File name,T (K)\n" + rows, ["a/007.png", "b/007.png", "b/é.png"])) == expected


def test_what_does_not_match_is_listed(join):
    batch = join("picture;Δρ (g/cm3)\n1.png;0,997\n3.png;0,9", ["1.png", "2.png"])
    row, picture = batch.notices
    assert "line 3: '3.png'" in row
    assert picture.startswith("2.png: ")
    found, lost = batch.results()
    assert found.tension.value == pytest.approx(0.06, rel=2e-3)
    assert (lost.status, lost.tension, lost.drop is None) == ("failed", None, False)


def test_each_row_has_its_own_fluids_or_densities(join):
    table = """file,T (C),P (bar),drop,ambient,rho heavy (kg/m3),rho light (kg/m3),u(rho heavy) (kg/m3)
        1,25,1.013,water,air,,,
        2,60,1.013,water,,,,
        3,,,,,900,100,4
        4,71,300,n-decane,CO2,,,
        5,25,1,unobtainium,air,,,"""
    batch = join(table, [f"{n}.png" for n in range(1, 6)], fluids=FluidSettings(ambient="air"))
    cold, warm, typed, miscible, unknown = batch.results()
    # Water at one atmosphere is 997.05 and 983.20 kg/m³ by IAPWS-95.
    assert [each.delta_rho.value for each in (cold, warm, typed)] == pytest.approx(
        [995.9, 982.2, 800], abs=0.15
    )
    assert typed.delta_rho.uncertainty == pytest.approx(4, rel=0.01)
    assert (warm.row()["temperature_K"], warm.row()["pressure_MPa"]) == pytest.approx((333.15, 0.1013))
    assert "miscible" in miscible.messages[0]
    assert "unobtainium" in unknown.messages[0]


@pytest.mark.parametrize(
    "table",
    [
        "Timestamp,T (K)\n3/25/2024 11:59:40 PM,300\n3/26/2024 12:00:20 AM,300.4",
        "Datum;Uhrzeit;Temperatur [K]\n25.03.2024;23:59:40;300\n26.03.2024;00:00:20;300,4",
        "Date/Time\tT/K\n2024-03-26 00:00:20\t300.4\n2024-03-25 23:59:40\t300",
        "Time,T (K)\n23:59:40,300\n00:00:20,300.4",
        "t (s),T (K)\n-10,300\n30,300.4",
        "Source,t (s),T (K)\nPt100,-10,300\nPt100,30,300.4",
        "Date,Elapsed,T_cell (K)\n2024-03-25,0:00:00,300.1\n2024-03-26,0:00:40,300.5",
        "Elapsed,T (K)\n0:00:00,300.1\n0:00:40,300.5",
    ],
)
def test_by_time(join, table):
    assert temperatures(join(table, STAMPED)) == pytest.approx([300.1, 300.3])


def test_a_log_is_not_stretched_over_gaps_or_beyond_its_ends(join):
    table = "time (s),T (K)\n0,300\n1,300\n2,300\n3,310\n20,320\n21,320"
    batch = join(table, [f"{n}.png" for n in range(11)], frame_rate=0.4)
    assert temperatures(batch) == [300, 305, *[None] * 6, 320, None, None]
    assert "across a step" in list(batch.frames())[1].state.warnings[0]
    assert ["no rows" in batch.notices[0], "outside" in batch.notices[-1]] == [True, True]


def test_a_drop_that_lives_through_several_states_is_flagged(join):
    batch = join("t (s),P (bar)\n0,10\n1,20", ["a.png", "b.png"], frame_rate=1.0, delta_rho=997.0)
    assert batch.conditions_summary == "log.csv is joined by time, and gives: pressure"
    assert "conditions changed" in analyse_series(batch.results())[0].drops[0].warnings[-1]


def test_clocks(join):
    table = "time,T (K)\n2024-03-26 00:59:40,300\n2024-03-26 01:00:20,300.4"
    assert temperatures(join(table, STAMPED)) == [None, None]
    assert temperatures(join(table, STAMPED, clock_offset=3600)) == pytest.approx([300.1, 300.3])
    one = datetime(2024, 3, 26, 1).timestamp()
    assert temperatures(join(table, ["a.png", "b.png"], start=one, frame_rate=0.1)) == pytest.approx(
        [300.2, 300.3]
    )
    assert "`times` to modified" in join(table, ["a.png"]).notices[0]
    os.utime("a.png", (one, one))
    settings = BatchSettings(needle_diameter=NEEDLE, conditions=Path("log.csv"), times="modified")
    assert temperatures(Batch(["a.png"], settings)) == pytest.approx([300.2])


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("time,T (K)\n03/04/2024 10:00,300", r"line 2.*dd/mm/yyyy"),
        ("time,T (K)\n3/25/2024 10:00,300\n3/25/2024 10:00,301\n3/25/2024 10:01,302", "seconds"),
        ("time (s),T (K)\n1,300\n3,300\n2,300", "line 4.*backwards"),
        ("time,T (K)\n00:00:00,300\n23:59:59,301", "midnight, or the first frame"),
        ("elapsed,T (K)\n0:00,300\n0:30,301", "minutes and seconds"),
        ("date,time (UTC+5.5),T (K)\n2024-03-25,23:59:50,300", "UTC\\+05:30"),
        ("date,time,T (K)\n2024-03-25,10:00+02:00,300\n2024-03-25,11:00+01:00,300", "several zones"),
        ("file,T_bath (C)\na,30", r"is 'T_bath .C.' the temperature"),
        ("date,T (K)\n2024-03-25,300", "times of day"),
        ("sample,T (K)\n1,300", "to join it by"),
        ("file,remark\na,b", "no conditions"),
        ("file,T\na,300", "no unit"),
        ("file,P (bar)\na,-3", "above zero"),
    ],
)
def test_refusals(join, table, cause):
    with pytest.raises(InputError, match=cause):
        join(table, STAMPED)


@pytest.mark.parametrize(
    "table",
    ["Folder,File,T (K)\na,1.png,301\nb,1,302", "Path,File,T (K)\nD:\\a\\1.png,1.png,301\nD:\\b,1.png,302"],
)
def test_the_folder_may_have_a_column_of_its_own(join, table):
    batch = join(table, ["a/1.png", "b/1.png"])
    assert (temperatures(batch), batch.notices) == ([301, 302], [])


def test_a_whole_path_is_not_silently_taken_for_another_folders_file(join):
    table = "file,T (K)\nD:\\old\\run1\\1.png,301"
    assert temperatures(join(table, ["run1/1.png", "run2/1.png"])) == [301, None]
    assert "the folders differ" in join(table, ["run2/1.png"]).notices[0]


def test_rows_about_other_pictures_are_not_joined_by_their_times(join):
    batch = join("file,time,T (K)\nx.png,2024-03-25 23:59:40,300\ny.png,2024-03-26 00:00:20,300.4", STAMPED)
    assert temperatures(batch) == [None, None]


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1251", ["капля_1", "пузырь"]),
        ("cp1250", ["łza", "kapička"]),
        ("cp1253", ["σταγόνα", "νερό"]),
        ("cp932", ["液滴1", "表面"]),
        ("gbk", ["液滴1", "表面"]),
        ("cp949", ["방울", "기포"]),
        ("mac_roman", ["Öl", "goutte_é"]),
        ("cp1252", ["Öl", "goutte_é"]),
    ],
)
def test_the_pictures_names_tell_a_tables_code_page(join, encoding, names):
    files = [f"{name}.png" for name in names]
    batch = join(f"file;T (K)\n{files[0]};301\n{files[1]};302", files, encoding)
    assert temperatures(batch) == [301, 302]


def test_names_that_the_code_page_has_lost(join):
    assert "CSV UTF-8" in join("file;T (K)\nкапля.png;301", ["капля.png"], "cp1252").notices[0]


@pytest.mark.parametrize(
    "table",
    [
        "Date,Time (UTC),T (K)\n2024-03-26,03:59:40,300\n2024-03-26,04:00:20,300.4",
        "Date (UTC),Time,T (K)\n2024-03-26,03:59:40,300\n2024-03-26,04:00:20,300.4",
        "Date,Time,T (K)\n2024-03-26,04:59:40+01:00,300\n2024-03-26,05:00:20+01:00,300.4",
        "Time (UTC),T (K)\n03:59:40,300\n04:00:20,300.4",
        "Time (UTC \u2212 5),T (K)\n2024-03-25 22:59:40,300\n2024-03-25 23:00:20,300.4",
        "Timestamp (UTC),T (K)\n45377.166435185,300\n45377.166898148,300.4",
    ],
)
def test_a_tables_time_zone_counts_wherever_it_stands(join, in_new_york, table):
    batch = join(table, STAMPED)
    assert temperatures(batch) == pytest.approx([300.1, 300.3])
    assert "this computer's (UTC-04:00)" in batch.notices[0]


def test_a_cameras_zone_against_a_log_without_one(join, in_new_york):
    exif, tag = Image.Exif(), ExifTags.Base
    exif[ExifTags.IFD.Exif] = {tag.DateTimeOriginal: "2024:03:26 12:00:00", tag.OffsetTimeOriginal: "+09:00"}
    table = "time,T (K)\n2024-03-25 23:00:00,300\n2024-03-26 12:00:00,310"
    assert "pictures' times have a time zone" in join(table, ["a.jpg"], exif=exif).notices[0]
    batch = join(table.replace("time", "time (UTC+9)"), ["a.jpg"], exif=exif)
    assert (temperatures(batch), batch.notices) == ([310], [])
    assert "`times` to name" in join(table, ["20240101_120000.jpg"], exif=exif).notices[1]


def test_the_night_in_which_summer_time_ends(join, in_new_york):
    clocks = ["00:30", "01:00", "01:30", "01:00", "01:30", "02:00", "02:30"]
    table = "time,T (K)\n" + "".join(f"2024-11-03 {at},{300 + row / 10}\n" for row, at in enumerate(clocks))
    names = ["20241103_004500.png", "20241103_011500.png", "20241103_021500.png"]
    batch = join(table, names, series=True)
    assert temperatures(batch) == pytest.approx([300.05, None, 300.55])
    assert ["an hour off" in batch.notices[0], "twice" in batch.notices[1]] == [True, True]
    assert temperatures(join(table, ["20241103_061500Z.png"])) == pytest.approx([300.35])


@pytest.mark.parametrize("by_time", [True, False])
def test_that_night_in_a_log_with_a_row_for_each_reading(join, in_new_york, by_time):
    clocks = ["00:30", "01:00", "01:30", "01:00", "01:30", "02:00", "02:30"]
    warmth = [f"2024-11-03 {at},Temperature,{300 + row / 10},K\n" for row, at in enumerate(clocks)]
    pressure = [f"2024-11-03 {at},Pressure,5,MPa\n" for at in clocks]
    lines = map("".join, zip(warmth, pressure, strict=True)) if by_time else warmth + pressure
    table, names = "time,tag,value,unit\n" + "".join(lines), ["20241103_051500Z.png", "20241103_061500Z.png"]
    assert temperatures(join(table, names)) == pytest.approx([300.15, 300.35])


def test_times_of_day_are_put_on_the_only_day_that_they_fit(join):
    table = "time,T (K)\n09:00:00,300\n11:00:00,300.4"
    names = ["20240325_160000.png", "20240326_100000.png"]
    assert temperatures(join(table, names)) == pytest.approx([None, 300.2])
    with pytest.raises(InputError, match="add a column `date`"):
        join(table, [*names, "20240325_103000.png"])


def test_a_long_silence_among_few_rows_is_a_gap(join):
    assert temperatures(join("t (s),T (K)\n0,300\n1,300\n999,300", ["a.png", "b.png"], frame_rate=0.01)) == [
        300,
        None,
    ]


def test_a_change_of_fluid_between_rows_is_flagged(join):
    batch = join("t (s),ambient\n0,air\n2,CO2", ["a.png", "b.png"], frame_rate=1.0)
    assert [len(frame.state.warnings) for frame in batch.frames()] == [0, 1]


def test_a_missing_picture_under_a_stated_rate_is_noticed(join):
    table = "t (s),T (K)\n0,300\n9,300"
    assert join(table, ["d10.png", "d20.png", "d30.png"], frame_rate=1.0).notices == []
    (notice,) = join(table, ["d1.png", "d2.png", "d5.png", "d6.png"], frame_rate=1.0).notices
    assert notice.startswith("d5.png follows d2.png")


def test_the_table_is_never_the_output(join):
    batch = join("file,T (K)\na,300", ["a.png"])
    with pytest.raises(InputError, match="are read"):
        next(batch.results(output=Path("log.csv").absolute(), overwrite=True))
    assert Path("log.csv").read_text() == "file,T (K)\na,300"
