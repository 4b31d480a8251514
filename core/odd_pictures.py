"""The pixels of those kinds of picture that Pillow decodes wrongly, or not at all."""

import re
import struct
from pathlib import Path
from typing import Any

import cv2
import numpy as np
from PIL.Image import DecompressionBombError

from .tiff_pages import opened_tiff

_BIT_FIELDS, _EMBEDDED = (3, 6), (4, 5)
_WHITE_IS_ZERO, _BLACK_IS_ZERO, _RGB, _PALETTE = range(4)
# A drawing may name other files, a cut EXR passes for whole, and of the rest Pillow refuses only the damaged.
_NOT_BY_FFMPEG = {f"{name}_pipe" for name in ("svg", "exr", "png", "gif", "webp", "bmp", "tiff")}
_UNSIGNED, _UNSPECIFIED = 1, 0


class UnsupportedError(Exception):
    """A whole file, of a kind that is not decoded."""


def has_spare_channel(page: Any) -> bool:
    """Tell whether a TIFF page's last channel would be taken for alpha, though it is none."""
    return page.samplesperpixel in (2, 4) and tuple(page.extrasamples) == (_UNSPECIFIED,)


def is_odd_page(page: Any) -> bool:
    """Tell a TIFF page whose sign, byte order, depth or channels Pillow may get wrong without a word."""
    is_unsigned, bits = page.sampleformat == _UNSIGNED, np.max(page.bitspersample)
    if page.photometric > _RGB:
        return False
    if page.imagedepth > 1 or has_spare_channel(page):
        return True
    if bits <= 8:
        return not is_unsigned
    is_grey = page.photometric == _BLACK_IS_ZERO and page.samplesperpixel == 1
    return not (is_grey and (page.parent.byteorder == "<" or (is_unsigned and bits <= 16)))


def tiff_page(path: Path, number: int, most_pixels: int) -> tuple[np.ndarray, int]:
    """Return a page's pixels and its EXIF orientation."""
    with opened_tiff(path) as (tiff, _):
        page = tiff.pages[number].aspage()
        if max(page.imagewidth * page.imagelength, page.tilewidth * page.tilelength) > most_pixels:
            raise DecompressionBombError
        if max(map(sum, zip(page.dataoffsets, page.databytecounts, strict=True))) > tiff.filehandle.size:
            raise EOFError("the file ends before its pixels do")
        is_unknown = page.photometric > _PALETTE or page.dtype is None
        if is_unknown or page.samplesperpixel > 4 or page.imagedepth > 1:
            raise UnsupportedError("its pixels are neither grey nor RGB")
        if not is_decodable(page):
            return _by_opencv_alone(path, number, page), 1
        pixels = page.asarray(maxworkers=1)
        if page.axes.startswith("S"):
            pixels = np.moveaxis(pixels, 0, -1)
        if has_spare_channel(page):
            pixels = pixels[..., :-1]
        if page.photometric == _PALETTE:
            pixels = page.colormap.T[pixels]
        if page.photometric == _WHITE_IS_ZERO:
            pixels = _inverted(pixels)
        return pixels, int(page.tags.valueof("Orientation", 1))


def is_decodable(page: Any) -> bool:
    """Tell whether tifffile has the page's codecs. It lacks LZW, for one."""
    import tifffile

    # Without imagecodecs, tifffile lists the predictor of floats, and then fails in it.
    return page.compression in tifffile.TIFF.DECOMPRESSORS and page.predictor <= tifffile.PREDICTOR.HORIZONTAL


def _by_opencv_alone(path: Path, number: int, page: Any) -> np.ndarray:
    is_deep = np.max(page.bitspersample) > 8
    is_interleaved = page.photometric == _RGB and not page.axes.startswith("S")
    if page.dtype == np.float16 or (is_deep and page.samplesperpixel > 1 and not is_interleaved):
        raise UnsupportedError("such pixels are read only without this compression")
    pixels = by_opencv(path, number)
    if has_spare_channel(page) and pixels.ndim == 3:
        return pixels[..., :3]
    return _inverted(pixels) if is_deep and page.photometric == _WHITE_IS_ZERO else pixels


def _inverted(pixels: np.ndarray) -> np.ndarray:
    return pixels.max() - (pixels.astype(float) if pixels.dtype.kind == "i" else pixels)


