"""Headers, cells and files as instruments, loggers and journals write them."""

import datetime
import io
import random
import tracemalloc
import zipfile
from contextlib import suppress

import numpy as np
import pytest
import xlwt

from pendrop.core import InputError
from pendrop.core.marked_rows import MARK_COLUMNS, usable_rows
from pendrop.core.table_choices import Source, TableChoices, parse_columns, reading_tables
from pendrop.core.tables import Column, read_table
from pendrop.core.units import RATIO, Dimension
from pendrop.core.vocabulary import known, with_uncertainty

TENSION = with_uncertainty(known("tension", blanks=True))


@pytest.fixture
def read(tmp_path):
    def read(content, columns=TENSION, choices=(), sheet=None, **options):
        (path := tmp_path / "a").write_bytes(content if isinstance(content, bytes) else content.encode())
        with reading_tables(TableChoices(parse_columns(choices), sheet)):
            return read_table(path, columns, **options)

    return read


@pytest.mark.parametrize(
    ("quantity", "factor", "headers"),
    [
        ("tension", 1e-3, "SFT [mN/m]|Mean IFT (mN/m)|σ/(mN·m−1)|γ / mN m⁻¹|IFT YL [mN/m]|ST [mN/m]"),
        ("tension", 1e-3, "γexp (mN.m-1)|Oberflächenspannung in mN/m|Avg. IFT, dynes/cm|IFT_mean_mN_m"),
        ("tension", 1e-3, "Interfacial tension, σ/mN m-1|Surface tension (γ) [mN/m]|γ ± SD (mN/m)"),
        ("tension", 1e-3, "10³γ/(N/m)|γ × 10³/(N/m)|10^3 σ / N m-1|103σ/(N·m−1)|γ (10⁻³ N/m)|γ×10⁻³ (N/m)"),
        (
            "tension",
            1e-3,
            "CO2-oil IFT (mN/m)|IFT_mN_per_m|IFT (mN/m)*|SFT [mN/m] (mean)|ɣ (dyne cm-1)|σ, мН/м",
        ),
        ("pressure", 1e5, "p/10⁵ Pa|10⁻⁵ p/Pa|Pressure Ave. (bar)|Ch: 2 - Pressure (bars)|pCO2 (bar)"),
        ("rho liquid", 1e3, "10⁻³ρL/(kg·m−3)|10⁻³ ρ liquid (kg/m3)"),
        ("tension", 1, "Surf. Tension (l, N/m)|IFT (N/m)"),
        ("pressure", 1e5, "P (bar abs)|Druck [bar]|P1 [bar]|p_abs/bar|P [bar] (abs)|Cell pressure, bar(a)"),
        ("pressure", 1e6, "Pressão ABS. (MPa)|p/MPa|P (MPa, abs)"),
        ("rho liquid", 1, "Density (l, kg/m3)|ρL/(kg·m−3)|Liquid phase density [kg m^-3]"),
        ("delta rho", 1e3, "Δρ/g·cm−3|Dichtedifferenz (g/ml)"),
    ],
)
def test_headers(read, quantity, factor, headers):
    for header in headers.split("|"):
        assert read(f"No\t{header}\n1\t0.5\n", [known(quantity)])[quantity] == pytest.approx([factor / 2]), (
            header
        )


@pytest.mark.parametrize(
    ("quantity", "header"),
    [("pressure", "P × 10³ (kPa)"), ("tension", "Predicted IFT (mN/m)"), ("tension", "Drift (mN/m)")],
)
def test_headers_that_may_mean_something_else(read, quantity, header):
    with pytest.raises(InputError):
        read(f"No\t{header}\n1\t0.5\n", [known(quantity)])


def test_a_power_of_ten_in_a_column_that_is_taken_as_written(read):
    molar = Dimension("concentration", "8mM", {"mM": 1.0, "M": 1e3})
    table = read("c (10-3 M)\n8\n", [Column("c", "number", units=[molar])])
    assert (table["c"], table.symbol("c")) == ([8], "mM")


