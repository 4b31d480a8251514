import csv
import re

import pytest

DECANE = ("density", "--fluids", "CO2,n-decane", "--temperature", "160F")
# Dickson's pressures, tensions and density differences at 344.3 K.
MEASURED = [
    (1104, 6.65, 0.5481),
    (1400, 3.54, 0.4746),
    (1599, 1.71, 0.3952),
    (1726, 0.665, 0.3113),
    (1772, 0.356, 0.2638),
    (1811, 0.142, 0.2005),
]


def test_a_state_as_json(pendrop):
    outcome = pendrop(*DECANE, "--pressure", "1300psia", "--json")
    (row,) = outcome.rows
    assert (outcome.status, outcome.err, row["status"], row["messages"], row["model"]) == (
        0,
        "",
        "ok",
        [],
        "PC-SAFT",
    )
    assert (row["temperature_K"], row["pressure_MPa"]) == pytest.approx((344.261, 8.9632), rel=1e-5)
    assert (row["rho_heavy_kg_m3"], row["rho_light_kg_m3"]) == pytest.approx((715.4, 211.9), rel=0.01)
    assert abs(row["delta_rho_kg_m3"] - 503.5) < row["delta_rho_uncertainty_kg_m3"] < 10
    assert row["composition_light"]["CO2"] == pytest.approx(0.994, abs=0.004)


def test_a_failed_state_does_not_stop_the_others(pendrop):
    outcome = pendrop(*DECANE, "--pressure", "20MPa,9MPa,12.5MPa", "--json")
    assert outcome.status == 1
    assert [row["status"] for row in outcome.rows] == ["failed", "ok", "warning"]
    assert outcome.rows[0]["delta_rho_kg_m3"] is None
    table = pendrop(*DECANE, "--pressure", "20MPa,9MPa,12.5MPa")
    assert re.search(r"Model: PC-SAFT\nRange: 235 to 450 K", table.out)
    assert "miscible here" in table.err
    assert "warning at 12.5 MPa: close to the critical point" in table.err


@pytest.mark.parametrize(
    ("text", "pressures"),
    [
        ("1MPa..3MPa:3,50bar", [1, 2, 3, 5]),
        ("0,5MPa", [0.5]),
        ("7,5MPa;9MPa", [7.5, 9]),
        ("1MPa, 2±0.1MPa", [1, 2]),
    ],
)
def test_lists_and_ranges_of_pressures(pendrop, text, pressures):
    assert [
        row["pressure_MPa"] for row in pendrop(*DECANE, "--pressure", text, "--json").rows
    ] == pytest.approx(pressures)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("--pressure 1100,1300psia", "could part two pressures"),
        ("--pressure 9", "has no unit"),
        ("--pressure 1MPa..2MPa", "number of points"),
        ("--pressure 1MPa..2MPa:999999999", "at most"),
        ("", "give --pressure, like"),
        ("--pressure 9MPa --kij 12", "--kij: it must lie"),
        ("--pressure 9MPa --find envelope", "only one of"),
        ("--pressure 8MPa,9MPa --heavy-density 715kg/m3", "--density-table"),
        ("--pressure 9MPa --heavy-density 200kg/m3 --light-density 700kg/m3", "exchange"),
        ("--pressure 9MPa --fluids-file absent.toml", "cannot read"),
        ("--pressure 9MPa --plot a.doc", "end its name in .png"),
        ("--find bubble", "needs a composition"),
    ],
)
def test_wrong_usage_names_the_fix(pendrop, arguments, words):
    outcome = pendrop(*DECANE, *arguments.split())
    assert (outcome.status, outcome.out) == (2, "")
    assert words in outcome.err


def test_bubble_point_and_henrys_constant_match_gao(pendrop):
    common = ("--temperature", "344.3K", "--model", "pr", "--kij", "N2/C12=0.2095", "--json")
    (henry,) = pendrop("density", "--fluids", "N2,dodecane", "--find", "henry", *common).rows
    assert henry["henry_constant_MPa"] == pytest.approx(70.9, rel=0.015)
    (bubble,) = pendrop("density", "--fluids", "N2:0.01+C12:0.99", "--find", "bubble", *common).rows
    assert bubble["pressure_MPa"] == pytest.approx(0.709, rel=0.025)


