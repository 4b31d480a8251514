"""Contact angles of rendered drops, whose shape is integrated by other code than the fit's."""

import math
import pickle

import cv2
import numpy as np
import pytest

from pendrop.core import InputError
from pendrop.experiment.steady_baseline import SteadyBaseline
from pendrop.vision import NoDropError, measure_angle
from pendrop.vision.overlay import save_overlay
from pendrop.vision.sessile.tracing import trace_angle
from pendrop.vision.synthetic.on_solid import Solid, known_sessile_drop, render_on_solid
from support import scenes
from support.wetting import random_shot, shoot, steep_shot

NO_NEEDLE = Solid(needle_gap=None)


def codes(messages):
    return {message.code for message in messages}


def test_a_tiny_known_drop_is_a_spherical_cap():
    drop = known_sessile_drop(angle=math.radians(60), volume=1e-14, capillary_length=2.7e-3)
    base, height = drop.radius[-1], drop.height[-1]
    assert height / base == pytest.approx(math.tan(math.radians(30)), rel=1e-3)
    assert math.pi * height * (3 * base**2 + height**2) / 6 == pytest.approx(1e-14, rel=1e-3)


def test_a_known_drop_balances_its_weight():
    drop = known_sessile_drop(angle=math.radians(130), volume=60e-9, capillary_length=2.7e-3)
    base, height = drop.radius[-1] / 2.7e-3, drop.height[-1] / 2.7e-3
    pressure = 2 / math.sqrt(drop.bond) + height
    pull = math.tau * base * math.sin(math.radians(130))
    assert math.pi * base**2 * pressure - pull == pytest.approx(60e-9 / 2.7e-3**3, rel=1e-5)


@pytest.mark.parametrize(
    ("degrees", "microlitres", "within"),
    [
        (5, 0.3, 0.15),
        (20, 80, 0.2),
        (60, 1, 0.1),
        (90, 8, 0.1),
        (120, 300, 0.1),
        (150, 8, 0.2),
        (175, 8, 1.0),
    ],
)
def test_the_whole_range_of_angles(degrees, microlitres, within):
    shot = shoot(degrees, microlitres, width=400 if degrees < 30 else 280)
    measured = measure_angle(shot.image)
    assert (measured.geometry, measured.fit) == ("sessile", "young-laplace")
    assert abs(shot.error(measured)) < within


def test_the_uncertainty_covers_the_error_on_random_rigs():
    errors, stated = [], []
    for shot in map(random_shot, range(30)):
        measured = measure_angle(shot.image)
        assert measured.geometry == ("captive" if shot.scene.rising else "sessile")
        errors.append(abs(shot.error(measured)))
        stated.append(math.degrees(measured.angle.uncertainty))
    assert np.mean(np.less(errors, 2 * np.array(stated))) >= 0.9
    assert np.median(errors) < 0.1
    assert np.median(stated) < 0.3


def test_the_baseline_dominates_the_uncertainty_of_a_high_angle():
    shot = shoot(160)
    measured = measure_angle(shot.image, baseline=328)
    depths = shot.drop.height[-1] - np.array([2.5, 1.5]) * shot.scene.pixel_size
    over_one_pixel = np.ptp(np.interp(depths, shot.drop.height, shot.drop.slope))
    assert measured.terms["baseline"] == pytest.approx(over_one_pixel / 2, rel=0.03)
    assert measured.terms["baseline"] > 0.9 * measured.angle.uncertainty


def test_a_camera_that_looks_down_counts_at_low_angles():
    """Seen from 2° above, a cap of 8° shows sqrt(8² + 2²) degrees."""
    measured = measure_angle(shoot(8, 0.5, width=400).image)
    assert math.degrees(measured.terms["view"]) == pytest.approx(math.hypot(8, 2) - 8, rel=0.05)


def test_a_bubble_s_angle_is_through_the_liquid():
    measured = measure_angle(shoot(140, rising=True, window=0.6).image)
    assert measured.geometry == "captive"
    for angle in (measured.angle, measured.left, measured.right):
        assert math.degrees(angle.value) == pytest.approx(40, abs=0.3)
    assert math.degrees(measured.angle_in_drop.value) == pytest.approx(140, abs=0.1)
    assert "captive" in codes(measured.notes)


