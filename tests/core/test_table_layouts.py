"""Journals' uncertainties and blocks, and tables that hold more than one sample or sensor."""

import numpy as np
import pytest

from pendrop.analysis import phase_model
from pendrop.analysis.densities.measured import read_density_table
from pendrop.analysis.densities.near_critical import read_readings
from pendrop.analysis.tension import read_series
from pendrop.calibration import PressureCalibration
from pendrop.core import InputError
from pendrop.core.table_choices import TableChoices, reading_tables
from pendrop.core.tables import read_table
from pendrop.core.vocabulary import known


@pytest.fixture
def saved(tmp_path):
    def saved(*parts):
        (path := tmp_path / "a.csv").write_text("\n".join(parts) + "\n", encoding="utf-8")
        return path

    return saved


def rows(form):
    return "\n".join(form.format(p=p, a=20 - 2 * p, b=25 - 2 * p) for p in (5, 6, 7, 8))


@pytest.mark.parametrize(
    ("header", "cells", "footnote", "standard"),
    [
        ("γ/(mN·m−1),U(γ)/(mN·m−1)", "{a},0.6", "", 0.3),
        ("γ/(mN·m−1),Uc(γ)/(mN·m−1)", "{a},0.6", "Expanded uncertainties, with k = 3.", 0.2),
        ("γ/(mN·m−1),u(γ)/(mN·m−1)", "{a},0.6", "The expanded uncertainty of T is 0.1 K (k = 2).", 0.6),
        ("IFT (mN/m),U (k=2) (mN/m)", "{a},0.6", "", 0.3),
        ("IFT (mN/m),U(IFT) (k=1) (mN/m)", "{a},0.6", "", 0.6),
        ("IFT (mN/m),Uncertainty (mN/m)", "{a},0.6", "", 0.6),
        ("IFT (mN/m),Expanded uncertainty (mN/m)", "{a},0.6", "", 0.3),
        ("γ ± U (mN/m)", "{a} ± 0.6", "", 0.3),
        ("γᵇ/(mN/m)", "{a} ± 0.6", "b With their expanded uncertainties at 95%, that is, k = 2.", 0.3),
        ("IFT (mN/m),IFT error (%)", "{a},2", "", 0.2),
        ("IFT (mN/m),IFT SD", "{a},0.6", "", 0.6),
    ],
)
def test_uncertainties_become_standard_ones(saved, header, cells, footnote, standard):
    with reading_tables(TableChoices()) as reading:
        (series,) = read_series(saved(f"T/K,p/MPa,{header}", rows("344,{p}," + cells), footnote)).data
    assert 1e3 * series.uncertainties["tension"][0] == pytest.approx(standard)
    assert any("divided by k" in note for note in reading.notes) == (standard < 0.6 and "%)" not in header)


def test_a_footnote_on_both_kinds_of_uncertainty_gets_a_warning(saved):
    footnote = "a Standard uncertainties are u(T) = 0.1 K, u(p) = 5 kPa, and the expanded ones are listed."
    with reading_tables(TableChoices()) as reading:
        read_series(saved("T/K,p/MPa,γ/(mN/m)", rows("344,{p},{a} ± 0.6"), footnote))
    assert [warning.code for warning in reading.warnings] == ["coverage"]


@pytest.mark.parametrize(
    "parts",
    [
        ("T/K,p/MPa,γ/(mN/m),T/K,p/MPa,γ/(mN/m)", rows("313,{p},{a},333,{p},{b}"), ",,,333,9,7"),
        ("T = 313 K,,,T = 333 K", "p,γ,,p,γ", "MPa,mN/m,,MPa,mN/m", rows("{p},{a},,{p},{b}"), ",,,9,7"),
        (",Oil A,,Oil B", ",P (MPa),IFT (mN/m),P (MPa),IFT (mN/m)", rows(",{p},{a},{p},{b}"), ",,,9,7"),
        *(
            (f"{label},P (MPa),IFT (mN/m)", rows("left,{p},{a}"), rows("right,{p},{b}"), "right,9,7")
            for label in ("Source", "Drop phase", "Sample code", "Country")
        ),
    ],
)
def test_blocks_and_labels_part_the_series(saved, parts):
    data = read_series(saved(*parts), temperature=300.0).data
    first, second = (isotherm for series in data for isotherm in series.isotherms())
    assert 1e3 * first.tension == pytest.approx([10, 8, 6, 4])
    assert 1e3 * second.tension == pytest.approx([15, 13, 11, 9, 7])
    assert np.array_equal(second.pressure, [5e6, 6e6, 7e6, 8e6, 9e6])