def by_ffmpeg(path: Path, most_pixels: int) -> np.ndarray | None:
    """Return the pixels of any kind of single picture that FFmpeg knows, or None."""
    import av
    from av.error import FFmpegError

    stills = {name for name in av.formats_available if name.endswith("_pipe")} - _NOT_BY_FFMPEG
    # With no protocol it can open no other file. It must not paper over damage, as it would in a video.
    options = {"format_whitelist": ",".join(stills), "protocol_whitelist": "none"}
    strict = {"max_pixels": str(most_pixels), "err_detect": "explode"}
    try:
        # A file without a name is judged by its content alone.
        with (
            path.open("rb") as named,
            open(named.fileno(), "rb", closefd=False) as file,
            av.open(file, "r", options=options | strict) as container,
        ):
            container.streams.video[0].codec_context.options = strict
            return frame_pixels(next(container.decode(video=0)))
    except (FFmpegError, OSError, IndexError, StopIteration):
        return None


def frame_pixels(frame: Any) -> np.ndarray:
    """Return a frame of PyAV's as grey or RGB pixels of their full depth."""
    layout = frame.format
    depth = max(component.bits for component in layout.components)
    is_colour = layout.is_rgb or layout.has_palette or layout.is_bayer
    if depth > 16:
        return frame.to_ndarray()  # Floats, which a conversion would clip at 1.
    if is_colour:
        return frame.to_ndarray(format="rgb48le" if depth > 8 else "rgb24")
    return frame.to_ndarray(format="gray16le" if depth > 8 else "gray")


def by_opencv(path: Path, page: int) -> np.ndarray:
    """Return grey or RGB(A) pixels of their full depth. Those of a TIFF are upright."""
    content = np.fromfile(path, np.uint8)
    decoded, pages = cv2.imdecodemulti(content, cv2.IMREAD_UNCHANGED, range=(page, page + 1))
    if not decoded:
        raise ValueError("its pixels cannot be decoded")
    pixels = pages[0]
    return pixels if pixels.ndim == 2 else pixels[..., [2, 1, 0, 3][: pixels.shape[2]]]


def bmp_pixels(path: Path, most_pixels: int) -> np.ndarray | bytes:
    """Return the pixels of a BMP with bit fields or 64 bits, or else the PNG or JPEG that it wraps."""
    with path.open("rb") as file:
        start, header, width, height, _, bits, packing = struct.unpack("<10xIIiiHHI20x", file.read(54))
        masks = struct.unpack("<3I", file.read(12))
        if width * abs(height) > most_pixels:
            raise DecompressionBombError
        file.seek(start)
        if header >= 40 and packing in _EMBEDDED:
            return file.read()
        has_fields = packing in _BIT_FIELDS and bits in (16, 32) and any(masks)
        if header < 40 or width <= 0 or not (has_fields or (bits, packing) == (64, 0)):
            raise UnsupportedError(f"{bits} bits a pixel, compression {packing}")
        row = (width * bits + 31) // 32 * 4
        content = file.read(row * abs(height))
    if len(content) < row * abs(height):
        raise EOFError("the file ends before its pixels do")
    if bits == 64:
        return np.frombuffer(content, "<i2").reshape(-1, width, 4)[:: -1 if height > 0 else 1, :, 2::-1]
    words = np.frombuffer(content, f"<u{bits // 8}").reshape(abs(height), -1)[:, :width].astype(np.uint32)
    full = 255 if max(mask.bit_count() for mask in masks) <= 8 else 65535
    channels = [
        np.rint((words & mask) * (full / max(mask, 1))).astype(np.min_scalar_type(full)) for mask in masks
    ]
    return np.dstack(channels)[:: -1 if height > 0 else 1]


def pam_pixels(path: Path, most_pixels: int) -> np.ndarray:
    """Return the pixels of a Netpbm PAM, of which FFmpeg and OpenCV each read only some kinds."""
    with path.open("rb") as file:
        header = file.read(4096).partition(b"ENDHDR\n")[0]
        stated = dict(re.findall(rb"^(\w+)[ \t]+(\d+)", header, re.MULTILINE))
        height, width, depth = (int(stated[name]) for name in (b"HEIGHT", b"WIDTH", b"DEPTH"))
        if height * width > most_pixels:
            raise DecompressionBombError
        if depth > 4:
            raise UnsupportedError("its pixels are neither grey nor RGB")
        file.seek(len(header) + len("ENDHDR\n"))
        counts = np.fromfile(file, ">u2" if int(stated[b"MAXVAL"]) > 255 else "u1", height * width * depth)
    return counts.reshape(height, width, depth)
