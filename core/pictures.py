"""Picture files as grey arrays of their full depth."""

import io
import os
import struct
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

import cv2
import numpy as np
from PIL import ExifTags, Image, TiffImagePlugin, UnidentifiedImageError

from .camera_limits import check_gamma
from .errors import InputError, PendropError
from .media_kinds import RAW_ADVICE, pillow_formats, why_not_read
from .messages import prefixed
from .odd_pictures import (
    UnsupportedError,
    bmp_pixels,
    by_ffmpeg,
    by_opencv,
    is_odd_page,
    pam_pixels,
    tiff_page,
)
from .tiff_pages import TIFF_MARKS, frame_pages, is_raw, opened_tiff

MAX_PIXELS = 80_000_000
# An animation can only be decoded from its first frame on.
MOST_ANIMATED_FRAMES, MOST_ANIMATED_PIXELS = 2000, 2_000_000_000

_COMMON_FORMATS = ("PNG", "JPEG", "TIFF", "BMP")
# The further frames of a camera's JPEG are previews, and those of a Photoshop file are layers.
_SINGLE_FORMATS = ("MPO", "PSD")
_ARRAY_MODES = frozenset({"L", "LA", "RGB", "RGBA", "I", "F", "I;16", "I;16L", "I;16B"})
# EXIF orientation: whether to swap rows and columns, then the step down the rows and along the columns.
_ORIENTATIONS = {
    2: (False, 1, -1),
    3: (False, -1, -1),
    4: (False, -1, 1),
    5: (True, 1, 1),
    6: (True, 1, -1),
    7: (True, -1, -1),
    8: (True, -1, 1),
}


class PictureError(PendropError):
    """A file cannot be read as a picture."""


def read_image(path: str | os.PathLike[str], *, frame: int = 0) -> np.ndarray:
    """Return a picture file as a grey (rows, columns) array, upright as its EXIF tag says.

    The array is uint8, uint16 or float32, and holds the file's own counts.

    Args:
        path: A PNG, JPEG, TIFF, BMP or other common image file.
        frame: The frame of an animation or the page of a TIFF, counted from 0. Thumbnails do not count.

    Raises:
        PictureError: The file is missing, damaged, no picture or over 80 megapixels, or has no such frame.

    Example:
        >>> read_image("docs/images/water.png").ndim
        2
    """
    path = Path(path)
    if words := why_not_read(path):
        raise PictureError(f"{path} {words}")
    with _naming_faults(path), path.open("rb") as file:
        start = file.read(4)
        page, is_odd = _tiff_page_number(path, frame) if start in TIFF_MARKS else (frame, False)
        if is_odd:
            return _upright_grey(*_odd_tiff(path, page), path)
        if start.startswith(b"P7\n") and not frame:
            return _upright_grey(pam_pixels(path, MAX_PIXELS), None, path)
        try:
            # Given a path, Pillow maps the file into memory and then scrambles a TIFF that lies on its side.
            with open_picture(file) as picture:
                pixels, orientation = _decode(picture, path, page)
        except (OSError, SyntaxError) as error:
            is_unknown = isinstance(error, UnidentifiedImageError | SyntaxError)
            if start in TIFF_MARKS and is_unknown:
                pixels, orientation = _odd_tiff(path, page)
            elif start.startswith(b"BM") and str(error).startswith("Unsupported") and not frame:
                pixels, orientation = _odd_bmp(path)
            elif is_unknown and not frame and (found := by_ffmpeg(path, MAX_PIXELS)) is not None:
                pixels, orientation = found, None
            else:
                raise
    return _upright_grey(pixels, orientation, path)


def read_animation(path: Path, frames: Sequence[int]) -> Iterator[np.ndarray]:
    """Yield the ascending `frames` of a GIF, WebP or PNG in one pass, as `read_image` would."""
    with path.open("rb") as file:
        with _naming_faults(path):
            picture = open_picture(file)
        for frame in frames:
            with _naming_faults(path):
                decoded = _decode(picture, path, frame)
            yield _upright_grey(*decoded, path)


def open_picture(file: IO[bytes]) -> Image.Image:
    """Read the header of a picture whose decoder needs no other file or program."""
    with suppress(UnidentifiedImageError):
        return Image.open(file, formats=_COMMON_FORMATS)
    return Image.open(file, formats=pillow_formats())


def frame_count(picture: Image.Image, path: Path) -> int:
    """Return the pages or frames. Raises `PictureError` for an animation that is too long."""
    count = 1 if picture.format in _SINGLE_FORMATS else getattr(picture, "n_frames", 1)
    is_long = count > MOST_ANIMATED_FRAMES or count * picture.width * picture.height > MOST_ANIMATED_PIXELS
    if is_long and count > 1 and picture.format != "TIFF":
        raise PictureError(
            f"{path} is over an animation's limit of {MOST_ANIMATED_FRAMES} frames or "
            f"{MOST_ANIMATED_PIXELS // 10**6} megapixels in all: save it as a video or a TIFF stack"
        )
    return count


