"""Tables with several samples, and the flags that choose among sheets and columns."""

import json

import numpy as np
import openpyxl
import pytest

from pendrop.analysis.tension import read_series
from pendrop.calibration import Origin, PressureCalibration, TensionCheck
from pendrop.core import InputError
from pendrop.core.curve_gaps import differ
from pendrop.core.table_choices import TableChoices, reading_tables

POINTS = [(76.12, 6.65), (96.53, 3.54), (110.25, 1.71), (119.0, 0.665), (122.18, 0.356), (124.86, 0.142)]
HEAD = "P (bar),IFT (mN/m)\n"


def rows(before="", after="", factor=1.0, points=POINTS):
    return "".join(f"{before}{p * factor:.2f},{tension}{after}\n" for p, tension in points)


A, B = rows(), rows(factor=1.1)


@pytest.fixture
def series(tmp_path):
    def read(text):
        (tmp_path / "a.csv").write_text(text, encoding="utf-8")
        return [one for each in read_series(tmp_path / "a.csv").data for one in each.isotherms()]

    return read


@pytest.mark.parametrize(
    ("text", "titles"),
    [
        ("Probe," + HEAD + rows("oil A,") + rows("oil B,", factor=1.1), ["oil A", "oil B"]),
        ("Oil," + HEAD + "A" + rows(",") + "B" + rows(",", factor=1.1), ["Oil A", "Oil B"]),
        ("Well," + HEAD + rows("north,") + rows("south,", factor=1.1), ["north", "south"]),
        ("NaCl (M)," + HEAD + rows("0,") + rows("1.5,", factor=1.1), ["NaCl (M) 0", "NaCl (M) 1.5"]),
        (HEAD + A + "\n" + HEAD + B, ["table 1", "table 2"]),
        ("Lab 4\nOil A\n" + HEAD + A + "Mean,2\n\nOil B\n" + HEAD + B, ["Oil A", "Oil B"]),
        ("Sample:,oil A\n" + HEAD + A + "Sample:,oil B\n" + HEAD + B, ["Sample: oil A", "Sample: oil B"]),
        (HEAD + A + "\n" + B, ["table 1", "table 2"]),
        (HEAD + A + "p/bar,γ/(mN/m)\n" + B, ["table 1", "table 2"]),
        (HEAD + "dead oil\n" + A + "live oil\n" + B, ["dead oil", "live oil"]),
        (
            HEAD + "T/K = 313.15\n" + A + "T/K = 333.15\n" + B,
            ["unnamed fluids at 313.15 K", "unnamed fluids at 333.15 K"],
        ),
        (
            "Oil A at T = 40 °C\n" + HEAD + A + "Oil B at T = 40 °C\n" + HEAD + B,
            ["Oil A at 313.15 K", "Oil B at 313.15 K"],
        ),
        (
            "T (C)," + HEAD + "40" + rows(",") + "60" + rows(",", factor=1.1),
            ["unnamed fluids at 313.15 K", "unnamed fluids at 333.15 K"],
        ),
        (HEAD + A + B, ["sweep 1", "sweep 2"]),
        ("Operator," + HEAD + rows("Kim,") + rows("Lee,", factor=1.1), ["Kim", "Lee"]),
        (HEAD + "0 wt% ethanol\n" + A + "5 wt% ethanol\n" + B, ["0 wt% ethanol", "5 wt% ethanol"]),
        (
            HEAD + "313.15 K\n" + A + "333.15 K\n" + B,
            ["unnamed fluids at 313.15 K", "unnamed fluids at 333.15 K"],
        ),
    ],
    ids=range(17),
)
def test_samples_are_not_merged(series, text, titles):
    found = series(text)
    assert [each.title for each in found] == titles
    assert [each.pressure[0] for each in found] == pytest.approx([76.12e5, 83.73e5])
    assert [len(each) for each in found] == [6, 6]


@pytest.mark.parametrize(
    "text",
    [
        "Sample," + HEAD + "".join(f"S{n},{line}\n" for n, line in enumerate(A.splitlines())),
        HEAD + rows(points=POINTS[:3]) + HEAD + rows(points=POINTS[3:]),
        "Room temperature: 21 C\n" + HEAD + A + "Taken with the old gauge\n",
        HEAD + A + "126,-9999\n",
        HEAD + A + "130,miscible\n",
        HEAD + A.replace("\n", "\n\n"),
        "Regime," + HEAD + rows("gas,", points=POINTS[:3]) + rows("dense,", points=POINTS[3:]),
        HEAD + "-0.01,24\n" + A,
    ],
    ids=range(8),
)
def test_one_curve_stays_one(series, text):
    (found,) = series(text)
    assert found.title == "unnamed fluids"
    assert found.tension * 1e3 == pytest.approx([tension for _, tension in POINTS])