def test_an_envelope_is_plotted_and_never_overwrites(pendrop, tmp_path):
    arguments = (*DECANE, "--find", "envelope", "--plot", tmp_path / "envelope.svg", "--json")
    assert len(pendrop(*arguments).rows) == 40
    assert "Mole fraction of CO2" in (tmp_path / "envelope.svg").read_text(encoding="utf-8")
    assert pendrop(*arguments).status == 2


@pytest.mark.parametrize(
    ("column", "cell", "typed"), [("", "", "8.1MPa"), (",u P (MPa)", ",0.05", "8.1+-0.05MPa")]
)
def test_readings_get_the_uncertainties_of_a_typed_state(pendrop, tmp_path, column, cell, typed):
    (path := tmp_path / "readings.csv").write_text(
        f"P (MPa),gamma/delta rho (cm3/s2){column}\n8.1,60{cell}\n"
    )
    command = "density", "--fluids", "CO2,water", "--temperature", "308.15K", "--json"
    (read,), (asked,) = (
        pendrop(*command, "--readings", path).rows,
        pendrop(*command, "--pressure", typed).rows,
    )
    assert read["delta_rho_uncertainty_kg_m3"] == pytest.approx(asked["delta_rho_uncertainty_kg_m3"])
    assert read["assumed_uncertainties"] == asked["assumed_uncertainties"] + ", reading"


@pytest.mark.parametrize("find", ["bubble", "dew"])
def test_a_found_state_has_the_uncertainty_of_its_temperature(pendrop, find):
    command = "density", "--fluids", "CO2:0.3+decane:0.7", "--find", find, "--json", "--temperature"
    bare, stated, wide, cold, warm = (
        pendrop(*command, kelvin).rows[0] for kelvin in ("344K", "344+-0.1K", "344+-9K", "335K", "353K")
    )
    assert bare == stated | {"assumed_uncertainties": "temperature"}
    added = (wide["delta_rho_uncertainty_kg_m3"] ** 2 - bare["delta_rho_uncertainty_kg_m3"] ** 2) ** 0.5
    assert added == pytest.approx((cold["delta_rho_kg_m3"] - warm["delta_rho_kg_m3"]) / 2, rel=0.01)


def test_a_typed_density_without_an_uncertainty_is_named(pendrop):
    command = "density", "--fluids", "CO2,water", "--temperature", "300+-1K", "--pressure", "5+-0.1MPa"
    assert "0.5 kg/m³" in pendrop(*command, "--heavy-density", "1005kg/m3").err
    assert "note" not in pendrop(*command, "--heavy-density", "1005+-1kg/m3").err


@pytest.mark.parametrize(
    ("header", "reading"),
    [("γ/Δρ (cm³/s²)", lambda ratio: ratio), ("capillary_length_mm", lambda ratio: (ratio / 9.80665) ** 0.5)],
)
def test_readings_become_tensions(pendrop, tmp_path, header, reading):
    path = tmp_path / "readings.csv"
    rows = "".join(f"{p},160,{reading(tension / gap):.5f}\n" for p, tension, gap in MEASURED)
    path.write_text(f"P (psia),T (F),{header}\n{rows}", encoding="utf-8")
    found = pendrop("density", "--fluids", "CO2,decane", "--readings", path, "--json").rows
    assert [row["tension_mN_m"] for row in found] == pytest.approx([row[1] for row in MEASURED], rel=0.06)
    assert found[0]["critical_pressure_MPa"] == pytest.approx(12.74, rel=0.005)
    assert "Critical pressure" in pendrop(*DECANE, "--readings", path).out
    assert found[0]["assumed_uncertainties"] == "temperature, pressure, reading"
    assert "one isotherm at a time" in pendrop(*DECANE[:-1], "100C", "--readings", path).err


def test_the_list_shows_fluids_and_models(pendrop):
    listed = pendrop("density", "--list").out
    assert all(
        word in listed for word in ("n-decane*", "n-hexadecane;", "brine:", "soreide-whitson", "conformal")
    )


def test_states_are_written_as_a_table(pendrop, tmp_path):
    flags = "--fluids CO2,n-decane --temperature 160F --pressure 1300psia,3000psia --json -o"
    printed, _ = pendrop("density", *flags.split(), tmp_path / "d.csv").rows
    first, second = csv.DictReader((tmp_path / "d.csv").read_text(encoding="utf-8-sig").splitlines())
    assert float(first["x_heavy_CO2"]) == pytest.approx(printed["composition_heavy"]["CO2"])
    assert (second["status"], second["delta_rho_kg_m3"]) == ("failed", "")
