"""What a picture file says about itself, and the pages of a long TIFF stack in one pass."""

import math
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from email.utils import parsedate_to_datetime
from pathlib import Path
from typing import Any

import numpy as np
from PIL import ExifTags, Image

from .arrays import FloatArray
from .dates import moment_of, stamp_in
from .messages import Message
from .odd_pictures import has_spare_channel, is_decodable, is_odd_page
from .pictures import (
    MAX_PIXELS,
    PictureError,
    frame_count,
    open_picture,
    pixels_of,
    read_animation,
    read_image,
    to_grey,
)
from .tiff_pages import TIFF_MARKS, frame_pages, is_raw, opened_tiff
from .units import TIME

# Inches are left out: ImageJ takes them from a printer's dpi when it opens an uncalibrated picture.
_LENGTHS = {"nm": 1e-9, "mm": 1e-3, "cm": 1e-2} | dict.fromkeys(
    ("um", "µm", "μm", "\\u00b5m", "micron", "microns"), 1e-6
)
_PRINTER_DPI = (72, 96, 150, 300, 600, 1200)
_TAG = ExifTags.Base


@dataclass(frozen=True, eq=False, slots=True)
class PictureFacts:
    count: int = 1
    times: FloatArray | None = None
    """Of a stack's pages, in seconds after the first."""
    taken: float | None = None
    """In seconds since 1970."""
    pixel_size: float | None = None
    """As calibrated in ImageJ."""
    pixel_aspect: float = 1.0
    """A pixel's height over its width, by the resolution that the file states."""
    warning: str | None = None
    thumbnails: int = 0
    """The pages that are no frames."""


def picture_facts(path: Path) -> PictureFacts:
    """Return what the file's headers tell. Of a file that cannot be read they tell nothing."""
    # Damaged headers raise almost anything. `read_image` names the fault when the pixels are asked for.
    with suppress(Exception), warnings.catch_warnings(action="ignore"), path.open("rb") as file:
        if file.read(4) in TIFF_MARKS:
            return _tiff_facts(path)
        with open_picture(file) as picture:
            info, taken, turned = dict(picture.info), None, False
            with suppress(Exception):
                taken = _time_taken(info)
            with suppress(Exception):
                turned = _exif(info).get(_TAG.Orientation, 1) > 4
            aspect = _aspect(*_resolution(info), turned=turned)
            return PictureFacts(frame_count(picture, path), taken=taken, pixel_aspect=aspect)
    return PictureFacts()


def _exif(info: dict[Any, Any]) -> Image.Exif:
    exif = Image.Exif()
    exif.load(info.get("exif") or b"")
    return exif


def _resolution(info: dict[Any, Any]) -> tuple[float, float]:
    """Return the pixels per length across and down. Pillow's `dpi` of a JPEG repeats the first."""
    stated = [info[name] for name in ("jfif_density", "aspect", "dpi") if name in info]
    with suppress(Exception):
        exif = _exif(info)
        stated.append((float(exif[_TAG.XResolution]), float(exif[_TAG.YResolution])))
    return next(((across, down) for across, down in stated if across != down), (1.0, 1.0))


def _aspect(across: float, down: float, *, turned: bool) -> float:
    if not (0 < across < math.inf and 0 < down < math.inf):
        return 1.0
    return down / across if turned else across / down


def read_pages(path: Path, frames: Sequence[int]) -> Iterator[np.ndarray | PictureError]:
    """Yield the ascending `frames` of a stack or animation as `read_image` would, or why it cannot."""
    with ExitStack() as files:
        tiff = picture = None
        pages: Sequence[int] = ()
        with suppress(Exception), warnings.catch_warnings(action="ignore"):
            tiff = files.enter_context(opened_tiff(path))[0]
            pages = range(_block_count(tiff)) or frame_pages(tiff)
            picture = files.enter_context(Image.open(files.enter_context(path.open("rb")), formats=["TIFF"]))
        animation = read_animation(path, frames) if tiff is None else None
        for frame in frames:
            pixels = None
            with suppress(Exception), warnings.catch_warnings(action="ignore"):
                pixels = next(animation) if animation else _plain_page(tiff, picture, pages[frame])
            try:
                yield read_image(path, frame=frame) if pixels is None else pixels
            except PictureError as error:
                yield error


def _plain_page(tiff: Any, picture: Any, index: int) -> np.ndarray | None:
    """Return an upright grey or RGB page. Other kinds are left to `read_image`."""
    is_block = _block_count(tiff) > 1
    page = tiff.pages[0 if is_block else index]
    is_plain = page.photometric in (1, 2) and page.planarconfig == 1 and page.tags.valueof(274, 1) == 1
    end = max(map(sum, zip(page.dataoffsets, page.databytecounts, strict=True)))
    if not is_plain or page.imagewidth * page.imagelength > MAX_PIXELS or end > tiff.filehandle.size:
        return None
    if is_block:
        tiff.filehandle.seek(page.dataoffsets[0] + index * page.nbytes)
        return to_grey(
            tiff.filehandle.read_array(tiff.byteorder + page.dtype.char, page.size).reshape(page.shape)
        )
    if has_spare_channel(page):
        return None
    if is_decodable(page):
        return to_grey(page.asarray(maxworkers=1))
    if is_odd_page(page):
        return None
    picture.seek(index)
    return to_grey(pixels_of(picture))


