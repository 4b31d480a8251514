import zipfile

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pendrop.core import InputError
from pendrop.core.table_choices import TableChoices, reading_tables
from pendrop.core.tables import Column, read_table
from pendrop.core.units import DENSITY, PRESSURE, RATIO, TEMPERATURE

COLUMNS = [
    Column("pressure", PRESSURE, ["P"]),
    Column("temperature", TEMPERATURE, ["T"]),
    Column("fluid", "text", required=False),
]
CLEAN = "P (bar),T (°C),fluid\n1500.5,25.5,café\n20,-3.125,CO2\n"
P = [Column("P", PRESSURE)]


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("tables") / "a.csv"

    def read(content, columns=COLUMNS, **options):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_table(path, columns, **options)

    return read


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def assert_clean(table):
    assert table["pressure"] == pytest.approx([1500.5e5, 20e5])
    assert table["temperature"] == pytest.approx([298.65, 270.025])
    assert table.text("fluid") == ["café", "CO2"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_encodings(read, encoding):
    assert_clean(read(CLEAN.replace("\n", "\r\n").encode(encoding)))


@pytest.mark.parametrize(
    "text",
    [
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " | "),
        CLEAN.replace(",", ";").replace(".", ","),
        "sep=;\n" + CLEAN.replace(",", ";"),
        "Pressure, temperature and more\nDate: 3 May,,\n\n" + CLEAN.replace("\n", "\n,,\n"),
        "# " + CLEAN + "# checked\nMean,11,\nTaken with the old gauge\n",
        'P (bar),T (°C),fluid\n"1,500.5",25.5,café\nP (bar),T (°C),fluid\n20,−3.125,CO2',
        'P (bar),T (°C),fluid\n"1500,5","25,5",café\n20,"-3,125",CO2',
        "fluid;t (s);T, deg C;P, bar;\ncafé;1;25,5;1.500,5;\nCO2;2;-3,125;20;",
        "P;T;Fluid\n[bar];°C;-\n1\u00a0500,5;25,5;café\n20;-3,125;CO2",
        "P,T,fluid\n150.05 MPa,25.5 °C,café\n20bar,270.025 K,CO2",
        "P (bar)  T [C]  fluid\n1500.5 25.5 café\n20 -3.125 CO2",
        "P,t,T,fluid\nbar,s,C,\n1500.5,1,25.5,café\nP,t,T,fluid\nbar,s,C,\n20,2,-3.125,CO2",
        "No.,P (bar),T (C),fluid\n,bar,°C,\n#a,1500.5,25.5,café\n#checked\n#2,20,-3.125,CO2",
        "P （bar）,T ℃,fluid\n-,-,\n１５００．５,25.5,café\n20,-3.125,CO2",
        "| P (bar) | T (C) | fluid |\n|---|--:|---|\n| 1500.5 | 25.5 | café |\n| 20 | -3.125 | CO2 |",
        "  P_bar   T_C  fluid\n1.5005E+3  25.5  café\n  20 -3.125  CO2",
    ],
)
def test_tables_as_people_save_them(read, text):
    assert_clean(read(text))


@pytest.mark.parametrize(
    "header",
    ["P (psia)", "P_psia", "p [PSIA]", "P/psia", "P psi(a)", "P in psia", "P(psi(a))", '"P\n(psia)"'],
)
def test_units_in_headers(read, header):
    assert read(f"{header}\n1000\n", P)["P"] == pytest.approx([6894757.29])


