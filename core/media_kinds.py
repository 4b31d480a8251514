"""Which files are pictures and videos, and what to do about those of formats that are not read."""

import re
from contextlib import suppress
from functools import cache
from pathlib import Path


def _suffixes(names: str) -> frozenset[str]:
    return frozenset(f".{name}" for name in names.split())


PICTURE_SUFFIXES = _suffixes(
    "png apng jpg jpeg jpe jfif mpo tif tiff btf tf8 bmp dib gif webp avif pgm ppm pbm pnm pfm jp2 j2k jpx "
    "jpf j2c tga pcx psd sgi ras sr qoi dds pam dpx jls xwd"
)
VIDEO_SUFFIXES = _suffixes(
    "avi mp4 mov qt m4v 3gp 3g2 mj2 mkv webm wmv asf mts m2ts m2t ts mpg mpeg mpe m1v m2v vob flv f4v ogv "
    "mxf dv nut y4m ivf rm wtv h264 264 h265 265 hevc mjpg mjpeg cine ser fits fit fts "
    "ismv cpk obu"
)
RAW_ADVICE = "is a camera's raw file, which is not read: develop it into a 16-bit TIFF, without sharpening"

# These start another program, may wrap a format that does, or are recognised but have no decoder.
_NOT_BY_PILLOW = ("EPS", "WMF", "IPTC", "BUFR", "GRIB", "HDF5", "MPEG")
# A folder's own icon would count as a frame, and shift the times of those after it.
_ICONS = _suffixes("ico icns cur")
_VIDEO_START = re.compile(
    rb"RIFF....AVI |....(ftyp(?!avi[fs])|moov|mdat|wide)|\x1aE\xdf\xa3|0&\xb2u|\0\0\x01[\xb3\xba]|FLV\x01"
    rb"|OggS|YUV4MPEG2|(G.{187}){3}|(....G.{187}){3}",
    re.DOTALL,
)
_EXPORT = "which is not read: export it as TIFF or AVI from the program that wrote it"
# The suffixes of a format, how its files begin, and the words that follow a file's name.
_NOT_READ = (
    (
        _suffixes("heic heif hif"),
        rb"....ftyp(hei[cxms]|hev[cx])|....ftypm[is]f1.{4,24}?hei[cx]",
        "is a HEIC picture, which is not read: export it as PNG or TIFF, or set the phone to save JPEG",
    ),
    (
        _suffixes("dng cr2 cr3 crw nef nrw arw srf sr2 orf rw2 raf pef srw rwl 3fr iiq x3f mrw erf kdc"),
        rb"II\*\0....CR\x02|....ftypcrx |IIR[OS]|MMOR|IIU\0|FUJIFILMCCD|II.{4}HEAPCCDR|FOVb|\0MRM",
        RAW_ADVICE,
    ),
    (
        _suffixes("jxl"),
        rb"\xff\x0a|\0\0\0\x0cJXL ",
        "is a JPEG XL picture, which is not read: export it as PNG or TIFF",
    ),
    (
        _suffixes("pdf eps ps svg wmf emf"),
        rb"%PDF-|%!PS|\xc5\xd0\xd3\xc6",
        "is a document or a drawing, which is not read: give the camera's own picture",
    ),
    (
        _suffixes("m3u m3u8 ffconcat mpd sdp asx pls"),
        rb"#EXTM3U|ffconcat ",
        "is a playlist, which is never followed: give the videos themselves",
    ),
    (_suffixes("raw mraw yuv"), rb"(?!)", f"holds bare pixels or a camera's raw data, {_EXPORT}"),
    (
        _suffixes("czi nd2 lif oib oir vsi seq spe sif im7 dcm dm3 dm4 exr"),
        rb"ZISRAW|\xda\xce\xbe\x0a|.{128}DICM|v/1\x01",
        f"is in an instrument's own format, {_EXPORT}",
    ),
)


def _start(path: Path) -> bytes:
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                return file.read(600)
    return b""


@cache
def pillow_formats() -> tuple[str, ...]:
    """Return the names of all that Pillow decodes by itself."""
    from PIL import Image

    Image.init()
    return tuple(name for name in Image.ID if name not in _NOT_BY_PILLOW)


def has_media_suffix(path: Path) -> bool:
    from PIL import Image

    suffix = path.suffix.lower()
    if suffix in PICTURE_SUFFIXES or suffix in VIDEO_SUFFIXES:
        return True
    return suffix not in _ICONS and Image.registered_extensions().get(suffix) in pillow_formats()


def is_video(path: Path) -> bool:
    """Tell a video by how it begins, or else by its suffix."""
    return path.suffix.lower() in VIDEO_SUFFIXES or bool(_VIDEO_START.match(_start(path)))


def why_not_read(path: Path) -> str | None:
    """Return the words to follow the name of a file whose format is known, but not read."""
    start, suffix = _start(path), path.suffix.lower()
    by_content = (words for _, mark, words in _NOT_READ if re.match(mark, start, re.DOTALL))
    by_suffix = (words for suffixes, _, words in _NOT_READ if suffix in suffixes)
    # A phone may keep the name `.heic` for a picture that it has converted.
    is_plain = start.startswith((b"\xff\xd8\xff", b"\x89PNG"))
    return None if is_plain or not start else next(by_content, None) or next(by_suffix, None)
