"""Loggers' files with faults, several of them at once, and measured densities."""

from pathlib import Path

import pytest
from PIL import Image

from pendrop.analysis import read_density_table
from pendrop.analysis.densities.measured import copy_density_table
from pendrop.core import InputError
from pendrop.core.table_choices import TableChoices, reading_tables
from pendrop.experiment.archive import Batch, BatchSettings
from support.recordings import NEEDLE, still

HEAD = "time,T (K),P (bar)\n"


def log(*cells, start=0):
    return "".join(f"2024-03-25 14:30:{start + 10 * n:02},{cell}\n" for n, cell in enumerate(cells))


@pytest.fixture
def join(tmp_path, monkeypatch):
    """Return the batch of one picture, taken at 14:30:15, and the picture's state."""
    monkeypatch.chdir(tmp_path)
    Image.fromarray(still()).save("20240325_143015.png")

    def batch(*tables, **settings):
        paths = tuple(Path(f"{n}.csv") for n in range(len(tables)))
        for path, text in zip(paths, tables, strict=True):
            path.write_text(text, encoding="utf-8")
        made = Batch(".", BatchSettings(needle_diameter=NEEDLE, conditions=paths, **settings))
        return made, next(made.frames()).state

    return batch


def values(state):
    return state.temperature.value, state.pressure.value / 1e5


GOOD = ["300,90"] * 4


@pytest.mark.parametrize(
    ("text", "line"),
    [
        (log("293,-0.01", *GOOD), 2),
        (log(*GOOD, "-9999,90"), 6),
        (log(*GOOD, "9.9E+37,90"), 6),
        (log(*GOOD, "300,9999.9"), 6),
        (log(*GOOD, "OVER,90"), 6),
        (log(*GOOD) + "2024-03-25 14:3", 6),
        (log(*GOOD) + "2024-03-25 14:30:40,300,9", 6),
        (log(*GOOD) + "2024-03-2" + log("300,90", start=50), 6),
        (log(*GOOD) + "2024-03-25 14:30:40,30" + log("300,90", start=50), 6),
        (log(*GOOD) + "2024-03-25 14" + "\0" * 40 + log("300,90", start=50), 6),
        (log(*GOOD, "300,-1.#IND"), 6),
        (log(*GOOD, "300,7999"), 6),
        (log(*GOOD) + "1970-01-01 00:00:00,300,90\n" + log("300,90", start=50), 6),
        (log(*GOOD) + "2000-01-01 00:00:00,300,90\n" + log("300,90", start=50), 6),
    ],
    ids=range(14),
)
def test_a_bad_row_that_no_picture_needs_is_skipped(join, text, line):
    batch, state = join(HEAD + text)
    assert (values(state), state.warnings) == ((300, 90), ())
    assert [f"line {line}" in notice and "skipped" in notice for notice in batch.notices] == [True]


@pytest.mark.parametrize(
    ("text", "code"),
    [
        (HEAD + log("300,90", "300,-9999", "300,91", "300,91"), "pressure-gap"),
        (HEAD + log("300,90", "300,", "300,91", "300,91"), "pressure-gap"),
        (HEAD + log("300,90", "30", "300,91", "300,91"), "across-skipped-row"),
        (
            "time,T (K),P (bar),Status\n" + log("300,90,OK", "3,1,Error", "300,91,OK", "300,91,OK"),
            "across-skipped-row",
        ),
    ],
    ids=range(4),
)
def test_interpolation_across_a_bad_row_is_said(join, text, code):
    _, state = join(text, pressure="5MPa")
    assert values(state) == pytest.approx((300, 90.75))
    assert [warning.code for warning in state.warnings] == [code]


@pytest.mark.parametrize(
    "text",
    [
        "TOA5,CR1000\nTIMESTAMP,Temp_Avg,Press\nTS,K,bar\n,Avg,Smp\n" + log(*GOOD),
        'Date Time,"Temp, K (LGR S/N: 1, SEN S/N: 2)","Abs Pres, bar (LGR S/N: 1)"\n' + log(*GOOD),
        "T (K),P (bar),time\n"
        + "".join(f"300,90,2024-03-25 14:30:{s}\n" for s in (10, 20, 30))
        + "300,90,2024-03-25 14:3",
        '"","Temperature Ave. (K)","Pressure Ave. (bar)"\n' + log(*GOOD),
        "Timestamp,Elapsed (s),T (K),P (bar)\n" + log(*(f"{10 * n},+ 300,+ 90" for n in range(4))),
    ],
    ids=range(5),
)
def test_other_loggers(join, text):
    batch, state = join(text)
    assert values(state) == (300, 90)
    assert len(batch.notices) == text.endswith("14:3")


