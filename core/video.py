"""Video files: an index of their frames, and any of those frames as grey arrays."""

from array import array
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import datetime
from itertools import chain, dropwhile
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .arrays import FloatArray
from .dates import moment_of
from .media_kinds import why_not_read
from .messages import Message
from .odd_pictures import frame_pixels
from .pictures import MAX_PIXELS, PictureError, from_one_field, to_grey

# Without time stamps, every frame is found by decoding from the first.
MOST_UNSTAMPED_FRAMES = 10_000

# FFmpeg's names of containers: those that can be sought exactly, roughly or not at all, and those without a
# clock. Some of its others are playlists, which would have it open further files.
_INDEXED = ("avi", "mov", "matroska", "cine")
_SEEKABLE = ("mpegts", "asf", "flv", "mxf", "nut", "dv", "yuv4mpegpipe")
_STREAMED = ("mpeg", "mpegvideo", "ogg", "ivf", "rm", "wtv", "film_cpk")
_UNTIMED = ("h264", "hevc", "m4v", "mjpeg", "obu", "ser", "fits")
_OPTIONS = {
    "format_whitelist": ",".join(_INDEXED + _SEEKABLE + _STREAMED + _UNTIMED),
    "protocol_whitelist": "file",
}
# These containers have no stamps for the order of showing, and FFmpeg cannot guess them for these codecs.
_BADLY_GUESSED = {("avi", "h264"), ("avi", "hevc"), ("avi", "mpeg1video"), ("mpegvideo", "mpeg1video")}
_RUN_UP = 2.0  # seconds
_PROGRESSIVE = 1
# The packets that a decoder may take in before it gives a frame.
_MOST_DELAYED = 20
_FIRST_DIGITAL_YEAR = 1990


class Place(NamedTuple):
    """Where a frame lies: `offset` frames after the key frame that a seek to `seek` finds.

    `stamp` is its presentation time stamp, if the file's stamps can be trusted to tell frames apart.
    """

    seek: int
    offset: int
    stamp: int | None


@dataclass(frozen=True, eq=False)
class VideoIndex:
    times: FloatArray
    """Of each frame in the order shown, in seconds after the first."""
    created: float | None
    """The container's date, in seconds since 1970."""
    pixel_aspect: float
    """A pixel's height over its width, as the container states it."""
    warning: str | None
    _stamps: np.ndarray | None
    _keys: np.ndarray
    _seeks: np.ndarray
    is_interlaced: bool = False
    is_timed: bool = True
    """False for a bare stream, whose `times` are only FFmpeg's guess."""

    def place(self, frame: int) -> Place:
        key = max(int(np.searchsorted(self._keys, frame, side="right")) - 1, 0)
        stamp = None if self._stamps is None else int(self._stamps[frame])
        return Place(int(self._seeks[key]), frame - int(self._keys[key]), stamp)