@pytest.mark.parametrize("header", ["P (bar g)", "P [bar rel]", "Gauge pressure (bar)", "Überdruck/bar"])
def test_a_gauge_counts_from_the_atmosphere(read, header):
    assert read(f"{header}\n2\n", [known("pressure")])["pressure"] == [301_325]


@pytest.mark.parametrize(
    ("cell", "value", "spread"),
    [
        ("6.65 ± 0.05", 6.65, 0.05),
        ("6,65+/-0,05", 6.65, 0.05),
        ("(6.65 ± 0.05) mN/m", 6.65, 0.05),
        ("0.00665±0.00005 N/m", 6.65, 0.05),
        ("6.65(12)", 6.65, 0.12),
        ("6.65 (0.05)", 6.65, 0.05),
        ("6.5 ± 2%", 6.5, 0.13),
        ("6.65*", 6.65, 0),
        ("6.65ᵃ", 6.65, 0),
        ("6.65×10⁻¹", 0.665, 0),
        ("6.65 x 10^-1", 0.665, 0),
    ],
)
def test_cells(read, cell, value, spread):
    table = read(f"No;IFT (mN/m)\n1;{cell}\n")
    assert (table["tension"][0], table.uncertainty("tension")[0]) == pytest.approx(
        (value / 1e3, spread / 1e3)
    )


def test_a_value_that_cannot_be_thousands_settles_the_other_columns(read):
    table = read("T (C);P (bar)\n71.102;9.013\n", [known("temperature"), known("pressure")])
    assert (table["temperature"][0], table["pressure"][0]) == pytest.approx((344.252, 9.013e5))


def test_sigma_yields_to_a_surer_header(read):
    table = read("sigma (mN/m),Mean SFT (mN/m),Wo\n0.2,30,1\n")
    assert table["tension"] == [0.03]
    assert table.notes[0].endswith("not read: sigma (mN/m), Wo")
    assert read("σ (mN/m),σ calc (mN/m),SD (mN/m)\n30,31,0.2\n").uncertainty("tension") == [0.0002]


@pytest.mark.parametrize(
    ("text", "choices", "message"),
    [
        ("Result (mN/m),sigma (mN/m)\n30,0.2", [], "or the scatter of 'Result (mN/m)'?"),
        ("Mean,σ (mN/m)\n30,0.2", [], "or the scatter of 'Mean'?"),
        ("IFT (mN/m),SFT (mN/m)\n30,70", [], 'like `columns` tension="IFT (mN/m)"'),
        ("IFT (mN/m)\n<0.1", [], "is not a number"),
        ("IFT (mN/m)\n6.65 (5)", [], "is not a unit"),
        ("a,IFT (mN/m)\n1,30\na,IFT (N/m)\n1,0.03", [], "line 3: another table begins"),
        ("IFT (mN/m)\n30", ["tension=Result"], "has no column 'Result'"),
        ("IFT (mN/m)\n30", ["colour=IFT"], "no colour is read from this table, but tension"),
        ("IFT (mN/m),b\n30,1", ["tension=IFT", "gamma=b"], "given twice"),
        ("10² σ/(N/m)\n30", ["tension=10² σ/(N/m)"], "no unit is given"),
        ("note\n" * 120 + "IFT (mN/m)\n30", [], "limit of 100 rows"),
        (b"TDSm\x0e\0\0\0", [], "is a LabVIEW TDMS file"),
        ("<html><table>", [], "is an XML or HTML page"),
        ('{\n "points": [\n{"tension_mN_m": 30}]}', [], "is a JSON file"),
        ('[{"tension_mN_m": 30}]', [], "is a JSON file"),
    ],
    ids=range(15),
)
def test_questions_and_refusals(read, text, choices, message):
    with pytest.raises(InputError) as refusal:
        read(text, choices=choices)
    assert message in str(refusal.value)