@pytest.mark.parametrize("degrees", [12, 40, 75, 86, 90, 95, 98, 130])
def test_a_reflection_is_no_part_of_the_drop(degrees):
    shot = shoot(degrees, solid=Solid(mirror=40), tilt=0.02)
    measured = measure_angle(shot.image)
    assert measured.geometry == "sessile"
    assert abs(shot.error(measured)) < 0.3


@pytest.mark.parametrize(("degrees", "depth"), [(87, 15), (88, 30), (89, 20), (90, 70), (91, 40)])
def test_a_reflection_that_shows_only_by_its_symmetry_is_folded_away(degrees, depth):
    shot = shoot(degrees, solid=Solid(mirror=depth, reflectance=1.0), tilt=0.02)
    measured = measure_angle(shot.image)
    assert abs(shot.error(measured)) < min(1, 3 * math.degrees(measured.angle.uncertainty))
    assert measured.baseline_from == "reflection"


def test_a_short_reflection_that_is_not_placed_exactly_is_warned_of():
    shot = shoot(93, solid=Solid(mirror=12, reflectance=1.0), tilt=0.02)
    measured = measure_angle(shot.image)
    assert abs(shot.error(measured)) < 0.5 or "unclear-contact" in codes(measured.warnings)


def test_a_mirror_that_nothing_can_show_counts_in_the_uncertainty():
    """A small drop of 90° and its reflection make the same sphere as a drop of 100°."""
    for shot in (shoot(90, 1, solid=Solid(mirror=20, reflectance=1.0)), shoot(100, 1)):
        measured = measure_angle(shot.image)
        assert "like-mirror" in codes(measured.notes)
        assert 2 < (measured.angle.value - math.pi / 2) / measured.angle.uncertainty < 3
        given = measure_angle(shot.image, baseline=330)
        assert abs(shot.error(given)) < math.degrees(given.angle.uncertainty) < 0.3


def test_a_series_baseline_keeps_the_doubt_of_the_frames_that_gave_it():
    solid = Solid(mirror=14, reflectance=1.0)
    frames = [measure_angle(shoot(90, 1, solid=solid, seed=seed).image) for seed in range(3)]
    steady, shot = SteadyBaseline.of(frames), shoot(89, 1, solid=solid)
    measured = steady.measure(lambda baseline: measure_angle(shot.image, baseline=baseline))
    assert "series-baseline" in codes(measured.notes)
    assert abs(shot.error(measured)) < 3 * math.degrees(measured.angle.uncertainty)


def test_gravity_rules_a_deep_reflection_out():
    flattened = measure_angle(shoot(110, 40).image)
    assert (flattened.warnings, flattened.notes) == ((), ())
    assert math.degrees(flattened.angle.uncertainty) < 1


def test_a_rough_solid_is_not_taken_for_a_mirror():
    measured = measure_angle(shoot(100, 1, solid=Solid(roughness=0.8)).image)
    assert "like-mirror" in codes(measured.notes)
    assert math.degrees(measured.angle.uncertainty) < 0.5


@pytest.mark.parametrize(("degrees", "depth"), [(82, 4), (85, 5), (100, 4)])
def test_a_reflection_of_a_few_pixels_shows_in_the_rows_next_to_the_solid(degrees, depth):
    shot = shoot(degrees, solid=Solid(mirror=depth, reflectance=1.0), tilt=0.02)
    assert abs(shot.error(measure_angle(shot.image))) < 0.5


@pytest.mark.parametrize("backlight", [0.8, 1.4])
@pytest.mark.parametrize("degrees", [80, 97, 104])
def test_the_corner_at_a_dull_solid_is_no_reflection(degrees, backlight):
    shot = shoot(degrees, backlight=backlight, blur=1.3, noise=0.003, tilt=0.03)
    measured = measure_angle(shot.image)
    assert (measured.baseline_from, measured.warnings) == ("edge", ())


def test_no_steep_drop_on_a_mirror_is_silently_wrong():
    errors = []
    for shot in map(steep_shot, range(40)):
        measured = measure_angle(shot.image)
        if not measured.warnings:
            errors.append(abs(shot.error(measured)) / max(1, 3 * math.degrees(measured.angle.uncertainty)))
    assert len(errors) > 10
    assert max(errors) < 1


def test_a_short_reflection_shows_by_the_mirror_s_far_edge():
    shot = shoot(88, 1, solid=Solid(mirror=14, reflectance=0.7))
    assert abs(shot.error(measure_angle(shot.image))) < 0.3


