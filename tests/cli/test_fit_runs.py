"""`pendrop fit` on a stored run, and the report's section that shows the same."""

import re
import shutil

import pytest

from pendrop.analysis.tension import smooth
from pendrop.experiment.results import tension_series
from pendrop.experiment.store import Method, Run
from support.stored_runs import DICKSON, add_bubble_point, add_point, new_run


@pytest.fixture(scope="module")
def isotherm(tmp_path_factory):
    with new_run(folder := tmp_path_factory.mktemp("runs") / "isotherm") as run:
        for number, row in enumerate(DICKSON, 1):
            add_point(run, number, row, phases=())
    return folder


def test_a_script_smooths_a_run_as_the_command_does(pendrop, isotherm):
    found = smooth(tension_series(Run(isotherm)).isotherms()[0]).critical_pressure
    row = pendrop("fit", "smooth", isotherm, "--json").rows[0]
    assert found.value == pytest.approx(12.741e6, rel=0.01)
    assert found.value == pytest.approx(row["critical_pressure_MPa"] * 1e6)
    assert found.uncertainty == pytest.approx(row["critical_pressure_uncertainty_MPa"] * 1e6)


def test_a_run_and_its_export_give_one_vanishing_pressure(pendrop, isotherm, tmp_path):
    pendrop("export", isotherm, "--output", tmp_path / "points.csv")
    stored, exported = (
        pendrop("fit", "vanishing", data, "--json").rows[0] for data in (isotherm, tmp_path / "points.csv")
    )
    assert stored["vanishing_pressure_MPa"] == pytest.approx(12.741, rel=0.01)
    assert exported["vanishing_pressure_MPa"] == pytest.approx(stored["vanishing_pressure_MPa"])
    assert stored["simulated"] and exported["simulated"]
    # Predicted densities are no data to fit a model to.
    for data in ([isotherm], [tmp_path / "points.csv", "--fluids", "CO2,decane"]):
        assert "nothing to fit" in pendrop("fit", "interaction", *data).err


def test_report_shows_the_smoothing_the_best_correlation_and_published_points(pendrop, isotherm):
    assert pendrop("report", isotherm).status == 0
    page = (isotherm / "report.html").read_text(encoding="utf-8")
    for words in (
        "The tension vanishes at 12.7",
        "Smoothed values",
        "The best correlation is",
        "Dickson (1987)",
    ):
        assert words in page


def test_report_of_one_point_has_a_sentence(pendrop, tmp_path):
    with new_run(tmp_path / "run", Method(drop_fluid="my oil")) as run:
        add_point(run, 1, DICKSON[0])
    assert pendrop("report", tmp_path / "run").status == 0
    assert "too few points to smooth" in (tmp_path / "run/report.html").read_text(encoding="utf-8")


def test_a_runs_bubble_points_give_parameters_that_a_run_accepts(pendrop, isotherm, tmp_path):
    with new_run(tmp_path / "bubbles", Method()) as run:
        for number in (1, 2, 3):
            add_bubble_point(run, number, 5.2e6)
    (found,) = pendrop("fit", "interaction", tmp_path / "bubbles", "--model", "pr", "--json").rows
    assert found["points"] == 3 and found["parameters"]["kij"]["value"] == pytest.approx(0.21, abs=0.05)

    saved = tmp_path / "k.toml"
    (tmp_path / "x.csv").write_text("P (MPa),x\n6.943,0.457\n7.612,0.489\n8.343,0.535\n", encoding="utf-8")
    pendrop(
        "fit",
        "interaction",
        tmp_path / "x.csv",
        "--fluids",
        "CO2,C10",
        "--temperature",
        "344.3K",
        "--save",
        saved,
    )
    (fitted,) = pendrop(
        "fit",
        "parachors",
        isotherm,
        "--exponent",
        "4",
        "--parachor",
        "CO2=78",
        "--fluids-file",
        saved,
        "--json",
    ).rows
    assert "PC-SAFT; kij 0.1" in fitted["notes"][0]
    copy = shutil.copytree(isotherm, tmp_path / "copy")
    assert pendrop("reprocess", copy, "--fluids-file", saved).status == 0
    pendrop("export", copy, "--output", tmp_path / "points.csv")
    assert "PC-SAFT; kij 0.1" in (tmp_path / "points.csv").read_text(encoding="utf-8")


def test_a_brine_is_smoothed_and_is_not_sent_after_a_critical_point(pendrop, tmp_path):
    with new_run(tmp_path / "run", Method(drop_fluid="brine:1mol/kg", ambient_fluid="CO2")) as run:
        rows = (2e6, 1029, 36, 0.060), (5e6, 1033, 105, 0.050), (12e6, 1038, 585, 0.033)
        for number, row in enumerate(rows, 1):
            add_point(run, number, row)
    done = pendrop("fit", "vanishing", tmp_path / "run")
    assert done.status == 1
    assert "CO2 + brine" in done.err and "no critical point" in done.err
    done = pendrop("fit", "smooth", tmp_path / "run")
    assert done.status == 0 and "CO2 + brine" in done.out
    (sentence,) = re.findall(r"The points lie .*? on average", done.out)
    assert pendrop("report", tmp_path / "run", "--output", tmp_path / "report.html").status == 0
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert sentence in page and "Smoothed γ" in page


def test_a_needle_without_an_uncertainty_is_pointed_out(pendrop, isotherm, tmp_path):
    copy = shutil.copytree(isotherm, tmp_path / "my run")
    done = pendrop("reprocess", copy, "--needle", "0.5 mm=0.501mm")
    assert "without an uncertainty" in done.err and f'pendrop report "{copy}"' in done.err
