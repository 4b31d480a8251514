"""Outlines that another program traced, made here by the renderer's own integration of the profile."""

import cmath
import contextlib
import os

import cv2
import numpy as np
import pytest

from pendrop.core import PendropError, Uncertain, outline_file
from pendrop.core.outline_file import read_outline
from pendrop.core.pictures import PictureError
from pendrop.experiment.archive import Batch, BatchSettings
from pendrop.vision.pendant.measure import measure_outline
from pendrop.vision.synthetic.known_drop import known_drop
from support import recordings

TENSION, DELTA_RHO, NEEDLE, PIXEL = 0.05, 800.0, 1.2e-3, 1e-5


def outline(*, count=150, needle=NEEDLE, worthington=0.65, stem=1e-3):
    """Return both sides in metres, as x + 1j * height, and the true drop."""
    drop = known_drop(tension=TENSION, delta_rho=DELTA_RHO, rim_diameter=needle, worthington=worthington)
    side = drop.radius + 1j * drop.height
    side = np.append(side, side[-1] + 1j * stem) if stem else side
    arcs = np.append(0, np.abs(np.diff(side)).cumsum())
    side = np.interp(np.linspace(0, arcs[-1], count), arcs, side)
    return np.concatenate([-side[:0:-1].conj(), side]), drop


def write(path, points, header="", form="{:.5f},{:.5f}"):
    path.write_text(header + "\n".join(form.format(p.real, p.imag) for p in points), encoding="utf-8")
    return path


def measured(path, **settings):
    (result,) = Batch(path, BatchSettings(delta_rho=DELTA_RHO, **settings)).results()
    return result


@pytest.mark.parametrize("degrees", [0, 180, 90, 7, -168])
@pytest.mark.parametrize("scale", [{"pixel_size": PIXEL}, {"needle_diameter": NEEDLE}])
def test_points_in_any_order_and_direction_with_needle_and_strays(tmp_path, degrees, scale):
    random, (points, true) = np.random.default_rng(3), outline()
    points = points / PIXEL + [1, 1j] @ random.normal(0, 0.05, (2, len(points)))
    strays = [1, 1j] @ random.uniform([[-150], [0]], [[150], [400]], (2, 4))
    points = random.permutation(np.append(points, strays)) * cmath.exp(1j * np.radians(degrees)) + 700 + 900j
    result = measured(write(tmp_path / "a.csv", points), **scale)
    assert (result.status, result.tension.value) == ("ok", pytest.approx(TENSION, rel=0.003))
    assert result.drop.volume == pytest.approx(true.volume, rel=0.005)


@pytest.mark.parametrize(
    ("header", "unit", "form"),
    [
        ("x,y\nmm,mm\n", 1e-3, "{:.5f},{:.5f}"),
        ("Drop 4\nr_um\tz_um\n", 1e-6, "{:.1f}\t{:.1f}"),
        ("# x/m y/m\n", 1.0, "{:.8e} {:.8e}"),
    ],
)
@pytest.mark.parametrize("half", [False, True])
def test_lengths_need_no_scale_and_half_a_profile_is_enough(tmp_path, header, unit, form, half):
    points = outline(count=60, stem=0)[0] / unit
    result = measured(write(tmp_path / "a.txt", points[points.real >= 0] if half else points, header, form))
    assert result.tension.value == pytest.approx(TENSION, rel=0.001)


@pytest.mark.parametrize(("needle", "worthington"), [(0.5e-3, 0.8), (3e-3, 0.55), (6e-3, 0.4)])
def test_narrow_and_wide_needles(tmp_path, needle, worthington):
    points = outline(needle=needle, worthington=worthington)[0]
    result = measured(write(tmp_path / "a.csv", points / PIXEL), needle_diameter=needle)
    assert result.tension.value == pytest.approx(TENSION, rel=0.003)


def test_the_uncertainty_covers_noise(tmp_path):
    random, points, errors = np.random.default_rng(1), outline()[0] / PIXEL, []
    for _ in range(12):
        traced = read_outline(write(tmp_path / "a.csv", points + [1, 1j] @ random.normal(0, 0.7, (2, 299))))
        drop = measure_outline(traced, needle_diameter=None, pixel_size=Uncertain(PIXEL))
        tension = drop.tension(DELTA_RHO)
        errors.append((tension.value - TENSION) / tension.uncertainty)
    assert 0.4 < np.sqrt(np.mean(np.square(errors))) < 1.4


