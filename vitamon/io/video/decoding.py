"""Streaming video decoding, upright and with stored timestamps."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path
from typing import cast

import av
import numpy as np

from vitamon.errors import VitamonError, reading
from vitamon.io import limits
from vitamon.io.parallel import available_cores
from vitamon.io.video.ahead import BATCH_PIXELS, batches
from vitamon.io.video.frame import Frame, to_8_bits, yuv_matrix
from vitamon.io.video.orientation import Orientation, orientation_of
from vitamon.records import Array

# Playlists and scripts (HLS, DASH, concat, SDP) name other files and addresses, so only
# self-contained containers are opened, and only from disk.
_BARE_STREAMS = ("h264", "hevc", "mjpeg", "m4v", "jpeg_pipe")
_CONTAINERS = ("mov", "matroska", "avi", "mpegts", "mpeg", "flv", "ogg", "asf", "gif", "nut", "ivf", "mxf")
_OPEN_OPTIONS = {
    "protocol_whitelist": "file",
    "format_whitelist": ",".join((*_CONTAINERS, *_BARE_STREAMS, "yuv4mpegpipe")),
}
_PLANAR_YUV = re.compile(r"yuv(j?)4(?:20|22|44)p(?:(10|12)le)?")
_DEEP_RGB = re.compile(r"(rgb48|bgr48|rgba64|bgra64|gbra?p16)[lb]e")
_DEPTH_FRAMES = 60  # within which the depth is told
_BT601 = (0.299, 0.114)
_LUMA_WEIGHTS = {1: (0.2126, 0.0722), 9: (0.2627, 0.0593)}  # by FFmpeg's colour space: BT.709, BT.2020
_FULL_RANGE = 2
_THREADED_PIXELS = 640 * 480  # up to which the one thread that reads ahead keeps up
_LEAST_THREADS = 6  # FFmpeg decodes as many frames ahead, which keeps a few cores busy while the tracker pauses
_BATCH_BYTES = 100_000  # of packets that are read at a time
_CAPTURE_RATE_TAG = "com.android.capture.fps"
# Ordinary videos carry the tag too, and run somewhat under it in dim light.
_LEAST_SPEED_CHANGE = 1.75
_WHOLE_SPEED_TOLERANCE = 0.03
_PACKETS_FOR_RATE = 120
_MOST_MISSING_S = 1.0


def _deep_rgb(decoded: av.VideoFrame) -> Array | None:
    """The picture, if it is grey or RGB in 16 bits, of which a camera may fill only the low ones."""
    if decoded.format.name.startswith("gray16"):
        return decoded.to_ndarray(format="gray16le")[..., None].repeat(3, axis=2)
    return decoded.to_ndarray(format="rgb48le") if _DEEP_RGB.fullmatch(decoded.format.name) else None


def _depth_factor(path: Path, index: int) -> float:
    with _open(path) as container:
        frames = islice(container.decode(container.streams[index]), 0, _DEPTH_FRAMES, _DEPTH_FRAMES // 4)
        return to_8_bits(rgb for frame in frames if (rgb := _deep_rgb(cast(av.VideoFrame, frame))) is not None)


def upright_frame(
    decoded: av.VideoFrame, time_s: float, orientation: Orientation | None = None, depth_factor: float = 1 / 256
) -> Frame:
    orientation = orientation or orientation_of(decoded)
    layout = _PLANAR_YUV.fullmatch(decoded.format.name)
    if layout is None:
        deep = _deep_rgb(decoded)
        rgb = decoded.to_ndarray(format="rgb24") if deep is None else deep.astype(np.float32) * depth_factor
        return Frame.from_rgb(time_s, orientation.apply(rgb))
    bits = int(layout[2] or 8)
    planes = []
    for plane in decoded.planes:
        rows = np.frombuffer(memoryview(plane), np.uint8 if bits == 8 else "<u2").reshape(plane.height, -1)
        planes.append(orientation.apply(rows[:, : plane.width]))
    full_range = bool(layout[1]) or decoded.color_range == _FULL_RANGE
    matrix = yuv_matrix(*_LUMA_WEIGHTS.get(decoded.colorspace, _BT601), full_range, bits)
    return Frame(time_s, (planes[0], planes[1], planes[2]), matrix, bool(decoded.key_frame))


@dataclass
class _Progress:
    """How far the packets of all streams have reached."""

    end_s: float = -np.inf


def _packets(
    container: av.container.InputContainer, stream: av.VideoStream, progress: _Progress
) -> Iterator[av.Packet | None]:
    """Those of the stream, and then None if the file breaks off."""
    try:
        for packet in container.demux():
            if packet.pts is not None and packet.time_base:
                progress.end_s = max(progress.end_s, (packet.pts + (packet.duration or 0)) * float(packet.time_base))
            if packet.stream.index == stream.index:
                yield packet
    except (av.FFmpegError, IndexError):
        yield None


def _frames_in(packet: av.Packet | None, stream: av.VideoStream) -> list[av.VideoFrame | None]:
    try:
        return [None] if packet is None else [*stream.decode(packet), *[None] * packet.is_corrupt]
    except av.FFmpegError:
        return [None]


def _decode(
    container: av.container.InputContainer, stream: av.VideoStream, progress: _Progress
) -> Iterator[av.VideoFrame | None]:
    """Every frame that can be had, and None for each damaged packet.

    Decoding a frame pushes all else out of the processor's caches, so each step is taken for a batch at a time.
    """
    packets = batches(_packets(container, stream, progress), lambda packet: packet.size if packet else 0, _BATCH_BYTES)
    frames = (frame for packet in chain.from_iterable(packets) for frame in _frames_in(packet, stream))
    return chain.from_iterable(batches(frames, lambda frame: frame.width * frame.height if frame else 0, BATCH_PIXELS))


def _open(path: Path) -> av.container.InputContainer:
    limits.regular_file(path)
    try:
        return av.open(f"file:{path.resolve()}", container_options=_OPEN_OPTIONS, metadata_errors="replace")
    except (ValueError, EOFError) as error:  # PyAV's own names for these change between its releases
        raise VitamonError(
            f"{path}: not a video that can be read (it is damaged, was cut off before its index was "
            "written, or is a playlist or another kind of file)"
        ) from error


def _slowdown(path: Path, tags: dict[str, str], index: int, warnings: list[str]) -> float:
    """How many times slower than life the stream plays, where Android's tag gives its capture rate."""
    stated = re.fullmatch(r"[0-9]{1,5}(\.[0-9]*)?", {key.lower(): tags[key] for key in tags}.get(_CAPTURE_RATE_TAG, ""))
    if stated is None or not (capture_fps := float(stated[0])):
        return 1.0
    with _open(path) as container:
        packets = islice(container.demux(container.streams[index]), _PACKETS_FOR_RATE)
        stamps_s = np.unique([float(p.pts * p.time_base) for p in packets if p.pts is not None and p.time_base])
    if len(stamps_s) < 2:
        return 1.0
    steps_s = np.diff(stamps_s)
    step_s = float(steps_s[steps_s < 1.5 * np.median(steps_s)].mean())
    slowdown = capture_fps * step_s
    if 1 / _LEAST_SPEED_CHANGE < slowdown < _LEAST_SPEED_CHANGE:
        return 1.0
    warnings.append(f"it plays at {1 / step_s:.3g} fps, but was read at the {capture_fps:g} fps at which it was filmed")
    # The phone stretched its camera's true times by the ratio of two nominal rates.
    return float(round(slowdown)) if abs(round(slowdown) / slowdown - 1) < _WHOLE_SPEED_TOLERANCE else slowdown