def _no_frame(path: Path, frame: int, count: int) -> PictureError:
    return PictureError(f"{path} has no frame {frame}: its frames are 0 to {count - 1}")


def _tiff_page_number(path: Path, frame: int) -> tuple[int, bool]:
    """Return the frame's page, and whether that is of a kind that Pillow is not trusted with."""
    raw, pages, is_odd = False, None, False
    # Damaged headers raise almost anything, and decoding names the fault.
    with suppress(Exception), opened_tiff(path) as (tiff, _):
        raw = is_raw(tiff)
        pages = frame_pages(tiff)
        is_odd = is_odd_page(tiff.pages[pages[frame]].aspage())
    if raw:
        raise PictureError(f"{path} {RAW_ADVICE}")
    if pages and not 0 <= frame < len(pages):
        raise _no_frame(path, frame, len(pages))
    return pages[frame] if pages else frame, is_odd


def _decode(picture: Image.Image, path: Path, page: int) -> tuple[np.ndarray, int | None]:
    """Return the pixels as they are stored, and their EXIF orientation."""
    if not 0 <= page < (count := frame_count(picture, path)):
        raise _no_frame(path, page, count)
    if count > 1:
        picture.seek(page)
    if picture.width * picture.height > MAX_PIXELS:
        raise _too_large(path)
    _check_complete(picture, path)
    # Pillow would rescale the counts of a 12-bit PGM, pixel by pixel.
    if picture.format == "PPM" and (picture.mode == "I" or _first_tile(picture)[0] == "ppm"):
        if path.stat().st_size < picture.width * picture.height:
            raise EOFError("the file ends before its pixels do")
        return by_opencv(path, 0), None
    # Pillow would cut these to 8 bits, and does not say whether they have more.
    may_be_deep = picture.format == "SGI" or (
        picture.format == "JPEG2000" and picture.mode[:3] in ("RGB", "LA")
    )
    if may_be_deep and (pixels := by_ffmpeg(path, MAX_PIXELS)) is not None:
        return pixels, None
    deep_colour = _is_deep_colour(picture)
    picture.load()
    # Pillow has by now turned a TIFF upright and removed the tag, as has OpenCV below.
    orientation = picture.getexif().get(ExifTags.Base.Orientation)
    if deep_colour:
        return by_opencv(path, page), orientation
    return pixels_of(picture), orientation


def pixels_of(picture: Image.Image) -> np.ndarray:
    """Return the current frame as grey or RGB pixels, perhaps with alpha."""
    pixels = np.array(picture if picture.mode in _ARRAY_MODES else picture.convert("RGBA"))
    # Pillow holds 32 bits with a sign, which would turn the brightest counts into the darkest.
    is_tiff = isinstance(picture, TiffImagePlugin.TiffImageFile)
    if is_tiff and picture.mode == "I" and picture.tag_v2.get(TiffImagePlugin.SAMPLEFORMAT, (1,))[0] == 1:
        return pixels.view(np.uint32)
    return pixels


def _first_tile(picture: Image.Image) -> tuple[object, ...]:
    """Return Pillow's plan for decoding, which begins with the decoder's name."""
    return next(iter(getattr(picture, "tile", ())), ("",))


def _odd_tiff(path: Path, page: int) -> tuple[np.ndarray, int | None]:
    try:
        return tiff_page(path, page, MAX_PIXELS)
    except (UnsupportedError, Image.DecompressionBombError):
        raise
    except Exception as error:  # tifffile lets through whatever a damaged header or its codecs raise.
        raise ValueError(error) from None


def _odd_bmp(path: Path) -> tuple[np.ndarray, int | None]:
    found = bmp_pixels(path, MAX_PIXELS)
    if isinstance(found, bytes):
        return _decode(Image.open(io.BytesIO(found), formats=("PNG", "JPEG")), path, 0)
    return found, None


def _upright_grey(pixels: np.ndarray, orientation: int | None, path: Path) -> np.ndarray:
    swap, down, along = _ORIENTATIONS.get(orientation or 1, (False, 1, 1))
    try:
        grey = to_grey(pixels)
    except InputError as error:
        raise PictureError(prefixed(f"{path}: ", error)) from None
    return np.ascontiguousarray((grey.T if swap else grey)[::down, ::along])


