"""The same pictures and settings give the same tension and uncertainty, however they are asked for."""

import math
from dataclasses import replace

import pytest
from PIL import Image

from pendrop.analysis import Interaction, phase_model
from pendrop.core import InputError, Uncertain
from pendrop.experiment.archive import (
    BatchSettings,
    FluidSettings,
)
from pendrop.experiment.live.meter import LiveMeter, LiveSetup
from pendrop.experiment.report import write_export
from pendrop.experiment.results import analyse, current_method, reprocess
from pendrop.experiment.results.changes import is_new_model_unused
from pendrop.experiment.store import Method, Run
from pendrop.vision import measure_drop
from support import shared
from support.recordings import NEEDLE, still
from support.routes import (
    SOURCES,
    STATE,
    Routes,
    agreeing,
    idle_rig,
    measured,
    pairs,
    pictures,
    recorded,
    run_of,
    saved,
    settings_in_window,
)
from support.stored_runs import DICKSON, add_point, new_run


@pytest.mark.parametrize("route", ["run_folder", "reprocess", "recording", "window"])
@pytest.mark.parametrize("source", SOURCES)
def test_every_route_gives_the_batchs_answer(tmp_path, source, route):
    routes = Routes(tmp_path, source)
    expected, found = [result.tension for result in routes.results], getattr(routes, route)()
    assert pairs(found) == agreeing(expected)


def test_periods_give_one_delta_rho_and_name_the_state_that_it_assumes(tmp_path):
    routes = Routes(tmp_path, "periods")
    routes.recording()
    in_batch, in_run = routes.results[0], analyse(Run(tmp_path / "live")).points[0].densities
    assert pairs([in_batch.delta_rho]) == [pytest.approx(*pairs([in_run.delta_rho]), rel=1e-9)]
    assert {"temperature", "pressure"} <= set(in_batch.drop.not_given)
    (point,) = analyse(run_of(tmp_path / "run", routes.batch, routes.results)).points
    assert (point.densities.heavy.value, point.densities.light.value) == pytest.approx((780, 40), abs=0.5)
    assert point.status == in_batch.status == "warning" and "fell due" in in_batch.messages[0]
    assert point.messages == in_batch.messages


@pytest.mark.parametrize(
    ("source", "name"),
    [("two typed", "measured"), ("table", "measured densities"), ("periods", "densitometer")],
)
def test_a_batch_names_its_densities_as_released_and_a_run_its_assumptions(tmp_path, source, name):
    routes = Routes(tmp_path, source)
    assert routes.results[0].row()["density_source"] == name
    path = write_export(run_of(tmp_path / "run", routes.batch, routes.results), tmp_path / "points.csv")
    assert "a needle without an uncertainty" in path.read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("name", "needle", "delta_rho"),
    [
        ("opendrop/water_in_air001.png", "0.7176mm", "997kg/m3"),
        ("droppytension/water_in_hexadecane_1a.jpg", "0.718mm", "224kg/m3"),
        ("pendantprop/sds5mM_1.png", "0.642mm", "997kg/m3"),
    ],
)
def test_a_photograph_in_the_terminal_its_run_folder_and_the_window(
    tmp_path, pendrop, name, needle, delta_rho
):
    path, flags = shared(f"images/real/{name}"), ("--needle", needle, "--delta-rho", delta_rho)
    (row,) = pendrop("measure", path, *flags, "--run-folder", tmp_path / "run", "--json").rows
    settings = settings_in_window(
        tmp_path, {"source": "delta-rho"}, {"needle": needle, "delta-rho": delta_rho}
    )
    in_window, in_run = measured(path, settings)[1][0], analyse(Run(tmp_path / "run")).points[0]
    printed = Uncertain(row["tension_mN_m"] / 1e3, row["tension_uncertainty_mN_m"] / 1e3)
    assert pairs([in_window.tension, in_run.tension]) == agreeing([printed, printed])


