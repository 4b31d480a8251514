"""Pictures and videos as other people's cameras and programs write them."""

import contextlib
import io
import os
import struct
import xml.etree.ElementTree as ET
from fractions import Fraction
from pathlib import Path

import av
import numpy as np
import pytest
import tifffile
from PIL import Image, UnidentifiedImageError

from pendrop.core import InputError, pictures, video
from pendrop.core.figures import render
from pendrop.core.media_kinds import is_video
from pendrop.core.pictures import PictureError, read_image
from pendrop.core.sources import picture_files
from pendrop.core.stacks import picture_facts, read_pages
from pendrop.core.video import index_video, read_video
from pendrop.experiment.archive import Batch, BatchSettings
from pendrop.vision import measure_angle
from support.recordings import DELTA_RHO, NEEDLE, still, write_video

RAMP = (np.add.outer(np.arange(48), 2 * np.arange(64)) + 20).astype(np.uint8)
SIGNED, DEEP = RAMP.astype(int) - 128, RAMP.astype(np.uint16) * 13
SETTINGS = BatchSettings(needle_diameter=NEEDLE, delta_rho=DELTA_RHO)


def frames_of(path, numbers):
    index = index_video(path)
    return list(read_video(path, [index.place(number) for number in numbers]))


@pytest.mark.parametrize("suffix", ["gif", "webp", "pgm", "jp2", "tga", "pcx", "sgi", "dib", "dds"])
def test_further_picture_formats_are_read_exactly(tmp_path, suffix):
    Image.fromarray(RAMP).save(path := tmp_path / f"a.{suffix}", lossless=True)
    assert np.array_equal(read_image(path), RAMP)
    assert list(picture_files([tmp_path])) == [path]


def test_a_12_bit_pgm_keeps_its_counts(tmp_path):
    counts = (RAMP.astype(int) * 16).astype(">u2")
    (path := tmp_path / "a.pgm").write_bytes(b"P5 64 48 4095\n" + counts.tobytes())
    assert np.array_equal(read_image(path), counts)


@pytest.mark.parametrize("kind", ["f8", "f2", "i8", "u8", ">f8"])
def test_tiffs_that_pillow_cannot_open(tmp_path, kind):
    tifffile.imwrite(path := tmp_path / "a.tif", RAMP.astype(kind), extratags=[(274, "H", 1, 3)])
    assert np.array_equal(read_image(path), RAMP[::-1, ::-1])


@pytest.mark.parametrize("frames", [1, 2])
@pytest.mark.parametrize(
    ("pixels", "options", "right"),
    [
        (SIGNED.astype("i1"), {}, SIGNED),
        (SIGNED.astype(">i2"), {"compression": "zlib"}, SIGNED),
        (RAMP.astype(">f4"), {"compression": "zlib"}, RAMP),
        (DEEP.max() - DEEP, {"photometric": "miniswhite"}, DEEP - DEEP.min()),
        (np.stack([DEEP] * 3), {"photometric": "rgb", "planarconfig": "separate"}, DEEP),
        (np.dstack([DEEP, DEEP[::-1]]), {"planarconfig": "contig", "extrasamples": [0]}, DEEP),
    ],
)
def test_tiffs_that_pillow_opens_but_gets_wrong(tmp_path, pixels, options, right, frames):
    options = {"photometric": "minisblack", "byteorder": pixels.dtype.byteorder, **options}
    tifffile.imwrite(path := tmp_path / "a.tif", np.stack([pixels] * frames), **options)
    assert np.array_equal(read_image(path, frame=frames - 1), right)
    assert np.array_equal(list(read_pages(path, range(frames))), [right] * frames)


def test_no_frame_of_a_stack_with_one_header_is_lost(tmp_path):
    tifffile.imwrite(path := tmp_path / "a.tif", np.stack([DEEP + n for n in range(5)]), truncate=True)
    assert picture_facts(path).count == 5
    assert np.array_equal(list(read_pages(path, [1, 4])), [DEEP + 1, DEEP + 4])


def encoded(codec, layout):
    context = av.CodecContext.create(codec, "w")
    context.height, context.width = DEEP.shape
    context.pix_fmt, context.time_base = layout, Fraction(1, 25)
    pixels = DEEP.astype("f4" if "f32" in layout else "u2")
    pixels = pixels if "gray" in layout else np.dstack([pixels] * 3)
    frame = av.VideoFrame.from_ndarray(pixels, format=layout)
    return b"".join(map(bytes, context.encode(frame) + context.encode(None)))