@pytest.mark.parametrize("order", [list, sorted], ids=["by channel", "by time"])
def test_a_log_with_a_row_for_each_reading(join, order):
    lines = log(*(f"TT1,{300 + n / 10},K" for n in range(4))) + log(*["Flow,-9999,"] * 4)
    lines += log(*(f"Pressure,{90 + n},bar" for n in range(4)), start=1)
    text = "Timestamp,Tag,Value,Unit\n" + "".join(order(lines.splitlines(keepends=True)))
    batch, state = join(text, columns={"temperature": "TT1"})
    assert (values(state), state.warnings) == (pytest.approx((300.15, 91.4)), ())
    assert "Not read: Flow" in batch.conditions_summary
    _, state = join(text.replace(",91,", ",-9999,"), columns={"temperature": "TT1"})
    assert (values(state)[1], state.warnings[0].code) == (pytest.approx(91.4), "pressure-gap")


def test_a_spike_at_a_pictures_own_time_is_said(join):
    _, state = join(HEAD + log("300,90", "300,1.01", "300,90", start=5))
    assert [warning.code for warning in state.warnings] == ["pressure-spike"]


def test_a_loggers_own_temperature_does_not_hide_the_samples(join):
    batch, _ = join("time,Temperature (K),Sample temperature (K)\n" + log(*["295,344"] * 3))
    assert "'Sample temperature (K)' is not read" in batch.notices[0]


def test_no_setting_stands_in_for_a_vented_gauge(join):
    _, state = join(HEAD + log("300,0", "300,0", "300,0", "300,90", "300,90"), pressure="5MPa")
    assert "has no pressure that can be used" in state.unmatched


def test_two_loggers_and_two_days_are_joined(join):
    pressures = "Date;Time;P1 [bar];TOB1 [°C]\n25.03.2024;14:30:14;90,0;23,1\n25.03.2024;14:30:18;90,4;23,1\n"
    temperatures = "time,T (K)\n" + log(300, 300, 300.2)
    batch, state = join(pressures, temperatures.replace("-25", "-24"), temperatures)
    assert values(state) == pytest.approx((300.1, 90.1))
    assert "Not read: TOB1 [°C]" in batch.conditions_summary
    assert len(batch.method()["input_sha256"]) == 3
    assert join(pressures, temperatures.replace("-25", "-24"))[1].unmatched.startswith(
        "1.csv: it was taken outside"
    )


def test_tables_that_differ_need_a_choice(join):
    tables = HEAD + log(*GOOD), "time,Temp (K)\n" + log(350, 350, 350)
    assert "differ in its temperature" in join(*tables)[1].unmatched
    assert values(join(*tables, columns={"temperature": "Temp"})[1]) == (350, 90)
    with pytest.raises(InputError, match="check both names"):
        join(*tables, columns={"temperature": "Tmp"})


def test_a_temperature_that_is_given_once(join):
    assert values(join(HEAD + log("300,90", ",90", ",90"))[1]) == (300, 90)


@pytest.mark.parametrize(
    "headers",
    [
        "Drop density (g/cm3),Ambient density (g/cm3)",
        "ρ(a) [g/cm³],ρ(d) [g/cm³]",
        "rho_brine_g_cm3,rho_CO2_g_cm3",
        "Oil density (g/mL),Gas density (g/mL)",
    ],
)
def test_measured_densities(join, headers):
    _, state = join(f"file,{headers}\n20240325_143015.png,0.730 ± 0.002,0.150\n")
    found = state.heavy_density.value, state.heavy_density.uncertainty, state.light_density.value
    assert found == pytest.approx((730, 2, 150))


def test_one_density_of_an_unknown_phase_is_not_passed_over(join):
    table = "file,T (K),{} (kg/m3)\n20240325_143015.png,300,730\n".format
    with pytest.raises(InputError, match="the heavier or the lighter"):
        join(table("Drop density"))
    assert "'DMA (kg/m3)' is not read" in join(table("DMA"))[0].notices[0]
    assert join(table("DMA"), columns={"heavy_density": "DMA"})[1].heavy_density.value == 730


def test_a_copy_of_a_density_table_needs_no_choices(tmp_path):
    (path := tmp_path / "a.csv").write_text("T (K),CH1,rho CO2 (kg/m3),rho oil (kg/m3)\n300,50,100,700±1\n")
    with reading_tables(TableChoices({"P": "CH1 (bar)"})):
        copy = copy_density_table(path, tmp_path / "b.csv")
    assert copy.read_text().splitlines()[1] == "300.0,5000000.0,700.0,1.0,100.0,0.0"
    read_density_table(copy)
