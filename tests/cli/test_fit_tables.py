"""`pendrop fit ageing` and `pendrop fit surfactant`, on other instruments' tables."""

import contextlib
import json
import math
import os

import numpy as np
import pytest

from pendrop.analysis.dynamics.ageing_table import read_ageing
from pendrop.analysis.dynamics.equilibrium_tension import extrapolate
from pendrop.analysis.surfactant_table import read_dilutions
from pendrop.analysis.surfactants import MOST_POINTS, fit_adsorption
from pendrop.core import PendropError, Uncertain
from pendrop.core.table_choices import TableChoices, reading_tables
from support import shared

TIMES = np.linspace(0, 300, 121)
AGEING = 50 + 12 * np.exp(-TIMES / 70) + np.random.default_rng(0).normal(0, 0.02, len(TIMES))
DILUTIONS, ROOM = np.geomspace(0.2, 40, 20), Uncertain(298.15)
# 3.3 µmol/m², 0.9 L/mmol and two ions.
SLOPE = 2 * 8.314462618 * 298.15 * 3.3e-6


def szyszkowski(c, cmc=8.0):
    return 0.072 - SLOPE * np.log(1 + 0.9 * np.minimum(c, cmc))


@pytest.fixture
def table(tmp_path):
    def write(header, *columns):
        lines = [header, *(",".join(map(str, row)) for row in zip(*columns, strict=True))]
        (path := tmp_path / "a.csv").write_text("\n".join(lines) + "\n", encoding="utf-8")
        return path

    return write


@pytest.fixture
def fitted(pendrop):
    def run(*arguments):
        return [json.loads(line) for line in pendrop("fit", *arguments, "--json").out.splitlines()]

    return run


def test_a_table_ages_as_a_series_does(table, fitted, tmp_path):
    flicker = np.random.default_rng(1).choice([0.1, 0.2], len(TIMES))
    path = table("Age [min],SFT [mN/m],Tilt [°]", TIMES / 60, AGEING, flicker)
    (row,) = fitted("ageing", path, "--plot", tmp_path / "a.svg", "-o", tmp_path / "b.csv")
    limit = extrapolate(TIMES, AGEING / 1e3)[0].tension
    assert row["equilibrium_tension_mN_m"] == pytest.approx(limit.value * 1e3)
    assert abs(row["equilibrium_tension_mN_m"] - 50) < 2 * row["equilibrium_tension_uncertainty_mN_m"] < 0.5
    assert "equilibrium_tension_mN_m" in (tmp_path / "b.csv").read_text(encoding="utf-8-sig")


def test_opendrops_timeline_gives_the_moduli(table, fitted):
    wave = 0.04 * np.exp(2j * np.pi * 0.02 * TIMES)
    areas, tensions = 3e-5 * np.exp(wave.real), 0.05 + ((0.030 + 0.008j) * wave).real
    header = "Time (s),IFT (N/m),Volume (m3),Surface area (m2),Apex radius (m)"
    (row,) = fitted("ageing", table(header, TIMES, tensions, 0.1 * areas**1.5, areas, areas**0.5))
    found = [row[f"{name}_mN_m"] for name in ("elastic_modulus", "viscous_modulus", "equilibrium_tension")]
    assert (found, row["frequency_Hz"]) == (
        pytest.approx([30, 8, 50], rel=1e-3),
        pytest.approx(0.02, rel=1e-3),
    )


@pytest.mark.parametrize("parted_by", ["label", "clock", "fall"])
def test_two_drops_are_not_one_curve(table, parted_by):
    count = len(TIMES)
    times = np.append(TIMES, TIMES + (0 if parted_by == "clock" else 303))
    labels = np.repeat(["A", "B" if parted_by == "label" else "A"], count)
    volumes = np.repeat([20, 12 if parted_by == "fall" else 20], count)
    drops = read_ageing(table("Sample,t (s),IFT (mN/m),V", labels, times, [*AGEING, *AGEING - 20], volumes))
    assert [drop.equilibrium.tension.value for drop in drops] == pytest.approx([0.05, 0.03], abs=2e-4)


def test_clock_times_run_past_midnight_and_bad_rows_are_left_out(table):
    clock = [
        f"{(23 + (57 + t // 60) // 60) % 24:02}:{(57 + t // 60) % 60:02}:{t % 60:02}"
        for t in range(0, 363, 3)
    ]
    (drop,) = read_ageing(table("Time,IFT (mN/m)", clock, [*AGEING[:50], -9999, 0, *AGEING[52:]]))
    assert (len(drop.times), drop.times[-1]) == (119, 360)