def test_a_thresholded_contour_agrees_with_its_picture_within_the_uncertainty(tmp_path):
    pixels = recordings.still()
    dark = (pixels < (int(pixels.max()) + int(pixels.min())) / 2).astype(np.uint8)
    contour = max(cv2.findContours(dark, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_NONE)[0], key=len)[:, 0]
    path = write(tmp_path / "a.csv", contour @ [1, 1j], "u,v\n", "{:.0f},{:.0f}")
    settings = BatchSettings(
        needle_diameter=recordings.NEEDLE, delta_rho=recordings.DELTA_RHO, columns={"x": "u", "y": "v"}
    )
    (result,) = Batch(path, settings).results(overlays=tmp_path / "fits")
    assert abs(result.tension.value - 0.06) < 2 * result.tension.uncertainty < 0.006
    assert len(list((tmp_path / "fits").iterdir())) == 1


@pytest.mark.parametrize(
    ("points", "words"),
    [
        (np.arange(6) * (1 + 1j), "has 6 points"),
        (np.arange(200) * (1 + 1j), "shape of a pendant drop"),
        ([1, 1j] @ np.random.default_rng(0).uniform(0, 400, (2, 300)), "shape of a pendant drop"),
        (np.arange(400) * (1 + 1j), "limit of 350 points"),
    ],
)
def test_what_is_no_outline_is_refused(tmp_path, monkeypatch, points, words):
    monkeypatch.setattr(outline_file, "MOST_POINTS", 350)
    result = measured(write(tmp_path / "a.csv", points), pixel_size=PIXEL)
    assert result.status == "failed" and words in result.messages[0]


def test_a_scale_is_neither_missing_nor_given_twice(tmp_path):
    points = outline()[0]
    assert "no scale" in measured(write(tmp_path / "a.csv", points / PIXEL)).messages[0]
    in_lengths = write(tmp_path / "b.csv", points * 1e3, "x (mm),y (mm)\n")
    assert "lengths already" in measured(in_lengths, pixel_size=PIXEL).messages[0]
    with pytest.raises(PictureError, match="only one of x and y"):
        read_outline(write(tmp_path / "c.csv", points, "x (mm),y (px)\n"))


def test_damage_gives_a_drop_or_a_plain_error(tmp_path):
    random, path = np.random.default_rng(2), tmp_path / "a.csv"
    whole = np.frombuffer(write(path, outline(count=40)[0] / PIXEL).read_bytes(), np.uint8)
    for _ in range(int(os.environ.get("PENDROP_FUZZ_ROUNDS", "8"))):
        content = whole[: random.integers(200, len(whole))].copy()
        content[random.integers(0, len(content), 3)] = random.choice(list(b"0123456789e-,\n"), 3)
        path.write_bytes(content.tobytes())
        with contextlib.suppress(PendropError):
            drop = measure_outline(read_outline(path), needle_diameter=None, pixel_size=Uncertain(PIXEL))
            assert drop.capillary_length > 0


def test_points_without_a_value_are_passed_over(tmp_path):
    path = write(tmp_path / "a.csv", np.insert(outline()[0] * 1e3, 40, np.nan), "x (mm),y (mm)\n")
    assert measured(path).tension.value == pytest.approx(TENSION, rel=1e-3)


def test_the_outlines_of_several_frames_are_not_merged(tmp_path):
    points = outline()[0] * 1e3
    rows = [f"{frame},{p.real},{p.imag}" for frame in (1, 2) for p in points * (1 + frame / 200)]
    (path := tmp_path / "a.csv").write_text("\n".join(["Frame,x (mm),y (mm)", *rows]), encoding="utf-8")
    assert "several outlines" in measured(path).messages[0]


def test_millimetres_are_not_scaled_as_pixels(tmp_path):
    result = measured(write(tmp_path / "a.csv", outline()[0] * 1e3, "x,y\n"), pixel_size=PIXEL)
    assert result.status == "failed" and "no pixels" in result.messages[0]