def to_grey(pixels: np.ndarray) -> np.ndarray:
    """Return grey, grey + alpha, RGB or RGBA pixels as (rows, columns) of uint8, uint16 or float32."""
    pixels = np.asarray(pixels)
    channels = pixels.shape[2] if pixels.ndim == 3 else 1
    if (
        pixels.ndim not in (2, 3)
        or not 1 <= channels <= 4
        or not pixels.size
        or pixels.dtype.kind not in "buif"
    ):
        raise InputError(
            f"a picture is an array of numbers of shape (rows, columns) or (rows, columns, 1 to 4), "
            f"not {pixels.dtype} of shape {pixels.shape}"
        )
    if pixels.shape[0] * pixels.shape[1] > MAX_PIXELS:
        raise InputError(f"the picture is over the limit of {MAX_PIXELS // 10**6} megapixels: crop it")
    kept = pixels.dtype.kind == "u" and pixels.dtype.itemsize <= 2
    with np.errstate(over="ignore", invalid="ignore"):
        pixels = pixels.astype(pixels.dtype.newbyteorder("=") if kept else np.float32, copy=False)
    if not kept and not np.isfinite(pixels).all():
        raise InputError("the picture holds values that are not finite")
    if pixels.ndim == 2:
        return pixels
    grey = _without_colour(np.ascontiguousarray(pixels[..., :3])) if channels >= 3 else pixels[..., 0]
    if channels in (2, 4) and pixels[..., -1].min() < (opaque := pixels[..., -1].max()):
        # What is transparent shows the backlight.
        opacity = pixels[..., -1] / np.float32(opaque)
        return (grey * opacity + max(opaque, grey.max()) * (1 - opacity)).astype(np.float32)
    return grey


def from_one_field(pixels: np.ndarray) -> np.ndarray:
    """Return an interlaced frame with its odd rows interpolated from the even ones, which keeps its size."""
    field, whole = np.ascontiguousarray(pixels[::2]), pixels.copy()
    cubic = np.array([[-1], [9], [9], [-1]]) / 16
    between = cv2.filter2D(field, -1, cubic, anchor=(0, 1), borderType=cv2.BORDER_REPLICATE)
    whole[1::2] = between[: len(pixels) // 2]
    return whole


def linear(pixels: np.ndarray, camera_gamma: float) -> np.ndarray:
    """Return grey pixels in proportion to the light, from a camera that stores its 1/gamma power."""
    check_gamma(camera_gamma)
    if camera_gamma == 1:
        return pixels
    full_scale = 2 ** max(int(pixels.max()).bit_length(), 1) - 1
    return np.maximum(pixels / np.float32(full_scale), 0, dtype=np.float32) ** np.float32(camera_gamma)


def _without_colour(rgb: np.ndarray) -> np.ndarray:
    """Return the luma or, if a tinted light clips only some channels, the best single channel."""
    if rgb.dtype.kind == "u":
        sparse = rgb[::8, ::8].reshape(-1, 3)
        top = sparse.max()
        clipped = (sparse >= 0.995 * top).mean(axis=0) > 0.1
        if top >= 255 and int(top) & (int(top) + 1) == 0 and clipped.any() and not clipped.all():
            contrast = np.ptp(sparse, axis=0) * np.where(clipped, 0.25, 1.0)
            return np.ascontiguousarray(rgb[..., contrast.argmax()])
    return cv2.cvtColor(rgb, cv2.COLOR_RGB2GRAY)


@contextmanager
def _naming_faults(path: Path) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except UnsupportedError as error:
        raise PictureError(f"{path} is of an unsupported kind ({error}): save it as PNG or TIFF") from None
    except Image.DecompressionBombError:
        raise _too_large(path) from None
    except UnidentifiedImageError:
        unknown = "is not a whole picture or video of a format that is read: copy it again, or save it as PNG"
        cause = unknown if path.stat().st_size else "is empty"
        raise PictureError(f"{path} {cause}") from None
    except (FileNotFoundError, IsADirectoryError, NotADirectoryError, PermissionError) as error:
        raise PictureError(f"cannot read {path}: {error.strerror}") from None
    except (
        OSError,
        SyntaxError,
        ValueError,
        TypeError,
        LookupError,
        EOFError,
        MemoryError,  # A damaged length asks for gigabytes.
        ArithmeticError,
        RuntimeError,
        struct.error,
        cv2.error,
    ) as error:
        cause = " ".join(str(error).split()) or type(error).__name__
        raise PictureError(f"{path} is truncated or damaged ({cause}): copy or save it again") from None


def _too_large(path: Path) -> PictureError:
    return PictureError(f"{path} is over the limit of {MAX_PIXELS // 10**6} megapixels: crop it to the drop")


def _check_complete(picture: Image.Image, path: Path) -> None:
    """Refuse a cut TIFF here, because libtiff would print its own complaints."""
    if isinstance(picture, TiffImagePlugin.TiffImageFile):
        tags = picture.tag_v2
        starts = tags.get(TiffImagePlugin.STRIPOFFSETS) or tags.get(TiffImagePlugin.TILEOFFSETS) or ()
        sizes = tags.get(TiffImagePlugin.STRIPBYTECOUNTS) or tags.get(TiffImagePlugin.TILEBYTECOUNTS) or ()
        if max(map(sum, zip(starts, sizes, strict=False)), default=0) > path.stat().st_size:
            raise EOFError("the file ends before its pixels do")


def _is_deep_colour(picture: Image.Image) -> bool:
    """Tell whether Pillow would cut 16-bit channels to 8, which leaves 16 levels of a 12-bit camera."""
    return (
        picture.mode in ("RGB", "RGBA", "LA")
        and picture.format in ("PNG", "TIFF")
        and ";16" in str(_first_tile(picture))
    )