@pytest.mark.parametrize("rising", [False, True])
def test_the_needle_may_be_in_the_drop(rising):
    shot = shoot(115, width=160, size=(300, 240), solid=Solid(needle_gap=-20), rising=rising)
    measured = measure_angle(shot.image)
    assert measured.needle_inside
    assert abs(shot.error(measured)) < 0.2


@pytest.mark.parametrize("scale", ["pixel_size", "needle_diameter"])
def test_a_scale_gives_the_size_and_the_tension(scale):
    shot = shoot(110, 40, width=300, pixel_aspect=1.05, solid=Solid(middle=(0.5, 0.85)))
    measured = measure_angle(shot.image, pixel_aspect=1.05, **{scale: getattr(shot.scene, scale)})
    assert measured.base_diameter == pytest.approx(2 * shot.drop.radius[-1], rel=0.002)
    assert measured.volume == pytest.approx(40e-9, rel=0.006)
    tension = measured.tension(997.0)
    assert abs(tension.value - 0.072) < 2 * tension.uncertainty < 0.003
    assert measured.bond == pytest.approx(shot.drop.bond, rel=0.02)


@pytest.mark.parametrize(("factor", "expected"), [(1.0, set()), (1.1, {"scale-mismatch"})])
def test_a_scale_is_held_against_the_needle(factor, expected):
    shot = shoot(110, 40, width=300, solid=Solid(middle=(0.5, 0.85)))
    scale = {"pixel_size": factor * shot.scene.pixel_size, "needle_diameter": shot.scene.needle_diameter}
    assert codes(measure_angle(shot.image, **scale).warnings) == expected


def test_a_small_drop_gives_no_tension_and_no_scale_no_size():
    shot = shoot(110, 0.05)
    assert measure_angle(shot.image, pixel_size=shot.scene.pixel_size).tension(997.0) is None
    bare = measure_angle(shot.image)
    assert (bare.base_diameter, bare.volume, bare.tension(997.0)) == (None, None, None)


def test_a_needle_that_is_not_there_is_a_warning():
    measured = measure_angle(shoot(70, solid=NO_NEEDLE).image, needle_diameter=5e-4)
    assert codes(measured.warnings) == {"no-needle"}
    assert measured.volume is None


@pytest.mark.parametrize("rising", [False, True])
def test_the_local_fits_take_over_for_a_lopsided_drop(rising):
    """A shear turns the tangents by a known amount, and keeps the volume."""
    shot, shear = shoot(70, solid=NO_NEEDLE, rising=rising), 0.2
    row = 110 if rising else 330
    leaning = shear if rising else -shear
    image = cv2.warpAffine(
        shot.image,
        np.array([[1, leaning, -leaning * row], [0, 1, 0]]),
        (560, 440),
        borderMode=cv2.BORDER_REPLICATE,
    )
    measured = measure_angle(image, pixel_size=shot.scene.pixel_size)
    assert measured.fit == "local"
    assert "asymmetry" in codes(measured.warnings)
    for side, sign in ((measured.left, 1), (measured.right, -1)):
        inside = math.atan2(1, 1 / math.tan(math.radians(70)) + sign * shear)
        assert side.value == pytest.approx(math.pi - inside if rising else inside, abs=math.radians(1))
    assert measured.volume == pytest.approx(8e-9, rel=0.05)


def test_of_two_drops_the_one_under_the_needle_is_measured():
    plain, dosed = shoot(100, solid=NO_NEEDLE, unevenness=0), shoot(80, width=220, unevenness=0)
    both = np.hstack([plain.image, dosed.image])
    measured = measure_angle(both)
    assert abs(dosed.error(measured)) < 0.1
    assert "second-drop" in codes(measured.notes)
    other = measure_angle(both, region=(0, 0, 560, 440))
    assert abs(plain.error(other)) < 0.1
    assert abs(plain.error(measure_angle(both, previous=other))) < 0.1


def test_debris_beside_the_drop_does_not_move_the_baseline():
    shot = shoot(120, width=200)
    image = shot.image.copy()
    image[322:335, 75:170] = image[400, 100]
    assert abs(shot.error(measure_angle(image))) < 0.15