def test_names_and_units_that_both_hold_underscores(read):
    columns = [Column("rho", DENSITY, required=False), Column("rho_liquid", DENSITY)]
    table = read("rho_liquid_g_cm3,rho_liquid_error_g_cm3\n0.5,0.1\n", columns)
    assert table["rho_liquid"] == [500]
    assert "rho" not in table


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("P (Pa)\n1,500\n2,25", [1.5, 2.25]),
        ("P (Pa)\n1.500\n2.250", [1.5, 2.25]),
        ("P (Pa);T (K)\n500;300,5\n1.500;300", [500, 1500]),
        ('P (Pa),T (K)\n"1,500",300.5', [1500]),
        ("P (Pa)\n1,500\n1,000,000", [1500, 1e6]),
        ("P (Pa);T (K)\n14,7;1.300,5\n1.500;300", [14.7, 1500]),
        ("P (MPa)\n10,125", [10.125e6]),
    ],
)
def test_the_table_shows_what_a_mark_means(read, text, expected):
    assert read(text, [*P, Column("T", TEMPERATURE, required=False)])["P"] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("P (bar),T (K)\n", "no rows of data"),
        ("1,2\n3,4", "has no pressure column: head it like `pressure (MPa)`, name it P, or give `columns`"),
        ("P,T (K)\n1,300", "line 2, column 'P': no unit is given"),
        ("P (kg),T (K)\n1,300", "column 'P (kg)': 'kg' is not a unit of pressure"),
        ("P,T\nkg,K\n1,300", "'kg' is not a unit of pressure"),
        ("P (bar),P_psia,T (K)\n1,2,300", "both 'P (bar)' and 'P_psia'"),
        ("P (bar),T (K)\n\n1,300\nabc,300", "line 4, column 'P (bar)': 'abc' is not a number"),
        ("P (bar),T (K)\n1,300\n2,", "line 3, column 'T (K)': the cell has no value"),
        ("P (bar),T (K)\n1,5,300,2", "line 2: 4 cells under 2 headers"),
        ("P (psia);T (K)\n1,500;300", "1,500 is ambiguous"),
        ("P (psia);T (K)\n1.500;300", "1.500 is ambiguous"),
        ("P (psia);T (K)\n1.500;300,5", "1.500 is ambiguous"),
        ("P (psia)\tT (K)\n500\t300\n1.000\t300", "1.000 is ambiguous"),
        ("P (bar),T (K)\npsia,K\n1,300", "psia contradicts the header"),
        ("P (bar),T (K)\n#DIV/0!,#REF!\n1,300", "'#DIV/0!' is not a number"),
        ("run no P_bar T_K note\n1 2 300 5", "4 cells under 5 headers"),
        ("P (bar),T (K)\n1e999,300", "too large"),
        ("P (bar),T (K)\n1,-20", "absolute zero"),
        ('P (bar),T (K),fluid\n1,300,"oil\n2,300,gas\n', 'line 2: a quote (") is never closed'),
        (b"\xd0\xcf\x11\xe0\0\0", "save it as xlsx"),
        (b"PK\x03\x04cut", "damaged"),
        pytest.param("P (bar),T (K)\n" + "1,2\n" * 200_001, "limit of 200000 rows", id="long"),
        pytest.param("P (bar),T (K)" + ",a" * 600 + "\n1,2", "limit of 500 columns", id="wide"),
    ],
)
def test_a_refusal_names_the_file_and_the_cause(read, text, message):
    with pytest.raises(InputError, match=r"a\.csv") as refusal:
        read(text)
    assert message in str(refusal.value)


def test_blanks_differences_and_unread_columns(read):
    columns = [Column("u", TEMPERATURE, blanks=True, difference=True)]
    table = read("u (F),CO2 (µV s),note,C10\n0.9,5,first,6\nn/a,7,,8", columns)
    assert table["u"] == pytest.approx([0.5, np.nan], nan_ok=True)
    assert table.unread == ["CO2 (µV s)", "note", "C10"]
    assert table.where(1, "u").endswith("a.csv, line 3, column 'u (F)'")


def test_a_workbook_is_searched_for_the_sheet_with_the_table(tmp_path):
    rows = [["Run 4"], [], [None, "P (bar)", "T (°C)", "fluid"], [None, 1500.5, "25,5", "café"]]
    rows.append([None, 20, -3.125, "CO2"])
    assert_clean(read_table(workbook(tmp_path / "a.xlsx", notes=[["hello"]], data=rows), COLUMNS))
    twice = workbook(tmp_path / "b.xlsx", May=rows[:-1], June=rows)
    with pytest.raises(InputError, match="several sheets"):
        read_table(twice, COLUMNS)
    with reading_tables(TableChoices(sheet="june")):
        assert_clean(read_table(twice, COLUMNS))


def test_a_cell_formatted_as_percent_means_what_it_shows(tmp_path):
    book = openpyxl.load_workbook(workbook(tmp_path / "a.xlsx", data=[["x (%)"], [0.25], [25]]))
    book["data"]["A2"].number_format = "0.0%"
    book.save(tmp_path / "a.xlsx")
    assert read_table(tmp_path / "a.xlsx", [Column("x", RATIO)])["x"] == pytest.approx([0.25, 0.25])


def test_a_workbook_that_unpacks_too_large_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr("pendrop.core.table_cells.LARGEST_UNPACKED", 1_000_000)
    with zipfile.ZipFile(tmp_path / "a.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", " " * 1_000_001)
    with pytest.raises(InputError, match="unpacks to more"):
        read_table(tmp_path / "a.xlsx", COLUMNS)


@given(
    st.lists(st.floats(-1e7, 1e7), min_size=1, max_size=6),
    st.sampled_from([("", "."), (",", "."), (".", ","), ("", ","), (" ", ","), ("'", ".")]),
    st.integers(0, 4),
    st.sampled_from(",;\t"),
)
def test_numbers_of_any_locale_are_read_rightly_or_refused(read, values, marks, decimals, separator):
    locale = str.maketrans(dict(zip(",.", marks, strict=True)))
    rows = [f'"{f"{value:,.{decimals}f}".translate(locale)}"{separator}a' for value in values]
    if marks[0] == "." and separator != ";" and decimals == 0:
        return  # Nothing tells 1.500 from one and a half here, and the point is the usual decimal mark.
    try:
        table = read("\n".join([f"P (Pa){separator}note", *rows]), P)
    except InputError as error:
        assert "ambiguous" in str(error)
        assert decimals in (0, 3)
    else:
        assert table["P"] == pytest.approx([round(value, decimals) for value in values])


@given(st.text('PT()bar K,;\t"\n.015e-#', max_size=60))
def test_any_rows_are_read_or_refused(read, text):
    try:
        assert np.isfinite(read("P (bar),T (K)\n" + text)["pressure"]).all()
    except InputError as error:
        assert "a.csv" in str(error)