@pytest.mark.parametrize(
    "text",
    [
        HEAD + A + rows(factor=1.002),
        HEAD + A + rows(factor=1.1, points=POINTS[::-1]),
        HEAD + rows(points=POINTS[::2]) + rows(points=POINTS[1::2]) * 3,
        "Replicate," + HEAD + rows("1,") + rows("2,", factor=1.1),
    ],
    ids=["repeats", "there and back", "other pressures", "named repeats"],
)
def test_repeats_stay_one_series_but_must_agree(series, text):
    with reading_tables(TableChoices()) as reading:
        (found,) = series(text)
    assert len(found) == 12
    assert [warning.code for warning in reading.warnings] == (["repeats-differ"] if "83.73" in text else [])


def test_noisy_sweeps_of_a_kinked_curve_are_not_parted():
    random = np.random.default_rng(0)

    def sweep(factor, noise):
        x = np.sort(random.uniform(1, 30, random.integers(4, 12)))
        y = np.maximum(72 - 5.5 * x, 35 - 0.2 * x) * random.normal(factor, noise, len(x))
        return np.array([x, y, 0 * x])

    assert not any(differ(sweep(1, noise), sweep(1, noise)) for noise in [0.001, 0.01, 0.05] * 100)
    assert sum(differ(sweep(1, 0.005), sweep(1.3, 0.005)) for _ in range(100)) > 70


@pytest.mark.parametrize(
    ("header", "titles"),
    [
        ("P (bar),IFT oil A (mN/m),IFT oil B (mN/m),IFT calc (mN/m)", ["IFT oil A", "IFT oil B"]),
        ("P (bar),IFT (mN/m),,\n,dead,live,calc", ["dead", "live"]),
        (",dead,live\nP (bar),γ (mN/m),γ (mN/m),Bo", ["dead", "live"]),
        (
            "P (bar),IFT at 40 °C (mN/m),IFT 333.15 K (mN/m),Bo",
            ["unnamed fluids at 313.15 K", "unnamed fluids at 333.15 K"],
        ),
    ],
    ids=range(4),
)
def test_a_column_for_each_sample(series, header, titles):
    found = series(header + "\n60,,9,1\n" + "".join(f"{p},{y},{y + 1},0.3\n" for p, y in POINTS))
    assert [(each.title, len(each)) for each in found] == list(zip(titles, [6, 7], strict=True))
    assert [each.tension[-1] for each in found] == pytest.approx([0.142e-3, 1.142e-3])


def test_a_tension_check_takes_one_sample(tmp_path):
    def check(rows):
        (tmp_path / "a.csv").write_text("Sample,SFT (mN/m)\n" + rows)
        options = {"fluid": "water", "temperature": 298.15, "origin": Origin(serial="a"), "tolerance": 0.01}
        return TensionCheck.from_table(tmp_path / "a.csv", **options).points["tension_N_m"] * 1e3

    assert check("Water 1,71.9\nethanol,22\nwater 2,72\nseawater,73.5\n") == pytest.approx([71.9, 72])
    assert check("a,71.9\nb,72\n") == pytest.approx([71.9, 72])
    with pytest.raises(InputError, match=r"samples that differ \(old, new\)"):
        check("old,65\nold,65.1\nnew,72\nnew,72.1\n")


def test_flags_choose_the_sheet_and_the_column(pendrop, tmp_path):
    book = openpyxl.Workbook()
    for name, factor in (("May", 1.1), ("June", 1)):
        sheet = book.create_sheet(name)
        for row in [("P (bar)", "Result", "Wo"), *((p * factor, tension, 0.5) for p, tension in POINTS)]:
            sheet.append(row)
    book.save(path := tmp_path / "a.xlsx")
    fit = "fit", "vanishing", path, "--json"
    assert "--sheet" in pendrop(*fit).err
    assert "--column tension=" in pendrop(*fit, "--sheet", "June").err
    done = pendrop(*fit, "--sheet", "June", "--column", "tension=Result (mN/m)")
    assert json.loads(done.out)["vanishing_pressure_MPa"] == pytest.approx(12.73, abs=0.005)
    assert "not read: Wo" in done.err


@pytest.mark.parametrize(
    "command",
    [
        "measure a.png --needle 1mm --needle 2mm",
        "measure a.png --pool-scale --no-pool-scale",
        "fit vanishing a.csv -o a.csv --output=b.csv",
        "fit vanishing a.csv --column T=a --column T=b",
        "predict --fluids CO2,decane --temperature 344K --pressure 5MPa --parachor CO2=78 --parachor co2=80",
        "density --fluids CO2,decane --temperature 344K --pressure 5MPa --kij 0.1 --kij 0.12",
    ],
)
def test_no_repeated_flag_loses_a_value(pendrop, command):
    outcome = pendrop(*command.split())
    assert outcome.status == 2
    assert "keep one" in outcome.err


def test_a_ramp_of_small_steps_has_its_hysteresis():
    up = np.linspace(1e6, 30e6, 1100)
    down = up[::-2][1:]
    record = PressureCalibration.from_points(
        [*up, *(down + 5e3)], [*up, *down], origin=Origin(serial="a"), reference="absolute"
    )
    assert record.hysteresis_Pa == pytest.approx(5e3, rel=0.05)


def test_too_many_title_rows_name_the_limit(series):
    with pytest.raises(ValueError, match="limit of 100 rows"):
        series("sample: x\n" * 120 + HEAD + A)