@pytest.mark.parametrize(
    ("text", "choice"),
    [
        ("IFT (mN/m),Fit B [mN/m]\n1,30", "tension=Fit B"),
        ("IFT (mN/m),Fit B [mN/m]\n1,30", 'gamma="fit b [mN/m]"'),
        ("IFT,Fit B\nmN/m,mN/m\n1,30", "tension=Fit B"),
        ("Title\nIFT (mN/m),CH2\n1,0.03", "tension=CH2 (N/m)"),
        ("IFT (mN/m),IFT (mN/m)\n1,30", "tension=2"),
        ("1\t30\n", "tension=2 (mN/m)"),
    ],
)
def test_a_chosen_column(read, text, choice):
    assert read(text, choices=[choice])["tension"] == pytest.approx([0.03])


def test_a_source_names_its_rows(tmp_path):
    (tmp_path / "a").write_text("IFT (mN/m)\n30\nabc\n")
    named = TableChoices(source=Source.of_grid("the table", header_line=1))
    with reading_tables(named), pytest.raises(InputError, match=r"^row 2, column"):
        read_table(tmp_path / "a", TENSION)


@pytest.mark.parametrize(
    ("header", "good", "bad"),
    [
        ("Status", "OK", "Fit failed"),
        ("Fit status", "no error", "Error 12"),
        ("Result", "pass", "FAIL"),
        ("Valid", "yes", "no"),
        ("outlier", "0", "1"),
        ("Pass/Fail", "Pass", "Fail"),
        ("Error message", "none", "Drop not found"),
        ("Error code", "0", "17"),
        ("Status", "Completed", "FIT_FAILED"),
        ("", "", "outlier"),
        ("Comment", "small error bar", "drop fell - do not use"),
    ],
)
def test_rows_that_failed(read, header, good, bad):
    table = read(f"IFT (mN/m),{header}\n1,{good}\n2,{bad}\n3,\n", [*TENSION, *MARK_COLUMNS])
    assert usable_rows(table).tolist() == [True, False, True]
    assert "line 3: left out" in table.notes[0]


@pytest.mark.parametrize(
    ("header", "usual", "odd"), [("Status", "", "drop fell"), ("Flag", 0, 1), ("Use", "x", "")]
)
def test_an_unclear_mark_is_a_warning(read, header, usual, odd):
    table = read(f"IFT (mN/m),{header}\n1,{usual}\n2,{odd}\n3,{usual}\n", [*TENSION, *MARK_COLUMNS])
    assert usable_rows(table).all()
    assert "line 3: used, although" in table.warnings[0]


def test_a_summary_is_no_point_wherever_it_stands(read):
    table = read("No,IFT (mN/m)\nMean value,2\n1,1\n2,3\nMax,3\nStandard deviation,1.4\n")
    assert table["tension"].tolist() == [1e-3, 3e-3]
    assert "lines 2, 5, 6: left out" in table.notes[0]
    assert len(read("Operator,IFT (mN/m)\nAda,1\nMax,2\nMax,3\n")) == 3


def test_a_column_without_a_header_is_listed(read):
    assert read("IFT (mN/m),,\n30,,0.2\n").unread == ["column 3"]


def test_dropimages_messages(read):
    text = "No. Time Gamma Messages\n1 0.0 72.1\n2 5.0 71.9 Sides are too different\nMean: 72.0\n"
    assert read(text, choices=["tension=Gamma (mN/m)"])["tension"] == pytest.approx([0.0721, 0.0719])


def test_labview_segments_and_units(read):
    segment = "Channels\t1\t\nY_Unit_Label\tbar\t\n***End_of_Header***\nX_Value\tPressure\tComment\n{}\t9,5\n"
    text = "LabVIEW Measurement\t\nTime\t09:47:02\n***End_of_Header***\n\n" + "".join(
        map(segment.format, (0, 2))
    )
    table = read(text, [known("time"), known("pressure")])
    assert (table["time"].tolist(), table["pressure"].tolist()) == ([0, 2], [9.5e5] * 2)


