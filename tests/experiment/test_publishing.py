"""From runs to a paper: samples, a journal's tables, references, ThermoML, and several runs together."""

import csv
import html
import re
from dataclasses import replace

import numpy as np
import pytest
from lxml import etree
from PIL import Image

from pendrop.analysis.densities.model_names import VARIANTS
from pendrop.analysis.dynamics.hysteresis import Hysteresis
from pendrop.analysis.substances.fluids import find_fluid
from pendrop.analysis.tension import aqueous, blends, read_series
from pendrop.analysis.tension.mixtures import RULES
from pendrop.analysis.tension.parachors import METHODS
from pendrop.analysis.tension.prediction import FUNCTIONAL_TITLE
from pendrop.cli import main
from pendrop.core import InputError, Uncertain
from pendrop.experiment.report import write_export, write_report
from pendrop.experiment.report.blocks import Grid
from pendrop.experiment.report.journal_tables import as_latex
from pendrop.experiment.report.references import sources_in
from pendrop.experiment.results import (
    ChemicalSample,
    Description,
    analyse,
    compare_runs,
    describe,
    read_description,
)
from pendrop.experiment.store import Run
from support.stored_runs import DICKSON, FLUIDS, THERMOML, add_point, brine_run, new_run, picture

AWKWARD = "=1 & <b>50%_\\input{x}\x07"
NAMES = {"t": "http://www.iupac.org/namespaces/ThermoML"}


def words(page):
    return html.unescape(re.sub("<[^>]*>", " ", page.read_text(encoding="utf-8"))).replace("\u00a0", " ")


@pytest.fixture(scope="module")
def decane(tmp_path_factory):
    with new_run(tmp_path_factory.mktemp("runs") / "decane", title="Decane") as run:
        for number, row in enumerate(DICKSON, 1):
            # The second point is far off the curve.
            add_point(run, number, row, factors=(1.03 if number == 2 else 1.0,))
    samples = (
        ChemicalSample("carbon dioxide", "Gas works", "5.0"),
        ChemicalSample("decane", AWKWARD, "99.5 mol%", "degassed", "GC"),
    )
    describe(run, Description("A. Operator", "quartz", samples))
    return run


@pytest.fixture(scope="module")
def brines(tmp_path_factory):
    folder = tmp_path_factory.mktemp("brines")
    return [
        brine_run(folder / "weak", "NaCl:1mol/kg", 0.0335),
        brine_run(folder / "strong", "NaCl:2mol/kg+CaCl2:0.5mol/kg", 0.037, simulated=False),
    ]


@pytest.fixture(scope="module")
def schema():
    if not THERMOML.is_dir():
        pytest.skip("IUPAC's schema is not beside the checkout")
    return etree.XMLSchema(file=str(THERMOML / "ThermoML.xsd"))


def test_samples_are_added_afterwards_and_carried_to_the_next_run(tmp_path, capsys):
    first, second = (str(tmp_path / name) for name in "ab")
    run = new_run(first)
    assert main(["describe", first, "--sample", "Decane", "--supplier", "Acme", "--operator", "Kim"]) == 0
    run.close()
    assert main(["describe", first, "--sample", "124-18-5", "--purity", "99%", "--solid", "mica"]) == 0
    expected = Description("Kim", "mica", (ChemicalSample("n-decane", "Acme", "99%"),))
    assert read_description(run) == expected
    with new_run(second) as other:
        assert main(["describe", second, "--like", first]) == 0
    assert read_description(other) == expected
    assert main(["describe", first, "--purity", "99%"]) == 2
    assert "--sample" in capsys.readouterr().err
    assert main(["describe", first, "--sample", "decane", "--remove"]) == 0
    assert read_description(run) == replace(expected, samples=())
    with pytest.raises(InputError, match="twice"):
        describe(run, Description(samples=(ChemicalSample("NaCl"), ChemicalSample("nacl"))))