def test_a_failed_state_is_left_out_but_not_a_state_of_matter(saved):
    header = "P (MPa),IFT (mN/m),CO2 state,Measurement state"
    path = saved(header, rows("{p},{a},near critical,done"), "9,30,liquid,failed")
    assert len(read_series(path, temperature=300.0).data[0]) == 4


@pytest.mark.parametrize(("label", "between"), [("Sample", ""), ("NaCl (mol/kg)", ""), ("Sample", "header")])
def test_densities_of_two_samples_are_not_averaged_in_silence(saved, label, between):
    header, second = f"{label},T (K),P (MPa),rho heavy (kg/m3)", "1" if between else "2"
    path = saved(header, rows("1,300,{p},100{p}"), between and header, rows(second + ",300,{p},104{p}"))
    pair = phase_model("water", "N2", measured=read_density_table(path)).phases(300, 5e6)
    assert "holds 2 series" in pair.warnings[0] and pair.heavy.uncertainty >= 20
    with reading_tables(TableChoices({"sample": ""})):
        repeats = read_density_table(path)
    assert repeats.at(300, 5e6)["heavy"].value == pytest.approx(1025) and not repeats.warnings


def test_each_phase_may_have_its_own_label_and_each_isotherm_its_header(saved):
    header = "Fluid,T (K),P (MPa),rho heavy (kg/m3),rho light (kg/m3)"
    blocks = [(header, rows(f"oil,{t},{{p}},80{{p}},"), rows(f"CO2,{t},{{p}},,{{p}}0")) for t in (300, 320)]
    found = read_density_table(saved(*blocks[0], *blocks[1])).at(320, 6e6)
    assert (found["heavy"].value, found["light"].value) == pytest.approx((806, 60))


def test_readings_of_two_samples_and_points_of_two_sensors_are_refused(saved):
    with pytest.raises(InputError, match="holds 2 series, by Oil"):
        read_readings(saved("Oil,P (MPa),gamma/delta rho (cm3/s2)", rows("A,{p},{a}"), rows("B,{p},{b}")))
    path = saved("Serial no.,reference (MPa),reading (MPa)", rows("17,{p},{p}.01"), rows("18,{p},{p}.03"))
    with pytest.raises(InputError, match="names 2 sensors"):
        PressureCalibration.from_table(path)


@pytest.mark.parametrize(
    "parts",
    [
        ("Pressure,Unit,Temperature,Unit", "50,bar,40,°C", "5.1,MPa,104,°F"),
        ("Name:,Data", "Scan,101 <T cell> (C),Alarm 101,102 <P> (bar)", "1,40,0,50", "2,40,0,51"),
    ],
)
def test_loggers_with_columns_of_units_or_numbered_channels(saved, parts):
    table = read_table(saved(*parts), [known("temperature"), known("pressure")], log=True)
    assert table["pressure"] == pytest.approx([5e6, 5.1e6])
    assert table["temperature"] == pytest.approx([313.15, 313.15])
    assert "Unit" not in table.unread


def test_a_plan_says_what_it_did_not_read_and_where_to_choose(saved, pendrop):
    plan = saved("T (K),P (MPa),Tube 1 (kg/m3)", rows("333,{p},1100")).with_name("plan.toml")
    plan.write_text(
        'version = 1\ntemperatures = ["333 K"]\npressures = ["6 MPa"]\n'
        '[fluids]\ndrop = "seawater"\nambient = "CO2"\n[densities]\ntable = "a.csv"\n'
    )
    done = pendrop("run", plan, "--simulate", "--dry-run")
    assert done.status == 2 and "densities.columns and densities.sheet" in done.err
    assert "not read: Tube 1 (kg/m3)" in done.err
