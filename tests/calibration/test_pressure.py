import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI

from pendrop.calibration import PressureCalibration, save_record
from pendrop.calibration.readings import calibrated
from pendrop.core import InputError, Uncertain

PSI = 6894.757293168
UP = np.linspace(0, 7e7, 8)
CYCLE = np.r_[UP, UP[-2::-1]]


@pytest.fixture
def fit(origin):
    def fit(readings, references=CYCLE, **options):
        options = {"reference": "absolute", "origin": origin} | options
        return PressureCalibration.from_points(readings, references, **options)

    return fit


@pytest.fixture
def from_text(tmp_path, origin):
    def from_text(header, rows="0,2\n1000,1003\n2000,2004\n3000,3005", **options):
        (tmp_path / "p.csv").write_text(f"{header}\n{rows}", encoding="utf-8")
        return PressureCalibration.from_table(tmp_path / "p.csv", origin=origin, **options)

    return from_text


@pytest.mark.parametrize("degree", [1, 2, 3])
def test_the_fit_and_its_covariance_are_numpys(fit, random, degree):
    readings = CYCLE * 1.002 + 3e4 + random.normal(0, 2e3, len(CYCLE))
    record = fit(readings, degree=degree)
    values, covariance = np.polyfit(readings / record.span_Pa, CYCLE - readings, degree, cov=True)
    assert record.fit.values == pytest.approx(values[::-1], rel=1e-6)
    assert record.fit.covariance == pytest.approx(covariance[::-1, ::-1], rel=1e-4)


def test_the_standards_uncertainty_does_not_average_out(fit):
    many = np.tile(CYCLE, 50)
    record = fit(many + 100, many, reference_uncertainty=3e3, relative_uncertainty=1e-4)
    assert record.apply(4e7).uncertainty == pytest.approx(5e3, rel=1e-3)


def test_hysteresis_is_the_widest_gap_between_the_two_ways(fit):
    lag = np.r_[np.zeros(8), 0, 1, 2, 3, 2, 1, 0] * 4e3
    record = fit(CYCLE + lag)
    assert record.hysteresis_Pa == pytest.approx(12e3, rel=1e-3)
    assert [series.label for series in record.panels()[0].series] == ["rising", "falling"]
    assert fit(UP + 5, UP).hysteresis_Pa is None


def test_a_gauge_standard_needs_the_barometer_for_an_absolute_sensor(fit):
    with pytest.raises(InputError, match="`atmosphere`"):
        fit(CYCLE + 95e3, reference="gauge")
    assert fit(CYCLE + 95e3, reference="gauge", atmosphere=95e3).apply(1e7).value == pytest.approx(1e7)
    assert any("one atmosphere" in remark for remark in fit(CYCLE + 101e3).remarks)


def test_the_head_and_local_gravity_change_the_pressure_at_the_sensor(fit):
    oil = fit(CYCLE, head=0.5, head_fluid=860.0, gravity=9.79)
    assert oil.apply(7e7).value == pytest.approx(7e7 * 9.79 / 9.80665 - 860 * 9.79 * 0.5, abs=0.01)
    gas = fit(CYCLE, head=0.5, head_fluid="nitrogen")
    density = PropsSI("D", "T", 293.15, "P", 7e7, "Nitrogen")
    assert 7e7 - gas.points["at_sensor_Pa"][7] == pytest.approx(density * 9.80665 * 0.5, rel=1e-4)
    below = fit(CYCLE).apply(1e7, head=0.2, line_density=700.0)
    assert below.value == pytest.approx(1e7 + 700 * 9.80665 * 0.2, abs=0.01)


@pytest.mark.parametrize(
    "typed", ["2004psig", "2004 psi", "2004±0.1 psi(g)", "(2004±0.1)psig", "2.004e3psig"]
)
def test_a_gauge_sensor_gives_absolute_pressure(from_text, tmp_path, typed):
    path = save_record(from_text("P_ref_psig,Sensor [PSIG]"), tmp_path)
    known = calibrated(path, PressureCalibration, typed, atmosphere=Uncertain(95e3, 50))
    assert known.value == pytest.approx(2000 * PSI + 95e3, abs=0.01)
    assert known.uncertainty < 1000
    unknown = calibrated(path, PressureCalibration, typed)
    assert unknown.value == pytest.approx(2000 * PSI + 101325, abs=0.01)
    assert unknown.uncertainty >= 2000
    with pytest.raises(InputError, match="as the sensor shows it"):
        calibrated(path, PressureCalibration, "2004psia")


@pytest.mark.parametrize(
    ("header", "options", "message"),
    [
        ("reference (psi),reading (psi)", {}, "gauge or absolute"),
        ("reference (psig),reading (psig)", {"sensor": "absolute"}, "which is not absolute"),
        ("reference (psia),reading (bar)", {}, "14.5 times as fast"),
        ("reference (psia),reading (K)", {}, "not a unit of pressure"),
        ("reference (psia),reading (psia)", {"degree": 3}, "too few points"),
        ("reference (psia),reading (psia)", {"rows": "5,5\n5,6\n5,5"}, "too few points"),
        ("reference (psia),reading (psia)", {"head": 0.3}, "`head_fluid`"),
        ("reference (psig),reading (psia)", {"atmosphere": 990.0}, "not plausible"),
    ],
)
def test_refusals_name_the_cause(from_text, header, options, message):
    with pytest.raises(InputError, match=message):
        from_text(header, **options)


def test_a_slip_and_a_curve_are_pointed_out(fit, random):
    readings = CYCLE + random.normal(0, 1e3, len(CYCLE))
    assert not fit(readings, relative_uncertainty=1e-4).remarks
    assert "the standard's own" in fit(readings).remarks[0]
    assert "point 4 lies far" in fit(readings + 5e4 * (np.arange(len(CYCLE)) == 3)).remarks[0]
    assert "degree 2 would fit better" in fit(readings + 3e-11 * CYCLE**2).remarks[0]
    assert [remark.code for remark in fit(readings).remarks] == ["exact-standard"]
