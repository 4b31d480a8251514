"""Tables in pairs, transposed or copied from a page, and columns that must not part or drop rows."""

from dataclasses import replace

import pytest

from pendrop.analysis.dynamics.ageing_table import read_ageing
from pendrop.analysis.substances.brines import read_brine
from pendrop.analysis.tension import read_series
from pendrop.core import InputError
from pendrop.core.table_choices import TableChoices, reading_tables
from pendrop.core.tables import read_table
from pendrop.core.vocabulary import known

PRESSURES = range(4, 10)
FIRST, SECOND = [(p, 20 - 2 * p) for p in PRESSURES], [(p, 25 - 2 * p) for p in PRESSURES]
LATER = [(p + 0.5, b) for p, b in SECOND]


def rows(form, extra=("",) * 6):
    return "\n".join(
        form.format(p=p, q=p + 0.5, a=20 - 2 * p, b=25 - 2 * p, x=x)
        for p, x in zip(PRESSURES, extra, strict=True)
    )


@pytest.fixture
def read(tmp_path):
    def read(*lines):
        (path := tmp_path / "a.csv").write_text("\n".join(lines) + "\n", encoding="utf-8")
        with reading_tables(TableChoices()) as reading:
            read.data = read_series(path).data
        read.warnings, read.notes = reading.warnings, reading.notes
        return [
            list(zip((s.pressure / 1e6).round(6), (s.tension * 1e3).round(6), strict=True)) for s in read.data
        ]

    return read


@pytest.mark.parametrize(
    ("header", "cells"),
    [("Bond", ["0.3", "0.4", "0.4", "0.3", "0.4", "0.3"]), ("Camera", "LRLRLR"), ("Room (C)", "122121")],
)
def test_a_column_that_flickers_parts_no_curve(read, header, cells):
    assert read(f"P (MPa),IFT (mN/m),{header}", rows("{p},{a},{x}", cells)) == [FIRST]


@pytest.mark.parametrize("form", ["{p},{a},W1\n{p},{a}.01,W2", "{p},{a},W1\n{q},{b},W2"])
def test_samples_that_are_measured_in_turn_are_parted(read, form):
    first, second = read("P (MPa),IFT (mN/m),Well", rows(form))
    assert first == FIRST and len(second) == 6


def test_names_of_points_and_a_page_s_header_part_no_repeats(read):
    (series,) = read("P (MPa),IFT (mN/m),Sample ID", rows("{p},{a},S{p}\n{p}.02,{a},S{p}"))
    assert len(series) == 12
    lines = rows("{p},{a}\n{p},{a}.1").split("\n")
    (series,) = read("P (MPa),IFT (mN/m)", *lines[:6], "P (MPa),IFT (mN/m)", *lines[6:])
    assert len(series) == 12


def test_max_is_a_person_unless_he_closes_the_table(read):
    header = "Operator,P (MPa),IFT (mN/m)"
    assert read(header, rows("{x},{p},{a}", ["Max", "Eva"] * 3)) == [FIRST]
    assert read(header, rows("Eva,{p},{a}"), "Max,9,12") == [FIRST]


@pytest.mark.parametrize(
    "headers", ["NaCl (g/L),KCl (g/L)", "rho exp (kg/m3),rho PR (kg/m3)", "rho (kg/m3),rho NIST (kg/m3)"]
)
def test_not_any_two_columns_are_the_two_densities(read, headers):
    assert read(f"P (MPa),IFT (mN/m),{headers}", rows("{p},{a},35,30")) == [FIRST]
    assert not (read.data[0].delta_rho > 0).any()
    assert all(header in read.notes[-1] for header in headers.split(","))


def test_sigma_beside_a_reference_value_is_the_tension(read):
    assert read("P (MPa),sigma (mN/m),Water (mN/m)", rows("{p},{a},72")) == [FIRST]


def test_remarks_of_a_mishap_name_their_rows(read):
    remarks = ["drop detached", "bad fit", "near critical", "no leak", "first try failed; repeated", "failed"]
    assert read("P (MPa),IFT (mN/m),Comment", rows("{p},{a},{x}", remarks)) == [FIRST[:5]]
    assert "lines 2, 3, 6: used, although 'Comment'" in read.warnings[0]


@pytest.mark.parametrize("header", ["Sample", "Oil", "Well"])
def test_a_label_in_the_middle_stands_for_its_block(read, header):
    first, second = (rows(f"{{x}},{{p}},{{{n}}}", ["", "", n, "", "", ""]) for n in "ab")
    assert read(f"{header},P (MPa),IFT (mN/m)", first, second) == [FIRST, SECOND]
    assert read(f"{header},P (MPa),IFT (mN/m)", first) == [FIRST]


def test_labels_whose_rows_are_not_clear_are_refused(read):
    with pytest.raises(InputError, match="first row of its sample"):
        read("Sample,P (MPa),IFT (mN/m)", rows("{x},{p},{a}", ["", "A", "", "", "B", ""]))