def video_frames(path: Path, warnings: list[str], at_capture_rate: bool = True) -> Iterator[Frame]:
    """The frames in showing order. Damage that leaves something to measure is added to `warnings`.

    With `at_capture_rate`, the stamps of slow motion and time-lapse are those of life.
    """
    with reading(path, "video"), _open(path) as container:
        stream = container.streams.best("video")
        if not isinstance(stream, av.VideoStream) or stream.codec_context is None:
            raise VitamonError(f"{path}: holds no video that can be decoded")
        pixels = stream.width * stream.height
        limits.enforce(path, "the number of pixels in a frame", pixels, limits.MAX_FRAME_PIXELS)
        own_s, whole_s = _stated_duration_s(container, stream), (container.duration or 0) / av.time_base
        start_s = (container.start_time or 0) / av.time_base
        # Matroska counts its duration from time 0, however late its first frame.
        stated_s = own_s or (whole_s - start_s if whole_s > start_s else whole_s)
        limits.enforce(path, "the duration in seconds", stated_s, limits.MAX_DURATION_S)
        tags = {**container.metadata, **stream.metadata}
        slowdown = _slowdown(path, tags, stream.index, warnings) if at_capture_rate else 1.0
        stream.codec_context.options = {"max_pixels": str(limits.MAX_FRAME_PIXELS)}
        if pixels > _THREADED_PIXELS:
            stream.thread_type = "AUTO"
            if available_cores() < _LEAST_THREADS:
                stream.thread_count = _LEAST_THREADS
        # For a bare stream FFmpeg makes stamps up, at 25 fps.
        stamped = container.format.name not in _BARE_STREAMS
        count, damaged, first_s, last_s = 0, 0, np.inf, -np.inf
        progress, orientations, depth_factor = _Progress(), dict[int, Orientation](), 1 / 256
        for decoded in _decode(container, stream, progress):
            if decoded is None:
                damaged += 1
                continue
            time_s = decoded.time if stamped and decoded.pts is not None else np.nan
            count, first_s, last_s = count + 1, min(first_s, time_s), max(last_s, time_s)
            limits.enforce(path, "the number of frames", count, limits.MAX_FRAMES)
            if count == 1 and _deep_rgb(decoded) is not None:
                depth_factor = _depth_factor(path, stream.index)
            if (rotation := decoded.rotation) not in orientations:
                orientations[rotation] = orientation_of(decoded)
            yield upright_frame(decoded, time_s / slowdown, orientations[rotation], depth_factor)
        if count == 0:
            raise VitamonError(f"{path}: no frame could be decoded")
        # The duration of a whole file is that of its longest stream, which may be the sound.
        read_s = last_s - first_s if own_s or last_s < first_s else progress.end_s - start_s
        if 0 <= read_s < stated_s - _MOST_MISSING_S:
            warnings.append(f"the file is cut off: {read_s:.1f} s of {stated_s:.1f} s could be read")
        elif damaged:
            warnings.append(f"the file is damaged or cut off: {damaged} packet(s) could not be decoded whole")


def _stated_duration_s(container: av.container.InputContainer, stream: av.VideoStream) -> float:
    """The video stream's own; 0 where only the whole file has one."""
    if container.format.name == "avi" and stream.frames and stream.time_base:
        # FFmpeg shortens a cut AVI's duration to fit the file; the header's frame count still tells.
        return float(stream.frames * stream.time_base)
    if stream.duration and stream.time_base and "matroska" not in container.format.name:
        return float(stream.duration * stream.time_base)
    return 0.0