def test_the_journals_tables_stand_alone(decane, tmp_path):
    samples, results = write_export(decane, tmp_path / "a.txt").read_text(encoding="utf-8").split("\n\n")
    assert "carbon dioxide\t124-38-9\tGas works\t5.0\tnot stated" in samples
    assert "\t'=1 &" in samples and "Solid: quartz" in samples
    caption, header, *rows, footnote = results.splitlines()
    assert caption.startswith("Simulated Interfacial Tension γ of CO2 + n-decane")
    assert header.split("\t") == ["T/K", "p/MPa", "Δρ/kg·m⁻³", "γ/mN·m⁻¹", "U(γ)/mN·m⁻¹"]
    for row, point in zip(rows, analyse(decane).points, strict=True):
        value, expanded = (float(cell.rstrip("ᵇ")) * 1e-3 for cell in row.split("\t")[3:])
        assert expanded == pytest.approx(2 * point.tension.uncertainty, rel=0.05)
        assert value == pytest.approx(point.tension.value, abs=expanded / 10)
    for part in ("u(T) = 0.10 K", "u(p)/p = 0.001", "u(Δρ) = 0.71 kg", "k = 2", "not measurements"):
        assert part in footnote
    latex = write_export(decane, tmp_path / "a.tex").read_text(encoding="utf-8")
    assert latex.isascii() and "$$" not in latex and "\x07" not in latex
    assert r"=1 \& $<$b$>$50\%\_\textbackslash{}input\{x\}" in latex


def test_latex_loses_neither_rows_nor_symbols():
    rows = [[f"row{n}", "≈ 2σ, −5 ℃, 18 M\u2126"] for n in range(70)]
    latex = as_latex([Grid("Long", ["a", "b"], rows)])
    assert latex.isascii() and r"$\approx$ 2$\sigma$, $-$5" in latex
    pages = [re.findall(r"row\d+", page) for page in latex.split(r"\end{table}")]
    assert [row for page in pages for row in page] == [row[0] for row in rows] and max(map(len, pages)) <= 30
    assert latex.count("(continued)") == 2


def test_a_series_of_drops_is_reported_by_its_longest_course(tmp_path):
    ages = [*range(10), None, *range(8)]
    for index, age in enumerate(ages):
        pixels = picture(0.0335 * (1 - 0.01 * (age or 0)), 500, 1.8e-3, index)
        Image.fromarray(np.full_like(pixels, 200) if age is None else pixels).save(
            tmp_path / f"{index:02}.png"
        )
    flags = "--series --interval 60s --needle 1.8mm --drop water --ambient CO2 --temperature 50C --jobs 1"
    main(
        [
            "measure",
            str(tmp_path),
            *flags.split(),
            "--pressure",
            "11MPa",
            "--run-folder",
            str(tmp_path / "run"),
        ]
    )
    run = Run(tmp_path / "run")
    (point,) = analyse(run).points
    text = " ".join(words(write_report(run)).split())
    assert f"Drop 1.10 at 11.00 MPa {point.tension.format(1e-3)} mN/m" in text
    assert f"Point 1, course 2: {point.courses[1].messages[0]}" in text
    assert "raw readings" not in text
    assert all(abs(drop.readings[0].time - drop.frames[0].time) < 1 for drop in run.each_drop(1))


def test_a_run_at_one_pressure_is_plotted_against_temperature(decane, tmp_path):
    analysis = analyse(decane)
    points = [replace(analysis.points[0], temperature=Uncertain(kelvin)) for kelvin in (310.0, 320.0)]
    analysis = replace(analysis, points=tuple(points), isotherms=())
    assert "Tension against temperature" in words(
        write_report(decane, tmp_path / "a.html", analysis=analysis)
    )


def test_angles_have_a_table_that_names_the_solid(brines, tmp_path):
    analysis, degree = analyse(brines[0]), np.pi / 180
    strokes = Hysteresis(Uncertain(75 * degree, 0.5 * degree), Uncertain(40 * degree, degree))
    found = {"angle": Uncertain(60 * degree, 0.2 * degree), "hysteresis": strokes}
    point = replace(analysis.points[0], kind="angle", tension=None, **found)
    describe(brines[0], Description(solid="mica"))
    path = write_export(brines[0], tmp_path / "a.txt", analysis=replace(analysis, points=(point,)))
    caption, _, row, _ = path.read_text(encoding="utf-8").split("\n\n")[1].splitlines()
    assert "Contact Angle" in caption and "on mica" in caption
    assert row.split("\t")[2:] == ["60.00", "0.40", "75.0", "1.0", "40.0", "2.0"]


def test_the_report_agrees_with_itself(decane):
    text = words(write_report(decane))
    assert "Operator: A. Operator" in text and "<b>50%" in text
    pressures = re.findall(r"(?:vanishes at|critical pressure of|end at) ([\d.]+ ± [\d.]+)", text)
    assert len(pressures) == 1
    assert "Isotherm at 344.30 K: γ/Δρ" in text and "None." not in text
    assert "neither measured" not in text
    for author in ("Bashforth", "Span and W. Wagner", "Sadowski", "Macleod"):
        assert author in text.partition(" References ")[2].rpartition(" References ")[2]


