import pytest

from pendrop.analysis import TypedDensities, drop_densities, phase_model, pure_density, read_density_table
from pendrop.analysis.densities.near_critical import read_readings
from pendrop.core import InputError, PendropError, Uncertain

HEADER = "T (K),P (MPa),rho heavy (kg/m3),rho light (kg/m3)\n"


def model_of(tmp_path, text):
    path = tmp_path / "table.csv"
    path.write_text(text, encoding="utf-8")
    return phase_model(measured=read_density_table(path))


def test_measured_densities_win_even_where_the_model_finds_one_phase():
    measured = TypedDensities(Uncertain(700, 3), Uncertain(650, 4))
    for fluids in (("CO2", "decane"), ("my crude", "CO2"), ("water", "ethanol"), ()):
        pair = phase_model(*fluids, measured=measured).phases(344.3, 2e7)
        assert (pair.delta_rho, pair.model) == (Uncertain(50, 5), "measured densities")


def test_the_names_still_check_the_drop_and_the_numbers():
    phases = phase_model("decane", "water", measured=TypedDensities(997.0, 726.0)).phases(298.15, 1e5)
    assert not phases.warnings
    assert "should rise" in drop_densities(phases, hanging=True).warnings[0]
    assert (
        "check their units"
        in phase_model("decane", "water", measured=TypedDensities(997.0, 1.2)).phases(298.15, 1e5).warnings[0]
    )


def test_one_measured_density_is_completed_by_a_model_or_a_pure_fluid():
    predicted = phase_model("CO2", "decane").phases(344.3, 9e6)
    pair = phase_model("CO2", "decane", measured=TypedDensities(heavy=715.0)).phases(344.3, 9e6)
    assert (pair.heavy.density, pair.light) == (715.0, predicted.light)
    crude = phase_model(None, "water", measured=TypedDensities(light=850.0))
    assert crude.phases(298.15, 101325).delta_rho.value == pytest.approx(147.05, abs=0.01)
    assert crude.phases(298.15, 101325).delta_rho.uncertainty == pytest.approx(0.5, abs=0.01)
    with pytest.raises(PendropError, match="which phase was measured"):
        phase_model(None, "water", measured=TypedDensities(heavy=850.0)).phases(298.15, 101325)
    with pytest.raises(InputError, match="not enough"):
        phase_model(measured=TypedDensities(heavy=850.0))


@pytest.mark.parametrize(("temperature", "pressure"), [(340, 7e6), (345, 6e6), (333, 8.7e6), (360.3, 4e6)])
def test_a_table_is_interpolated_within_its_stated_uncertainty(tmp_path, temperature, pressure):
    def densities(t, p):
        return [pure_density(name, t, p).value for name in ("water", "CO2")]

    rows = [(t, p, *densities(t, p * 1e6)) for p in (10, 2, 4, 6, 8) for t in (330, 340, 350, 360)]
    found = (
        model_of(tmp_path, HEADER + "".join(",".join(map(str, row)) + "\n" for row in rows))
        .phases(temperature, pressure)
        .delta_rho
    )
    heavy, light = densities(temperature, pressure)
    assert abs(found.value - (heavy - light)) < found.uncertainty < 0.015 * found.value


def test_a_laboratory_table_with_drift_repeats_and_gaps(tmp_path):
    text = "Run 12\nTemp [°C];P [bar];Liquid density [g/cm3];Vapor density [g/cm3];u liquid density [g/cm3]\n"
    text += "71,1;70;0,710;0,146;0,002\n71,2;70;0,712;;0,002\n71,0;90;0,715;0,212;0,002\n"
    pair = model_of(tmp_path, text).phases(344.25, 7e6)
    assert (pair.heavy.density, pair.light.density) == pytest.approx((711, 146))
    assert pair.heavy.uncertainty == pytest.approx(5**0.5, abs=0.01)


@pytest.mark.parametrize("state", [(344, 9.5e6), (344, 6e6), (346, 8e6), (360, 7e6)])
def test_a_table_is_never_extrapolated(tmp_path, state):
    model = model_of(tmp_path, HEADER + "344,7,710,146\n344,9,715,212\n378,10,676,205\n378,12,672,260\n")
    with pytest.raises(PendropError, match="no rows surround it"):
        model.phases(*state)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (HEADER + "344,7,146,710\n", "line 2: the heavy phase is the lighter"),
        (HEADER + "344,7,710,-1\n", "line 2, column 'rho light"),
        (HEADER.replace("kg/m3", "g/cm3") + "344,7,710,146\n", "check it and its unit"),
        ("T (K),P (MPa),rho (kg/m3)\n344,7,710\n", "has no densities"),
    ],
)
def test_an_impossible_table_is_refused(tmp_path, text, words):
    with pytest.raises(InputError, match=words):
        model_of(tmp_path, text)


def table_of(tmp_path, header, rows):
    lines = [f"T (K),P (MPa),{header}", *(",".join(map(str, row)) for row in rows)]
    (tmp_path / "table.csv").write_text("\n".join(lines), encoding="utf-8")
    return read_density_table(tmp_path / "table.csv")


@pytest.mark.parametrize(
    ("kelvin", "rows", "between"), [(313.15, (6, 8, 10, 12), 9), (298.15, (5, 6, 7, 8), 6.5)]
)
def test_the_doubt_covers_a_gas_that_thickens_or_condenses_between_rows(tmp_path, kelvin, rows, between):
    def true(megapascals):
        return pure_density("CO2", kelvin, megapascals * 1e6).value

    table = table_of(tmp_path, "rho gas (kg/m3)", [(kelvin, p, true(p)) for p in rows])
    found = table.at(kelvin, between * 1e6)["light"]
    assert abs(found.value - true(between)) < 2 * found.uncertainty


def test_marked_rows_are_left_out_of_densities_and_readings(tmp_path):
    rows = [(300, 5, 700, 9, "ok"), (300, 6, 100, 1, "Bad"), (300, 7, 710, 7, ""), (300, 8, "", "", "")]
    table = table_of(tmp_path, "rho heavy (kg/m3),gamma/delta rho (cm3/s2),flag", rows)
    assert table.at(300, 6e6)["heavy"].value == pytest.approx(705)
    assert [p.value for p in read_readings(tmp_path / "table.csv").pressures] == [5e6, 7e6]


def test_a_table_of_liquid_and_gas_passes_through_a_density_inversion(tmp_path):
    rows = [(298, 40, 1031, 1004), (298, 60, 1040, 1060)]
    both = table_of(tmp_path, "rho liquid (kg/m3),rho gas (kg/m3)", rows)
    gaps = [phase_model(measured=both).phases(298, p).delta_rho.value for p in (40e6, 50e6, 60e6)]
    assert gaps == pytest.approx([27, 3.5, 20])
    liquid = table_of(tmp_path, "rho liquid (kg/m3)", [row[:3] for row in rows])
    pair = phase_model("water", "CO2", measured=liquid).phases(298, 60e6)
    assert (pair.light.density, pair.heavy.density) == pytest.approx((1040, 1060), abs=1)
    with pytest.raises(InputError, match="if they cross"):
        table_of(tmp_path, "rho heavy (kg/m3),rho light (kg/m3)", rows)