def test_minutes_and_seconds_are_told_from_hours_and_minutes(table):
    clock = [f"{t // 60:02}:{t % 60:02}" for t in range(0, 363, 3)]
    with reading_tables(TableChoices()) as reading:
        (drop,) = read_ageing(table("Time (mm:ss),IFT (mN/m)", clock, AGEING))
        assert (drop.times[-1], reading.warnings) == (360, [])
        read_ageing(table("Time,IFT (mN/m)", clock, AGEING))
    assert "taken as hours and minutes" in reading.warnings[0]


def test_spikes_are_left_out_with_a_warning(table):
    spiky = AGEING.copy()
    spiky[[70, -1]] += 6, -25
    (drop,) = read_ageing(table("t (s),IFT (mN/m)", TIMES, spiky))
    assert drop.equilibrium.tension.value == pytest.approx(0.05, abs=1e-4)
    assert (len(drop.times), [warning.code for warning in drop.warnings]) == (119, ["stray-rows"])


def test_an_oscillation_without_an_area_says_what_is_missing(table):
    wave = np.sin(TIMES / 5)
    (drop,) = read_ageing(table("t (s),IFT (mN/m),V (uL)", TIMES, 50 + wave, 20 + wave))
    assert drop.oscillation is None and drop.warnings[0].code == "no-area"


@pytest.mark.parametrize(("read", "header"), [(read_ageing, "t (s)"), (read_dilutions, "c (mM)")])
def test_a_tension_in_the_wrong_unit_is_refused(table, read, header):
    with pytest.raises(PendropError, match="so high a tension: check the unit"):
        read(table(f"{header},IFT (N/m)", TIMES, AGEING))


def test_too_few_rows_give_no_equilibrium(table, fitted):
    (row,) = fitted("ageing", table("t (s),γ (mN/m)", TIMES, AGEING), "--to", "10s")
    assert (row["points"], row["equilibrium_tension_mN_m"], row["codes"]) == (5, None, ["few-rows"])


@pytest.mark.parametrize(
    ("header", "written"),
    [
        ("c_mM", DILUTIONS),
        ("Conc. [mol/L]", DILUTIONS / 1e3),
        ("SDS concentration (µM)", DILUTIONS * 1e3),
        ("log c (M)", np.log10(DILUTIONS / 1e3)),
        ("-log c (M)", -np.log10(DILUTIONS / 1e3)),
        ("Concentration (log M)", np.log10(DILUTIONS / 1e3)),
    ],
)
def test_szyszkowski_and_gibbs(table, fitted, header, written):
    path = table(f"{header},γ (mN/m)", written, 1e3 * szyszkowski(DILUTIONS))
    (row,) = fitted("surfactant", path, "--ions", "2", "--temperature", "25C")
    gibbs = 3.3 * 7.2 / 8.2
    keys = "cmc_mmol_L", "saturated_excess_umol_m2", "surface_excess_umol_m2", "area_per_molecule_nm2"
    assert [row[key] for key in keys] == pytest.approx([8, 3.3, gibbs, 1.66054 / gibbs], rel=1e-3)
    assert row["status"] == "ok"


def test_one_of_two_unnamed_concentrations_is_not_guessed(table):
    with pytest.raises(PendropError, match="could be the concentration"):
        read_dilutions(
            table("NaCl (mM),SDS (mM),γ (mN/m)", DILUTIONS, DILUTIONS, 1e3 * szyszkowski(DILUTIONS))
        )


def test_a_row_of_units_gives_the_concentrations_unit(table):
    (series,) = read_dilutions(table("c,γ\nµM,mN/m", DILUTIONS, 1e3 * szyszkowski(DILUTIONS)))
    assert series.molar_unit == 1e-3


@pytest.mark.parametrize("tilt", [0, -1e-3])
def test_the_uncertainties_cover_the_scatter(tilt):
    random, errors = np.random.default_rng(0), []
    for cmc in random.uniform(5, 10, 25):
        tensions = szyszkowski(DILUTIONS, cmc) + tilt * np.log(np.maximum(DILUTIONS / cmc, 1))
        found = fit_adsorption(DILUTIONS, tensions + random.normal(0, 4e-4, 20), ROOM, ions=2)
        pairs = (found.cmc, cmc), (found.excess_at_cmc, 3.3e-6 / (1 + 1 / (0.9 * cmc)))
        errors.append([(each.value - true) / each.uncertainty for each, true in pairs])
    assert np.sqrt(np.mean(np.square(errors), axis=0)) == pytest.approx([1, 1], abs=0.35)


