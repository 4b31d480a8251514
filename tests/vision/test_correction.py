"""A needle's span, a scale from two points and a cut line, marked on one picture."""

import math

import cv2
import numpy as np
import pytest

from pendrop.core import InputError, Uncertain
from pendrop.vision import Correction, NoDropError
from support.scenes import error, shoot

# The plain shot's needle is 150 px wide about column 400, and ends in row 180.
SPAN = ((324, 90), (476.5, 93))


@pytest.fixture(scope="module")
def plain():
    return shoot()


def test_a_span_chooses_the_needle_and_is_drawn_to_its_edges(plain):
    image = plain.image.copy()
    image[:40, 325:335] = image[:40, 465:476] = 200  # A narrower tube, which would be taken for the needle.
    assert abs(error(plain.measure(image))) > 0.1
    drop = plain.measure(image, correction=Correction(needle_span=SPAN))
    assert abs(error(drop)) < 0.001
    assert drop.warnings == ()


def test_a_span_without_edges_counts_as_drawn_and_is_less_sure(plain):
    image = plain.image.copy()
    image[:150] = 20
    drop = plain.measure(image, correction=Correction(needle_span=((325.5, 60), (475, 60))))
    assert drop.pixel_size == pytest.approx(1.65e-3 / 149.5, rel=1e-4)
    assert drop.budget().terms["scale"] == pytest.approx(2 * 0.7 / 149.5, rel=0.01)


@pytest.mark.parametrize(("left", "codes"), [(300, ["span-off-edges"]), (324, [])])
def test_a_span_that_misses_a_plain_needle_is_doubted(plain, left, codes):
    drop = plain.measure(correction=Correction(needle_span=((left, 60), (475, 60))))
    assert [warning.code for warning in drop.warnings] == codes
    assert (abs(error(drop)) > 0.2) == bool(codes)


def test_a_scale_from_two_points_allows_for_the_pixels_aspect():
    shot = shoot(pixel_aspect=1.2)
    length = Uncertain(1.1e-5 * math.hypot(300, 1.2 * 400), 1e-5)
    marks = Correction(scale_points=((10, 20), (310, 420)), scale_length=length)
    drop = shot.measure(pixel_size=5e-5, correction=marks)
    assert abs(error(drop)) < 5e-4
    expected = 2 * math.hypot(length.relative, 0.7 / math.hypot(300, 480))
    assert drop.budget().terms["scale"] == pytest.approx(expected)


@pytest.mark.parametrize("turns", [0, 2])
def test_a_cut_line_leaves_out_a_spoilt_neck(plain, turns):
    rows, columns = np.indices(plain.image.shape, np.float32)
    swollen = np.tanh((columns - 400) / 20) * np.clip((270 - rows) / 40, 0, 1.5) * (rows > 180)
    image = cv2.remap(plain.image, columns - swollen, rows, cv2.INTER_CUBIC)
    row = 719 - 275 if turns else 275
    marks = Correction(cut_line=((700, row), (100, row)))
    whole, cut = (plain.measure(np.rot90(image, turns), correction=each) for each in (None, marks))
    assert abs(error(cut)) < 5e-4 < abs(error(whole))
    assert cut.warnings == ()
    assert cut.volume < 0.95 * plain.drop.volume


@pytest.mark.parametrize(
    "marks",
    [
        {"needle_span": ((1, 2), (1, 3))},
        {"cut_line": (1, 2, 3, 4)},
        {"cut_line": ((0, 0), (math.nan, 5))},
        {"scale_points": SPAN},
        {"scale_length": 1e-3},
        {"scale_points": SPAN, "scale_length": -1},
    ],
)
def test_marks_that_suit_no_picture(marks):
    with pytest.raises(InputError):
        Correction(**marks)


@pytest.mark.parametrize(
    ("marks", "cause"),
    [
        ({"needle_span": ((400, 20), (405, 150))}, "along the needle"),
        ({"needle_span": ((700, 20), (900, 20))}, "outside"),
        ({"cut_line": ((410, 0), (410, 700))}, "too little"),
    ],
)
def test_marks_that_do_not_suit_this_picture(plain, marks, cause):
    with pytest.raises(NoDropError, match=cause):
        plain.measure(correction=Correction(**marks))