def index_video(path: Path) -> VideoIndex:
    """Return the frames that the file holds, which for a truncated one are fewer than it promises."""
    import av
    from av.error import FFmpegError

    shown, stored, is_key, packets, is_cut = array("q"), array("q"), array("b"), 0, False
    is_stamped, first = True, None
    with _opened(path) as (container, stream):
        try:
            for packet in container.demux(stream):
                if first is None and packets < _MOST_DELAYED:
                    first = next(_decoded([packet]), None)
                is_cut |= packet.is_corrupt
                packets += bool(packet.size)
                if packet.size and not (packet.is_corrupt or packet.is_discard):
                    known = [stamp for stamp in (packet.pts, packet.dts) if stamp is not None] or [len(shown)]
                    is_stamped &= packet.pts is not None
                    shown.append(known[0])
                    stored.append(known[-1])
                    is_key.append(packet.is_keyframe or len(shown) == 1)
        except FFmpegError:
            is_cut = True
        if not shown:
            raise PictureError(f"{path} holds no whole frame: copy it again")
        stamps, tick, is_avi = np.array(shown), float(stream.time_base), container.format.name == "avi"
        keys = np.flatnonzero(is_key)
        ordered = np.sort(stamps)
        name, codec, warning = _container_name(container), stream.codec_context.name, None
        by_count = (name, codec) in _BADLY_GUESSED or not np.diff(ordered).all()
        if by_count and codec == "mpeg1video":
            keys = keys[:1]  # The frames after a key frame may be shown before it.
        times = np.sort(stored) if by_count else ordered
        times = (times - times[0]) * tick
        if name not in _INDEXED:
            # A stream's clock may also begin anew, where two recordings were joined.
            is_reset = is_stamped and bool((np.diff(stamps[keys]) <= 0).any())
            if by_count or is_reset or not is_stamped:
                times, by_count, keys = _counted_times(path, stream, len(stamps)), True, keys[:1]
            if is_reset:
                words = f"the clock of {path} begins anew, so its frames are taken as evenly spaced"
                warning = Message("clock-restarts", words)
        # An AVI's count includes the frames that the camera dropped.
        present = max(stored) + int(np.diff(stored).max()) if is_avi and packets > 1 else packets
        # The duration of other containers is a guess, or counts their sound.
        promised = (container.duration or 0) / av.time_base if name in _INDEXED and not stream.frames else 0
        step = float(np.diff(times).max(initial=0.0))
        is_cut |= present < stream.frames or times[-1] + 2 * step + 0.1 < promised
        if is_cut and is_avi and stream.codec_context.has_b_frames:
            # The frames that should be shown before the last ones are missing, and with them their times.
            times = times[: max(len(times) - 2, 1)]
        total = f" of {stream.frames}" if stream.frames > len(times) else ""
        if is_cut:
            words = f"{path} is truncated or damaged: {len(times)}{total} frames can be read"
            warning = Message("truncated", words)
        aspect = 1 / float(stream.sample_aspect_ratio or 1)
        return VideoIndex(
            times,
            _created(container.metadata),
            1 / aspect if first is not None and round(first.rotation / 90) % 2 else aspect,
            warning,
            None if by_count else ordered,
            keys if by_count else np.searchsorted(ordered, stamps[keys]),
            (np.array(stored) if is_avi else stamps)[keys],
            _is_interlaced(stream, first),
            name not in _UNTIMED,
        )


def _container_name(container: Any) -> str:
    return container.format.name.split(",")[0]


def _counted_times(path: Path, stream: Any, count: int) -> FloatArray:
    if count > MOST_UNSTAMPED_FRAMES:
        raise PictureError(
            f"{path} is over the limit of {MOST_UNSTAMPED_FRAMES} frames without time stamps: "
            "convert it to MP4"
        )
    return np.arange(count) / float(stream.codec_context.framerate or stream.guessed_rate or 1)


def _is_interlaced(stream: Any, frame: Any) -> bool:
    is_stated = getattr(stream.codec_context, "field_order", 0) > _PROGRESSIVE
    return is_stated or (frame is not None and bool(frame.interlaced_frame))


def read_video(path: Path, places: Sequence[Place]) -> Iterator[np.ndarray | PictureError]:
    """Yield the frame at each of the ascending `places`, or why it cannot be had.

    Of an interlaced frame only one field is used, since the drop may have moved before the other.
    """
    with _opened(path) as (container, stream):
        is_indexed = _container_name(container) in _INDEXED
        if is_indexed and stream.codec_context.pix_fmt == "pal8":
            # The palette comes with the first packet only, which a seek would throw away.
            next(_decoded(container.demux(stream)), None)
        frames: Iterator[Any] = iter(())
        current, seek, count = None, None, -1
        for place in places:
            if place.seek != seek:
                packets = _sought(container, stream, place.seek) if is_indexed else _scanned(path, place)
                frames, current, seek, count = _decoded(packets), None, place.seek, -1
            while current is None or _is_before(current, count, place):
                current, count = next(frames, None), count + 1
                if current is None:
                    break
            if current is None or current.is_corrupt or place.stamp not in (None, current.pts):
                yield PictureError("it is damaged and cannot be decoded")
            else:
                yield _grey(current, one_field=_is_interlaced(stream, current))