def xls():
    book = xlwt.Workbook()
    book.add_sheet("notes").write(0, 0, "hello")
    sheet = book.add_sheet("data")
    for place, header in enumerate(["time", "IFT (mN/m)", "x"]):
        sheet.write(0, place, header)
    sheet.write(1, 0, datetime.datetime(2024, 3, 25, 14, 30, 5), xlwt.easyxf(num_format_str="M/D/YY h:mm"))
    sheet.write(1, 1, 30.125)
    sheet.write(1, 2, 0.25, xlwt.easyxf(num_format_str="0%"))
    book.save(file := io.BytesIO())
    return file.getvalue()


ODS_ROWS = (
    "<t:table-row><t:table-cell><x:p>time</x:p></t:table-cell><t:table-cell><x:p>IFT<x:s/>(mN/m)</x:p>"
    "</t:table-cell><t:table-cell><x:p>x</x:p></t:table-cell></t:table-row><t:table-row>"
    '<t:table-cell o:value-type="date" o:date-value="2024-03-25T14:30:05"/>'
    '<t:table-cell o:value-type="float" o:value="30.125"><x:p>30,1</x:p></t:table-cell>'
    '<t:table-cell o:value-type="percentage" o:value="0.25"/>'
    '<t:table-cell t:number-columns-repeated="16381"/></t:table-row>'
    '<t:table-row t:number-rows-repeated="1048574"><t:table-cell/></t:table-row>'
)


def ods(rows=ODS_ROWS):
    names = {"o": "office", "t": "table", "x": "text"}
    spaces = " ".join(f'xmlns:{k}="urn:oasis:names:tc:opendocument:xmlns:{v}:1.0"' for k, v in names.items())
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr(
            "content.xml", f'<o:document {spaces}><t:table t:name="data">{rows}</t:table></o:document>'
        )
    return file.getvalue()


@pytest.mark.parametrize("make", [xls, ods])
def test_other_workbooks(read, make):
    table = read(make(), [*TENSION, known("time"), Column("x", RATIO)], sheet="Data")
    assert [table["tension"][0], table["x"][0]] == pytest.approx([0.030125, 0.25])
    assert table["time"] == [datetime.datetime(2024, 3, 25, 14, 30, 5).timestamp()]
    with pytest.raises(InputError, match="has no sheet 'May'"):
        read(make(), sheet="May")


@pytest.mark.parametrize(("rows", "columns"), [(10**9, 1), (1, 10**9), (10**5, 400)])
def test_repeats_in_an_ods_workbook_are_limited(read, monkeypatch, rows, columns):
    monkeypatch.setattr("pendrop.core.table_cells.MOST_CELLS", 20_000)
    cell = f'<t:table-cell t:number-columns-repeated="{columns}" o:value-type="float" o:value="1"/>'
    data = ODS_ROWS.split("<t:table-row t:")[0]
    with pytest.raises(InputError, match="limit"):
        read(ods(f'{data}<t:table-row t:number-rows-repeated="{rows}">{cell}</t:table-row>'))


def test_damaged_files_are_read_or_refused_in_little_memory(read):
    chance = random.Random(19)
    log = b"time (s),IFT (mN/m),status\n" + b"".join(b"%d,30.5 +- 0.1,ok\n" % n for n in range(9))
    makers = [xls(), ods(), log]
    tracemalloc.start()
    for turn in range(120):
        content = bytearray(ODS_ROWS.encode() if turn % 3 == 1 else makers[turn % 3])
        for _ in range(3):
            content[chance.randrange(len(content))] = chance.choice(b'\0\xff\n,"9-(e<')
        with suppress(InputError):
            content = ods(content.decode("latin-1")) if turn % 3 == 1 else bytes(content)
            table = read(content, [known("tension", blanks=True), known("time", blanks=True)], log=True)
            assert not np.isinf(table["tension"]).any()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 50e6