def _block_count(tiff: Any) -> int:
    """Return the whole frames of a stack that describes only its first, as ImageJ's over 4 GB do."""
    first, stated = tiff.pages.first, (tiff.imagej_metadata or {}).get("images", 1)
    if (tiff.is_stk or tiff.is_shaped) and len(tiff.pages) == 1:
        stated = tiff.series[0].size // first.size
    if stated <= 1 or not first.is_contiguous or len(tiff.pages) > 1:
        return 0
    return min(stated, (tiff.filehandle.size - first.dataoffsets[0]) // first.nbytes)


def _tiff_facts(path: Path) -> PictureFacts:
    with opened_tiff(path) as (tiff, complaints):
        if is_raw(tiff):
            return PictureFacts()
        pages: Sequence[int] = range(len(tiff.pages))
        with suppress(Exception):
            pages = frame_pages(tiff)
        count = _block_count(tiff) or len(pages)
        first = tiff.pages[pages[0]].aspage()
        imagej = tiff.imagej_metadata or {}
        is_cut = count < imagej.get("images", 1) or any("offset" in text for text in complaints)
        words = f"{path} is truncated or damaged: {count} of its frames can be read"
        warning = Message("truncated", words) if is_cut else None
        times = taken = size = None
        aspect = 1.0
        with suppress(Exception):
            taken = _page_time(first)
            times = _page_times(tiff, pages, count) if count > 1 else None
        with suppress(Exception):
            across, down = first.resolution
            aspect = _aspect(across, down, turned=first.tags.valueof("Orientation", 1) > 4)
            unit = _LENGTHS[str(imagej["unit"]).casefold()]
            if not any(math.isclose(across * 0.0254 / unit, dpi, rel_tol=1e-4) for dpi in _PRINTER_DPI):
                size = unit / across
        if times is not None and not np.isfinite(times).all():
            times = None
        if not (size and 0 < size < math.inf):
            size = None
        return PictureFacts(count, times, taken, size, aspect, warning, len(tiff.pages) - len(pages))


def _page_times(tiff: Any, pages: Sequence[int], count: int) -> FloatArray | None:
    imagej = tiff.imagej_metadata or {}
    # ImageJ's `fps` is the speed of playback, and says nothing of the camera's.
    if imagej.get("finterval", 0) > 0:
        # A hyperstack holds every channel and slice of one moment before the next.
        per_moment = max(imagej.get("images", 1) // imagej["frames"], 1) if "frames" in imagej else 1
        unit = TIME.unit(imagej.get("tunit", "s"))
        return np.arange(count) // per_moment * imagej["finterval"] * unit.factor
    if ome := tiff.ome_metadata:
        for name in ("DeltaT", "TimeIncrement"):
            values = np.array(re.findall(rf'\b{name}="([^"]+)"', ome), float)
            values *= TIME.unit(next(iter(re.findall(rf'\b{name}Unit="([^"]+)"', ome)), "s")).factor
            if name == "DeltaT" and len(values) >= count and (np.diff(values) > 0).all():
                return values[:count] - values[0]
            if name == "TimeIncrement" and len(values) == 1 and values[0] > 0:
                return np.arange(count) * values[0]
    if _page_time(tiff.pages[pages[0]]) is None:
        return None
    stamps = np.array([_page_time(tiff.pages[number]) for number in pages], float)
    return stamps - stamps[0] if len(stamps) == count and (np.diff(stamps) > 0).all() else None


def _page_time(page: Any) -> float | None:
    exif = page.tags.valueof("ExifTag") or {}
    original = (exif.get(name) for name in ("DateTimeOriginal", "SubsecTimeOriginal", "OffsetTimeOriginal"))
    return _exif_time(*original) or _exif_time(page.tags.valueof("DateTime"))


def _time_taken(info: dict[Any, Any]) -> float | None:
    if info.get("exif"):
        exif = _exif(info)
        tags = exif.get_ifd(ExifTags.IFD.Exif)
        original = map(tags.get, (_TAG.DateTimeOriginal, _TAG.SubsecTimeOriginal, _TAG.OffsetTimeOriginal))
        if taken := _exif_time(*original) or _exif_time(exif.get(_TAG.DateTime)):
            return taken
    if text := info.get("Creation Time"):
        return stamp_in(text) or moment_of(parsedate_to_datetime(text))
    return None


def _exif_time(moment: object, fraction: object = None, zone: object = None) -> float | None:
    digits, offset = (str(part or "").strip(" \0") for part in (fraction, zone))
    return stamp_in(str(moment).strip(" \0") + (f".{digits}" if digits.isdigit() else "") + offset)