def test_inputs_without_an_uncertainty_get_the_stated_one_and_are_named(tmp_path):
    routes = Routes(tmp_path, "one typed and a model")
    figures = routes.results[0].drop
    assert set(figures.not_given) == {"needle", "aspect", "gravity", "temperature", "pressure", "density"}
    assert routes.results[0].row()["assumed_uncertainties"].split(", ") == list(figures.not_given)
    # Tubing of 0.065 in is drawn to ±0.0005 in, and the tension goes with the square of the scale.
    assert figures.terms["scale"] == pytest.approx(2 * 0.0005 / math.sqrt(3) / 0.065, rel=0.02)
    assert measure_drop(still(), needle_diameter=NEEDLE).budget().terms["scale"] < 0.002
    said = " ".join(analyse(run_of(tmp_path / "run", routes.batch, routes.results)).assumptions)
    assert all(words in said for words in ("7 µm", "0.1 K", "0.5 kg/m³", "pressure without"))
    _, (by_scale, *_) = measured(routes.pictures, BatchSettings(pixel_size=1.9e-5, delta_rho=997.0))
    assert by_scale.drop.terms["scale"] == pytest.approx(0.005) and "scale" in by_scale.drop.not_given


def test_the_one_named_fluid_beside_a_measured_density_can_be_changed(tmp_path):
    routes = Routes(tmp_path, "one typed and a pure fluid")
    run = run_of(tmp_path / "run", routes.batch, routes.results)
    (point,) = reprocess(run, current_method(run).revised(drop_fluid="brine:1mol/kg")).points
    assert point.densities.heavy.value == pytest.approx(1037, abs=1)
    with pytest.raises(InputError):
        reprocess(run, current_method(run).revised(drop_fluid="wasserr"))


def test_another_fluid_drops_the_old_ones_interaction_parameter(tmp_path, pendrop):
    fluids = FluidSettings(drop="decane", ambient="CO2", model="pr", interactions=(Interaction(kij=0.05),))
    settings = BatchSettings(needle_diameter=NEEDLE, fluids=fluids, temperature=344.0, pressure=5e6)
    run = run_of(tmp_path / "run", *measured(saved(tmp_path / "pictures", [still()]), settings))
    assert run.method.revised(ambient_fluid="co2", camera_gamma=2.2).interactions == fluids.interactions
    assert (
        run.method.revised(drop_fluid="n-decane", model="Peng-Robinson").interactions == fluids.interactions
    )
    assert run.method.revised(model="srk").interactions == ()
    loaded = replace(run.method, gas_fraction=0.9)
    assert [loaded.revised(**new).gas_fraction for new in ({"model": "srk"}, {"ambient_fluid": "N2"})] == [
        0.9,
        None,
    ]
    assert pendrop("reprocess", run.folder, "--ambient", "methane").status == 0
    expected = phase_model("decane", "methane", model="pr").phases(344.0, 5e6).delta_rho
    assert analyse(run).points[0].densities.delta_rho.value == pytest.approx(expected.value)


def test_the_aspect_that_a_file_states_is_held_against_every_analysis(tmp_path):
    Image.fromarray(still()).save(path := tmp_path / "drop.png", dpi=(300, 297))
    batch, results = measured(path, BatchSettings(needle_diameter=NEEDLE, delta_rho=997.0))
    run = run_of(tmp_path / "run", batch, results)
    for result in results[0], analyse(run).points[0]:
        assert (result.status, result.messages[0].code) == ("warning", "stated-aspect")
    (point,) = reprocess(run, current_method(run).revised(pixel_aspect=Uncertain(300 / 297))).points
    assert "stated-aspect" not in [message.code for message in point.messages]


@pytest.mark.parametrize(("drop", "ambient", "delta_rho"), [("CO2", "water", None), ("water", "CO2", 500.0)])
def test_live_shows_the_doubts_that_its_recording_has(tmp_path, drop, ambient, delta_rho):
    state = {name: Uncertain(value) for name, value in STATE.items()}
    setup = LiveSetup(
        method=Method(drop_fluid=drop, ambient_fluid=ambient),
        needle=Uncertain(NEEDLE),
        delta_rho=delta_rho and Uncertain(delta_rho),
        **state,
    )
    _, run = recorded(tmp_path / "live", pictures()[:2], [setup] * 2)
    meter = LiveMeter(setup, idle_rig())
    shown = {doubt.code for doubt in meter.state({}).doubts(meter.measure(still()))}
    assert shown == {message.code for message in analyse(run).points[0].messages}
    assert shown - {"implausible-tension"}


@pytest.mark.parametrize(
    ("phases", "is_unused"), [(("heavy", "light"), True), (("light",), False), ((), False)]
)
def test_a_new_model_is_unused_only_where_both_densities_were_measured(tmp_path, phases, is_unused):
    with new_run(tmp_path / "run") as run:
        add_point(run, 1, DICKSON[0], phases=phases)
    old, new = analyse(run), reprocess(run, current_method(run).revised(model="srk"))
    assert is_new_model_unused(old, new) == is_unused == (old.points[0].tension == new.points[0].tension)