@pytest.mark.parametrize(
    ("suffix", "codec", "layout"),
    [
        ("pam", "pam", "rgb48be"),
        ("dpx", "dpx", "gray16le"),
        ("pfm", "pfm", "gbrpf32le"),
        ("jls", "jpegls", "gray16le"),
        ("sgi", "sgi", "gray16be"),
    ],
)
def test_ffmpegs_pictures_keep_their_counts_and_are_whole(tmp_path, monkeypatch, suffix, codec, layout):
    content = encoded(codec, layout)
    (path := tmp_path / f"a.{suffix}").write_bytes(content)
    assert np.allclose(read_image(path), DEEP, rtol=1e-6)
    assert list(picture_files([tmp_path])) == [path]
    with monkeypatch.context() as patch, pytest.raises(PictureError):
        patch.setattr(pictures, "MAX_PIXELS", 1000)
        read_image(path)
    path.write_bytes(content[: len(content) * 2 // 3])
    with pytest.raises(PictureError):
        read_image(path)


def test_an_icon_is_read_but_postscript_is_never_handed_on(tmp_path):
    Image.fromarray(RAMP).save(path := tmp_path / "a.ico", sizes=[(64, 48)])
    assert np.array_equal(read_image(path), RAMP)
    Image.fromarray(RAMP).save(path, "EPS")
    with path.open("rb") as file, pytest.raises(UnidentifiedImageError):
        pictures.open_picture(file)


def test_the_brightest_32_bit_counts_stay_bright(tmp_path):
    counts = RAMP.astype(np.uint32) << 24
    tifffile.imwrite(path := tmp_path / "a.tif", counts)
    assert np.array_equal(read_image(path), counts)


def bmp(bits, packing, content):
    header = struct.pack("<IiiHHI20x", 40, 64, 48, 1, bits, packing)
    masks = struct.pack("<3I", 0xFF000000, 0xFF0, 0xFF0000)
    return b"BM" + struct.pack("<I4xI", 66 + len(content), 66) + header + masks + content


def test_odd_bmps(tmp_path):
    words, path = RAMP[::-1].astype("<u4"), tmp_path / "a.bmp"
    path.write_bytes(bmp(32, 3, (words << 24 | words << 16 | words << 4).astype("<u4").tobytes()))
    assert np.array_equal(read_image(path), RAMP)
    Image.fromarray(RAMP).save(png := io.BytesIO(), "PNG")
    path.write_bytes(bmp(0, 5, png.getvalue()))
    assert np.array_equal(read_image(path), RAMP)
    path.write_bytes(bmp(64, 0, np.dstack([words * 32] * 3 + [words * 0 + 8192]).astype("<u2").tobytes()))
    assert read_image(path) == pytest.approx(RAMP * 32.0)
    path.write_bytes(bmp(24, 4 + 9, bytes(3 * RAMP.size)))
    with pytest.raises(PictureError, match="unsupported kind"):
        read_image(path)


@pytest.mark.parametrize("suffix", ["gif", "webp", "png"])
def test_an_animation_is_a_stack_with_a_limit(tmp_path, monkeypatch, suffix):
    first, *rest = (Image.fromarray(RAMP + step) for step in range(4))
    first.save(path := tmp_path / f"a.{suffix}", save_all=True, append_images=rest, lossless=True)
    assert picture_facts(path).count == 4
    assert np.array_equal(list(read_pages(path, [1, 3])), [RAMP + 1, RAMP + 3])
    monkeypatch.setattr(pictures, "MOST_ANIMATED_FRAMES", 3)
    with pytest.raises(PictureError, match="limit of 3 frames"):
        read_image(path)


@pytest.mark.parametrize("marked", [0, 1])
@pytest.mark.parametrize("order", ["tF", "Ft", "tFF", "FtFt"])
def test_thumbnails_are_no_frames(tmp_path, order, marked):
    with tifffile.TiffWriter(path := tmp_path / "a.tif") as tiff:
        for number, page in enumerate(order):
            is_small = page == "t"
            tiff.write(RAMP[::4, ::4] if is_small else RAMP + number, subfiletype=marked if is_small else 0)
    full = [RAMP + number for number, page in enumerate(order) if page == "F"]
    assert np.array_equal(read_image(path), full[0])
    assert np.array_equal(list(read_pages(path, range(len(full)))), full)
    batch = Batch(path, SETTINGS)
    assert (len(batch), [notice.code for notice in batch.notices]) == (len(full), ["thumbnail"])


@pytest.mark.parametrize("name", ["a.nef", "renamed.tif"])
def test_a_raw_files_preview_is_not_measured(tmp_path, name):
    with tifffile.TiffWriter(path := tmp_path / name) as tiff:
        tiff.write(RAMP[::4, ::4], subfiletype=1, subifds=1)
        tiff.write(RAMP)
    with pytest.raises(PictureError, match=r"raw file.*develop"):
        read_image(path)


def test_a_folder_says_what_it_passes_over(tmp_path):
    (tmp_path / "phone.heic").write_bytes(b"\0\0\0\x18ftypheic" + bytes(40))
    with pytest.raises(InputError, match=r"phone\.heic.*HEIC.*export"):
        Batch(tmp_path, SETTINGS)
    Image.fromarray(RAMP).save(tmp_path / "a.jfif")
    for name in ("b.cr3", "c.cr3", "frame.001", "log.csv", "Thumbs.db"):
        (tmp_path / name).write_bytes(b"1234")
    raw, unknown, heic = Batch(tmp_path, SETTINGS).notices
    assert "b.cr3" in raw and "c.cr3" in raw and "frame.001" in unknown and "HEIC" in heic


@pytest.mark.skipif(os.name == "nt", reason="links need a privilege on Windows")
def test_a_linked_folder_is_not_passed_over_in_silence(tmp_path):
    Image.fromarray(RAMP).save(path := tmp_path / "a.png")
    (tmp_path / "latest").symlink_to(tmp_path)
    notices = []
    assert list(picture_files([tmp_path], notices)) == [path]
    assert "latest, as it is a link" in notices[0]


@pytest.mark.parametrize("suffix", ["png", "jpg", "bmp", "tif"])
def test_a_stated_pixel_aspect_is_not_ignored(tmp_path, suffix):
    Image.fromarray(still()).save(path := tmp_path / f"a.{suffix}", dpi=(297, 300))
    (result,) = Batch(path, SETTINGS).results()
    assert result.frame.stated_aspect == pytest.approx(0.99, abs=2e-4)
    assert result.messages[0].code == "stated-aspect"


@pytest.mark.parametrize(
    ("name", "codec"),
    [
        ("a.wmv", "wmv2"),
        ("a.webm", "libvpx"),
        ("a.mts", "libx264"),
        ("a.ts", "mpeg2video"),
        ("a.mpg", "mpeg1video"),
        ("a.m1v", "mpeg1video"),
        ("a.avi", "mpeg1video"),
        ("a.m2v", "mpeg2video"),
        ("a.flv", "flv"),
        ("a.h264", "libx264"),
    ],
)
def test_any_frame_of_further_video_formats_is_the_right_one(tmp_path, name, codec):
    frames = [np.roll(RAMP, number, 1) + number // 2 for number in range(100)]
    options = {"g": "12"} | ({"bf": "2"} if "mpeg" in codec else {})
    path = write_video(tmp_path / name, frames, codec=codec, rate=25, options=options)
    with av.open(str(path)) as container:
        in_turn = [frame.to_ndarray(format="gray") for frame in container.decode(video=0)]
    index, numbers = index_video(path), [0, 11, 13, 70, 71, 99]
    assert (len(index.times), index.warning, index.is_timed) == (100, None, name != "a.h264")
    assert not index.is_timed or index.times[99] == pytest.approx(99 / 25)
    assert np.array_equal(frames_of(path, numbers), [in_turn[number] for number in numbers])


def test_a_bare_stream_has_a_limit(tmp_path, monkeypatch):
    path = write_video(tmp_path / "a.h264", [RAMP] * 4, codec="libx264")
    monkeypatch.setattr(video, "MOST_UNSTAMPED_FRAMES", 3)
    with pytest.raises(PictureError, match="limit of 3 frames"):
        index_video(path)


def test_a_palette_avi_is_not_black(tmp_path):
    palette = np.repeat(np.arange(255, -1, -1, dtype=np.uint8)[:, None], 4, 1)
    with av.open(str(path := tmp_path / "a.avi"), "w") as container:
        stream = container.add_stream("rawvideo", rate=25, width=64, height=48, pix_fmt="pal8")
        for number in range(3):
            frame = av.VideoFrame.from_ndarray((RAMP + number, palette), format="pal8")
            frame.pts, frame.time_base = number, Fraction(1, 25)
            container.mux(stream.encode(frame))
    assert np.array_equal(frames_of(path, [0, 2]), [255 - RAMP, 253 - RAMP])
    assert np.array_equal(frames_of(path, [1]), [254 - RAMP])


def test_an_interlaced_video_is_measured_in_one_field(tmp_path):
    woven = still().copy()
    woven[1::2] = np.roll(woven, 3, (0, 1))[1::2]
    options = {"crf": "8", "x264-params": "tff=1"}
    batch = Batch(write_video(tmp_path / "a.mp4", [woven], codec="libx264", options=options), SETTINGS)
    (result,) = batch.results()
    assert result.tension.value == pytest.approx(0.06, rel=0.004)
    assert [notice.code for notice in batch.notices] == ["interlaced"]


@pytest.mark.parametrize("shift", [(0, 0), (0, 6), (4, 0), (-2, 2)])
def test_a_comb_is_seen_in_a_video_that_is_not_marked(tmp_path, shift):
    woven = still().copy()
    woven[1::2] = np.roll(woven, shift, (0, 1))[1::2]
    path = write_video(tmp_path / "a.avi", [woven], codec="mjpeg")
    (result,) = Batch(path, SETTINGS).results()
    assert (result.status, result.tension.value) == ("ok", pytest.approx(0.06, rel=0.004))
    assert [note.code for note in result.notes] == (["combed"] if any(shift) else [])


def test_a_comb_does_not_move_a_contact_angle():
    sharp = read_image(Path(__file__).parents[2] / "docs/images/sessile.png")
    woven = sharp.copy()
    woven[1::2] = np.roll(sharp, 3, 1)[1::2]
    right, found = measure_angle(sharp), measure_angle(woven)
    assert found.angle.value == pytest.approx(right.angle.value, abs=0.005)
    assert [note.code for note in found.notes] == ["combed", *(note.code for note in right.notes)]


@pytest.mark.parametrize("name", ["list.avi", "list.ts", "list.m3u8"])
@pytest.mark.parametrize(
    "text",
    [
        "ffconcat version 1.0\nfile real.ts\n",
        "#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\nreal.ts\n#EXT-X-ENDLIST\n",
    ],
)
def test_a_playlist_is_not_followed_even_if_it_is_not_recognised(tmp_path, monkeypatch, name, text):
    write_video(tmp_path / "real.ts", [RAMP] * 3, codec="mpeg2video", rate=25)
    (path := tmp_path / name).write_text(text, encoding="ascii")
    with pytest.raises(PictureError, match="playlist"):
        index_video(path)
    monkeypatch.setattr(video, "why_not_read", lambda _: None)
    with pytest.raises(PictureError, match="not a whole video"):
        index_video(path)


def test_a_video_is_known_by_its_content(tmp_path):
    assert is_video(write_video(tmp_path / "a.avi", [RAMP]).rename(tmp_path / "a.001"))


def test_control_characters_leave_an_svg_well_formed():
    svg = render(
        lambda figure: figure.subplots().set_title("a\x01\x1b\udce9--b", loc="left"), (1, 1), ["svg"]
    )
    assert ET.fromstring(svg["svg"]).tag.endswith("svg")


@pytest.mark.parametrize(
    "suffix", ["gif", "webp", "pgm", "tif", "bmp", "wmv", "ts", "mpg", "pam", "dpx", "ico"]
)
def test_damage_gives_pixels_or_a_picture_error(tmp_path, suffix):
    name = f"a.{suffix}"
    path, random = tmp_path / name, np.random.default_rng(1)
    if codec := {"a.wmv": "wmv2", "a.ts": "mpeg2video", "a.mpg": "mpeg1video"}.get(name):
        write_video(path, [RAMP] * 3, codec=codec, rate=25)
    elif name == "a.tif":
        tifffile.imwrite(path, RAMP.astype(float))
    elif suffix in ("pam", "dpx"):
        path.write_bytes(encoded(suffix, "gray16be"))
    elif name == "a.bmp":
        path.write_bytes(bmp(32, 3, bytes(4 * RAMP.size)))
    else:
        Image.fromarray(RAMP).save(path)
    whole = np.frombuffer(path.read_bytes(), np.uint8)
    for _ in range(int(os.environ.get("PENDROP_FUZZ_ROUNDS", "12"))):
        content = whole[: random.choice([len(whole), random.integers(1, len(whole))])].copy()
        content[random.integers(0, min(len(content), 900 if codec else 200), 3)] = random.integers(0, 256, 3)
        path.write_bytes(content.tobytes())
        with contextlib.suppress(PictureError):
            (found,) = frames_of(path, [0]) if codec else [read_image(path)]
            assert isinstance(found, PictureError) or found.ndim == 2


def test_a_folders_icon_is_no_frame(tmp_path):
    for name in ("folder.ico", "img1.png"):
        Image.fromarray(RAMP).save(tmp_path / name)
    assert list(picture_files([tmp_path])) == [tmp_path / "img1.png"]