def test_typed_conditions_are_in_the_table_of_frames(tmp_path):
    Image.fromarray(picture(0.0335, 500, 1.8e-3)).save(tmp_path / "drop.png")
    flags = "--needle 1.8mm --drop water --ambient CO2 --temperature 50C --pressure 11MPa --output"
    main(["measure", str(tmp_path / "drop.png"), *flags.split(), str(tmp_path / "frames.csv")])
    with (tmp_path / "frames.csv").open(encoding="utf-8") as file:
        (row,) = csv.DictReader(file)
    assert (float(row["temperature_K"]), float(row["pressure_MPa"])) == pytest.approx((323.15, 11))
    assert (row["drop_fluid"], row["ambient_fluid"]) == ("water", "CO2")


def test_every_model_has_its_source():
    titles = [title for title, _ in RULES.values()] + [method.title for method in METHODS.values()]
    titles += [name for word, (*_, name) in VARIANTS.items() if word != "plain"]
    titles += [aqueous.TITLE, blends.TITLE, "Søreide-Whitson", "Duan-Sun", "with Henry's law", "GERG-2008"]
    assert [title for title in titles if not sources_in(title)] == []
    assert all(name in " ".join(sources_in(FUNCTIONAL_TITLE)) for name in ("Sauer", "Sadowski", "Weinaug"))
    assert not sources_in("sulfur dioxide by Gao 2016")


def test_thermoml_is_valid_and_reads_back(decane, brines, schema, tmp_path, capsys):
    path = tmp_path / "all.xml"
    assert main(["export", str(decane.folder), *(str(run.folder) for run in brines), "-o", str(path)]) == 0
    document = etree.parse(path)
    schema.assertValid(document)
    assert document.findtext("t:Citation/t:sTitle", namespaces=NAMES).startswith("SIMULATED")
    assert document.xpath("//t:nPurityMol/text()", namespaces=NAMES) == ["99.5"]
    assert not document.xpath("//t:nUnknownPerCent", namespaces=NAMES)
    first = document.find(".//t:NumValues", NAMES)
    assert float(first.findtext(".//t:nPropValue", namespaces=NAMES)) == pytest.approx(
        DICKSON[0][3], rel=0.01
    )
    assert float(first.xpath(".//t:nVarValue/text()", namespaces=NAMES)[1]) == pytest.approx(
        DICKSON[0][0] / 1e3, abs=0.1
    )
    data, _, simulated = read_series(path)
    assert simulated and len(data) == 3
    for series, run in zip(data, (decane, *brines), strict=True):
        tensions = [point.tension for point in analyse(run).points]
        assert series.tension == pytest.approx([each.value for each in tensions], rel=3e-4)
        assert series.uncertainties["tension"] == pytest.approx([t.uncertainty for t in tensions], rel=0.01)
    assert dict(data[2].fluids[1].brine.ions) == pytest.approx({"Na": 2, "Ca": 0.5, "Cl": 3})
    assert data[1].fluids[1] == find_fluid("NaCl:1mol/kg")
    capsys.readouterr()
    main(["fit", "vanishing", str(path), "--fluids", "CO2,n-decane"])
    assert "simulated" in capsys.readouterr().err


def test_thermoml_holds_seawater_and_a_mixed_gas(schema, tmp_path):
    run = brine_run(tmp_path / "sea", "seawater", 0.04, gas="CO2:0.7+nitrogen:0.3", simulated=False)
    path = write_export(run, tmp_path / "sea.xml")
    schema.assertValid(etree.parse(path))
    (series,), _, simulated = read_series(path)
    gas, sea = series.fluids
    assert not simulated and gas.composition == pytest.approx({"CO2": 0.7, "nitrogen": 0.3})
    assert sea.brine.ionic_strength == pytest.approx(0.722, abs=0.005)  # Millero et al. (2008)


def test_thermoml_needs_fluids(tmp_path):
    with new_run(tmp_path / "run", replace(FLUIDS, drop_fluid=None, ambient_fluid=None)) as run:
        add_point(run, 1, DICKSON[0])
    with pytest.raises(InputError, match="names the fluids"):
        write_export(run, tmp_path / "a.xml")