@pytest.mark.parametrize("bend", [-3, 3])
def test_a_solid_that_bends_away_gives_one_angle_however_much_of_it_is_in_view(bend):
    shot = shoot(120, width=160)
    columns, rows = np.meshgrid(np.arange(560, dtype=np.float32), np.arange(440, dtype=np.float32))
    rows += bend * np.maximum((np.abs(columns - 280) - 110) / 130, 0) ** 2
    image = cv2.remap(shot.image, columns, rows, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
    for view in (image, image[:, 165:395]):
        assert abs(shot.error(measure_angle(view))) < 0.1


def test_a_given_baseline_replaces_the_found_one():
    shot = shoot(120)
    assert abs(shot.error(measure_angle(shot.image, baseline=330))) < 0.1
    # Cut off at the solid, a picture has nothing else to go by.
    with pytest.raises(NoDropError, match="baseline"):
        measure_angle(shot.image[:328])
    assert abs(shot.error(measure_angle(shot.image[:328], baseline=(500, 330, 0, 330)))) < 0.1
    higher = measure_angle(shot.image, baseline=300)
    depth = shot.drop.height[-1] - 30 * shot.scene.pixel_size
    assert higher.baseline_from == "given"
    assert higher.angle.value == pytest.approx(np.interp(depth, shot.drop.height, shot.drop.slope), abs=0.002)


def test_a_baseline_that_misses_the_drop_is_never_trusted():
    image = shoot(120).image
    assert measure_angle(image, baseline=345).warnings
    for row in (20, 5000):
        with pytest.raises(NoDropError):
            measure_angle(image, baseline=row)


@pytest.mark.parametrize("baseline", [(1, 2), (5, 0, 5, 100), math.nan, "low", (0, 0, 0, 0)])
def test_a_baseline_that_is_none_is_refused(baseline):
    with pytest.raises(InputError, match="baseline"):
        measure_angle(shoot(120).image, baseline=baseline)


def test_a_negative_is_measured_with_a_warning():
    shot = shoot(115, 20)
    measured = measure_angle(255 - shot.image)
    assert abs(shot.error(measured)) < 0.1
    assert codes(measured.warnings) == {"bright-drop"}


@pytest.mark.parametrize("rising", [False, True])
@pytest.mark.parametrize("worthington", [0.1, 0.68])
def test_a_pendant_drop_is_a_failure(rising, worthington):
    with pytest.raises(NoDropError):
        measure_angle(scenes.shoot(scenes.water(worthington=worthington), rising=rising).image)


@pytest.mark.parametrize("seed", range(6))
def test_a_bare_solid_is_a_failure(seed):
    scene = shoot(90, rising=seed % 2 == 1, window=0.55 if seed > 2 else None).scene
    with pytest.raises(NoDropError):
        measure_angle(render_on_solid(scene, None, Solid(roughness=0.5 * seed), seed=seed))


def test_scraps_and_noise_fail_cleanly_or_are_measured():
    random, image = np.random.default_rng(1), shoot(120).image
    pictures = [np.zeros((50, 50)), np.ones((1, 900)), random.random((200, 200))]
    pictures += [
        cv2.resize(random.random((9, 9)), (200, 200), interpolation=cv2.INTER_CUBIC) > 0.5 for _ in range(10)
    ]
    for top, left, rows, columns in random.integers(5, 330, (25, 4)):
        pictures.append(image[top : top + rows, left : left + columns])
    for picture in pictures:
        try:
            measured = measure_angle(picture.astype(np.float32))
        except NoDropError:
            continue
        assert measured.warnings or abs(math.degrees(measured.angle.value) - 120) < 1


def test_a_poor_picture_is_warned_of():
    assert "few-pixels" in codes(measure_angle(shoot(100, width=40, size=(160, 120)).image).warnings)
    assert "poor-focus" in codes(measure_angle(shoot(100, blur=5).image).warnings)


@pytest.mark.parametrize("rising", [False, True])
def test_the_drawn_tangents_touch_the_outline(rising, tmp_path):
    shot = shoot(125, rising=rising, tilt=0.05)
    measured = pickle.loads(pickle.dumps(measure_angle(shot.image, pixel_size=shot.scene.pixel_size)))
    assert measured.tilt == pytest.approx(0.05, abs=1e-3)
    tracing = trace_angle(measured)
    for foot, tip in tracing.tangents:
        assert np.abs(tracing.edge - (foot + 0.1 * (tip - foot))).min() < 1
    if rising:
        save_overlay(tmp_path / "fit.svg", shot.image, measured, delta_rho=997.0)
        assert (tmp_path / "fit.svg").stat().st_size > 10_000