def _is_before(frame: Any, count: int, place: Place) -> bool:
    return count < place.offset if place.stamp is None else frame.pts is None or frame.pts < place.stamp


def _sought(container: Any, stream: Any, stamp: int) -> Iterator[Any]:
    container.seek(stamp, stream=stream, backward=True)
    yield from container.demux(stream)


def _scanned(path: Path, place: Place) -> Iterator[Any]:
    """Yield the packets from a place's key frame on, where a seek may land anywhere near it."""
    from av.error import FFmpegError

    def is_early(packet: Any) -> bool:
        return place.stamp is not None and not (packet.is_keyframe and (packet.pts or 0) >= place.seek)

    with _opened(path) as (container, stream):
        ahead = place.seek - round(_RUN_UP / stream.time_base)
        if (
            place.stamp is None
            or _container_name(container) not in _SEEKABLE
            or ahead <= (stream.start_time or 0)
        ):
            yield from dropwhile(is_early, container.demux(stream))
            return
        with suppress(FFmpegError):
            packets = dropwhile(is_early, _sought(container, stream, ahead))
            if (key := next(packets, None)) is not None and key.pts == place.seek:
                yield from chain([key], packets)
                return
    with _opened(path) as (container, stream):
        yield from dropwhile(is_early, container.demux(stream))


def _decoded(packets: Iterable[Any]) -> Iterator[Any]:
    from av.error import FFmpegError

    with suppress(FFmpegError):
        for packet in packets:
            if packet.is_corrupt:
                continue
            try:
                frames = packet.decode()
            except FFmpegError:
                continue
            yield from frames


def _grey(frame: Any, *, one_field: bool) -> np.ndarray:
    pixels = to_grey(frame_pixels(frame))
    if one_field:
        pixels = from_one_field(pixels)
    return np.ascontiguousarray(np.rot90(pixels, round(frame.rotation / 90)))


def _created(metadata: dict[str, str]) -> float | None:
    with suppress(ValueError, OverflowError, OSError):
        moment = datetime.fromisoformat(metadata.get("creation_time", ""))
        return moment_of(moment) if moment.year >= _FIRST_DIGITAL_YEAR else None
    return None


@contextmanager
def _opened(path: Path) -> Iterator[tuple[Any, Any]]:
    import av
    from av.error import FFmpegError

    # Before version 19, PyAV refuses a file whose title is not in UTF-8, unless it is told otherwise.
    lenient: dict[str, Any] = {"metadata_errors": "replace"} if int(av.__version__.split(".")[0]) < 19 else {}
    if words := why_not_read(path):
        raise PictureError(f"{path} {words}")
    try:
        if not path.stat().st_size:
            raise PictureError(f"{path} is empty")
        with av.open(f"file:{path.absolute()}", options=_OPTIONS, **lenient) as container:
            stream: Any = container.streams.best("video")
            if stream is None or stream.codec_context is None:
                raise PictureError(f"{path} holds no video that can be decoded: convert it to MP4 or AVI")
            if stream.codec_context.width * stream.codec_context.height > MAX_PIXELS:
                raise PictureError(f"{path} is over the limit of {MAX_PIXELS // 10**6} megapixels: crop it")
            # Batches already use a process for each core.
            stream.codec_context.thread_count = 1
            stream.codec_context.options["max_pixels"] = str(MAX_PIXELS)
            yield container, stream
    except (FileNotFoundError, IsADirectoryError, NotADirectoryError, PermissionError) as error:
        raise PictureError(f"cannot read {path}: {error.strerror}") from None
    except (FFmpegError, OSError, ValueError):
        with path.open("rb") as file:
            is_mp4 = file.read(8)[4:] in (b"ftyp", b"wide", b"mdat")
        cause = (
            "is truncated, and has lost the index at its end, without which no frame can be found"
            if is_mp4
            else "is not a whole video of a format that is read"
        )
        raise PictureError(f"{path} {cause}: copy it again") from None