@pytest.mark.parametrize(
    ("name", "count"),
    [
        ("s10765-006-0122-6", 17),
        ("s10765-012-1172-6", 22),
        ("s10765-011-1065-0", 30),
        ("j.tca.2005.08.034", 37),
    ],
)
def test_nists_files_are_read(schema, name, count):
    path = THERMOML / f"{name}.xml"
    blocks = "//t:PureOrMixtureData[contains(.//t:ePropName, 'tension')]"
    stated = etree.parse(path).xpath(f"{blocks}//t:nPropValue/text()", namespaces=NAMES)
    data = read_series(path).data
    assert len(stated) == count
    assert sorted(np.concatenate([series.tension for series in data])) == sorted(map(float, stated))
    # Different compositions are never taken for one liquid.
    for series in data:
        states = np.nan_to_num(np.column_stack([series.temperature, series.x]))
        assert len(np.unique(states, axis=0)) == len(series)


def test_a_pure_liquid_from_nist_is_fitted(schema, capsys):
    assert main(["fit", "pure", str(THERMOML / "s10765-006-0122-6.xml"), "--fluids", "R227ea"]) == 0
    assert "17 of its 17 tensions" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ('<!DOCTYPE a [<!ENTITY b "c">]><DataReport>&b;</DataReport>', "DOCTYPE"),
        ("<DataReport><Compound>", "damaged"),
        ("", "damaged"),
        ('<?xml version="1.0" encoding="none"?><DataReport/>', "damaged"),
        ("<html/>", "not ThermoML"),
        ("<DataReport/>", "no surface or interfacial tension"),
    ],
)
def test_other_files_are_refused(tmp_path, content, cause):
    (tmp_path / "a.XML").write_text(content, encoding="utf-8")
    with pytest.raises(InputError, match=cause):
        read_series(tmp_path / "a.XML")


def test_a_file_with_any_element_spoiled_is_read_or_refused(brines, tmp_path):
    whole = write_export(brines[1], tmp_path / "a.xml").read_bytes()
    for place in range(1, len(list(etree.fromstring(whole).iter()))):
        root = etree.fromstring(whole)
        element = list(root.iter())[place]
        if place % 2:
            element.getparent().remove(element)
        else:
            element.text = ("-1", "nan", "x", "1e9")[place // 2 % 4]
        (tmp_path / "b.xml").write_bytes(etree.tostring(root))
        try:
            data = read_series(tmp_path / "b.xml").data
        except InputError:
            continue
        assert all(0.036 < tension < 0.038 for series in data for tension in series.tension)


def test_runs_are_compared_with_the_prediction(brines, tmp_path, capsys):
    comparison = compare_runs([*brines, brines[0]])
    assert [each.name for each in comparison.runs] == ["weak", "strong"]
    assert [point.salinity for point in comparison.points] == pytest.approx([1, 3.5])
    folders = [str(run.folder) for run in brines]
    assert main(["export", *folders, "-o", str(tmp_path / "both.csv")]) == 0
    with (tmp_path / "both.csv").open(encoding="utf-8") as file:
        weak, strong = csv.DictReader(file)
    assert (weak["simulated"], strong["simulated"]) == ("true", "false")
    rise = float(strong["predicted_tension_mN_m"]) - float(weak["predicted_tension_mN_m"])
    assert 2.5 < rise < 4.5  # about 1.7 mN/m for each mol/kg of charge
    assert main(["report", *folders, "-o", str(tmp_path / "both.html")]) == 0
    text = words(tmp_path / "both.html")
    assert "The data of weak come from a virtual rig" in text
    assert all(name in text for name in ("S. Al Ghafri", "M. Laliberté", "Z. Duan", "IAPWS R1-76", "Pruß"))
    assert main(["report", *folders, "-o", str(tmp_path / "both.html")]) == 2
    assert "exists" in capsys.readouterr().err


def test_a_run_whose_method_names_a_file_can_be_described(tmp_path):
    table = tmp_path / "densities.csv"
    table.write_text("T (K),P (MPa),heavy (kg/m3),light (kg/m3)\n300,1,990,20\n")
    with new_run(tmp_path / "run", replace(FLUIDS, density_table=table)) as run:
        assert main(["describe", str(run.folder), "--sample", "Decane", "--supplier", "Acme"]) == 0
    assert read_description(run).samples == (ChemicalSample("n-decane", "Acme"),)