@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("P oil A (MPa),IFT oil A (mN/m),P oil B (MPa),IFT oil B (mN/m)", "{p},{a},{q},{b}"),
        ("P (MPa),Oil A (mN/m),,P (MPa),Oil B (mN/m)", "{p},{a},,{q},{b}"),
        (",Oil A,,Oil B,\nT (K),P (MPa),IFT (mN/m),P (MPa),IFT (mN/m)", "344,{p},{a},{q},{b}"),
    ],
)
def test_each_sample_may_have_its_own_pressures(read, header, form):
    assert read(header, rows(form)) == [FIRST, LATER]


def test_each_drop_may_have_its_own_times(tmp_path):
    header = "t A (s),IFT A (mN/m),t B (s),IFT B (mN/m)\n"
    (path := tmp_path / "a.csv").write_text(header + rows("{p},5{p},{q},4{p}"))
    assert [drop.times[0] for drop in read_ageing(path)] == [4, 4.5]


def test_the_unit_alone_tells_a_tension_but_not_a_modulus(read):
    assert read("P (MPa),Oil A (mN/m),Oil B (mN/m)", rows("{p},{a},{b}")) == [FIRST, SECOND]
    assert "the columns in mN/m are taken as the tension" in read.notes[0]
    with pytest.raises(InputError, match="nothing to fit"):
        read("P (MPa),Elastic modulus (mN/m)", rows("{p},{a}"))


@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("Cell temperature (K) Cell pressure (MPa) Mean IFT (mN/m)", "344 {p} {a} ± 0.1"),
        ("Oil name   Cell pressure (MPa)   Mean IFT (mN/m)", "Oil A     {p}     {a}"),
        ("T / K p / MPa γ / mN m−1", "344 {p} {a}"),
    ],
)
def test_headers_of_several_words_between_spaces(read, header, form):
    assert read("Table 2. Tensions of 1 oil", header, rows(form)) == [FIRST]


def test_a_transposed_table(read):
    pressures, tensions = "P,MPa,4,5,6,7,8,9", "IFT,mN/m,12,10,8,6,4,2"
    assert read("T = 344 K", pressures, tensions) == [FIRST] and read.data[0].temperature[0] == 344
    with pytest.raises(InputError, match="column 4, row 'IFT"):
        read(pressures, tensions.replace("10", "10 kg"))
    with pytest.raises(InputError, match="its values stand in the headers"):
        read("Sample,4 MPa,5 MPa,6 MPa", "Oil A,12,10,8")


def test_labview_s_times_come_from_its_header(tmp_path):
    def times(samples, step):
        settings = f"Channels\t1\nSamples\t{samples}\nX0\t2,0E+0\nDelta_X\t{step}\n***End_of_Header***\n"
        text = f"LabVIEW Measurement\t\n{settings}X_Value\tP (bar)\tComment\n" + "\t90,0\n" * 3
        (path := tmp_path / "a.lvm").write_text(text)
        return read_table(path, [known("time"), known("pressure")], log=True)["time"].tolist()

    assert times(3, "0,125") == [2, 2.125, 2.25]
    with pytest.raises(InputError, match="X_Value is empty"):
        times(1, "1,000000")


def test_a_row_without_a_needed_value_is_named(tmp_path):
    (path := tmp_path / "a.csv").write_text("t (s),IFT (mN/m)\n1,50\n2,n/a\n3,-9999\n4,49\n")
    table = read_table(path, [known("time"), known("tension", blanks=True)], log=True)
    assert table.notes == [f"{path}, line 3: no tension is given"]


def test_a_brine_with_german_thousands():
    name, brine = read_brine("NaCl:35.000 ppm+KCl:1.250 ppm")
    assert (name, replace(brine, doubts=())) == read_brine("NaCl:35000 ppm+KCl:1250 ppm")
    assert "35.000 ppm is taken as parting thousands" in brine.doubts[0]
    name, brine = read_brine("NaCl:1.250 mg/L")
    assert name == read_brine("NaCl:1.25 mg/L")[0]
    assert [doubt.code for doubt in brine.doubts] == ["thousands-point"]


@pytest.mark.parametrize("other", ["10800.000", "10800", "850.5"])
def test_a_trace_with_three_decimals_is_not_taken_as_thousands(other):
    name, brine = read_brine(f"NaCl:{other} mg/L+KCl:12.500 mg/L")
    assert name == read_brine(f"NaCl:{other} mg/L+KCl:12.5 mg/L")[0]
    assert [doubt.code for doubt in brine.doubts] == ["thousands-point"]
    with pytest.raises(InputError, match="12,500"):
        read_brine(f"NaCl:{other} mg/L+KCl:12,500 mg/L".replace(".", ","))


def test_a_power_of_ten_beside_millinewtons_is_not_taken_as_newtons(tmp_path):
    def read(header):
        (path := tmp_path / "a.csv").write_text(f"No\t{header}\n1\t0.5\n", encoding="utf-8")
        return read_table(path, [known("tension")])["tension"]

    assert read("IFT (µN/m)") == read("IFT (×10⁻³ mN/m)") == pytest.approx([5e-7])
    for header in ("IFT ×10⁻³ (mN/m)", "10³ IFT/(dyn/cm)"):
        with pytest.raises(InputError):
            read(header)