def test_a_minimum_does_not_pull_the_cmc_down():
    found = fit_adsorption(DILUTIONS, szyszkowski(DILUTIONS) + 4e-3 * np.maximum(1 - 8 / DILUTIONS, 0), ROOM)
    assert abs(found.cmc.value - 8) < min(found.cmc.uncertainty, 0.5)
    assert [warning.code for warning in found.warnings] == ["tension-minimum"]


def test_no_cmc_is_invented():
    noise = np.random.default_rng(0).normal(0, 3e-4, 20)
    found = fit_adsorption(DILUTIONS / 5, szyszkowski(DILUTIONS / 5) + noise, ROOM)
    assert (found.cmc, found.warnings[0].code) == (None, "no-cmc")
    with pytest.raises(PendropError, match="does not fall"):
        fit_adsorption(DILUTIONS, 0.04 + noise, ROOM)
    with pytest.raises(PendropError, match="limit"):
        fit_adsorption(np.arange(MOST_POINTS + 1.0), np.ones(MOST_POINTS + 1), ROOM)


@pytest.mark.parametrize(
    ("part", "name", "cmc", "spread"), [(4, "SDS", 7.67, 0.32), (1, "DTAB", 12.93, 1.47)]
)
def test_pendantprops_published_cmcs(fitted, tmp_path, part, name, cmc, spread):
    path = shared(f"data/surfactants/part_{part}_results.csv")
    rows = fitted(
        "surfactant", path, "--column", "concentration=concentration (mM)", "--plot", tmp_path / "a.svg"
    )
    assert [row["series"].split("_")[0] for row in rows[:3]] == [name] * 3
    for row in rows[:3]:
        assert abs(row["cmc_mmol_L"] - cmc) < math.hypot(row["cmc_uncertainty_mmol_L"], spread)


def test_damage_gives_a_result_or_a_plain_error(table):
    random, tensions = np.random.default_rng(4), (1e3 * szyszkowski(DILUTIONS)).round(2)
    path = table(
        "t (s),c (mM),IFT (mN/m),area", range(20), DILUTIONS.round(2), tensions, 30 + np.arange(20) % 4
    )
    whole = np.frombuffer(path.read_bytes(), np.uint8)
    for _ in range(int(os.environ.get("PENDROP_FUZZ_ROUNDS", "10"))):
        content = whole[: random.integers(40, len(whole))].copy()
        content[random.integers(28, len(content), 3)] = random.choice(list(b"0123456789e-,\n"), 3)
        path.write_bytes(content.tobytes())
        with contextlib.suppress(PendropError):
            assert all(len(drop.times) for drop in read_ageing(path))
        with contextlib.suppress(PendropError):
            for each in read_dilutions(path):
                assert fit_adsorption(each.concentrations, each.tensions, each.temperature).scatter >= 0


def test_smooth_points_to_ageing_for_a_table_against_time(table, pendrop):
    state = np.full(len(TIMES), 298.15), 10 + 0.01 * np.sin(TIMES)
    for header, columns in (("time (s)", [TIMES]), ("t (s),T (K),P (MPa)", [TIMES, *state])):
        done = pendrop("fit", "smooth", table(f"{header},IFT (mN/m)", *columns, AGEING))
        assert done.status and "pendrop fit ageing" in done.err
    assert "fit ageing" not in pendrop("fit", "smooth", table("T (K),IFT (mN/m)", state[0], AGEING)).err


def test_steep_or_oscillating_stretches_are_no_spikes(table):
    sparse, even = np.geomspace(0.1, 3000, 30), np.arange(400.0)
    courses = (sparse, 40 + 30 / (1 + (sparse / 500) ** 1.5)), (even, 40 + (even > 300) * np.sin(even))
    for times, tensions in courses:
        noisy = tensions + np.random.default_rng(0).normal(0, 0.01, len(times))
        (drop,) = read_ageing(table("t (s),IFT (mN/m)", times, noisy))
        assert len(drop.times) == len(times)
