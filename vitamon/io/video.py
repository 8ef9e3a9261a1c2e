"""Streaming video decoding, with stored timestamps and rotation."""

import re
from collections.abc import Iterator
from pathlib import Path

import av
import numpy as np

from vitamon.errors import VitamonError, reading
from vitamon.io import limits
from vitamon.io.frame import Frame, yuv_matrix

# Playlists and scripts (HLS, DASH, concat, SDP) name other files and addresses, so only
# self-contained containers are opened, and only from disk.
_BARE_STREAMS = ("h264", "hevc", "mjpeg", "m4v", "jpeg_pipe")
_CONTAINERS = ("mov", "matroska", "avi", "mpegts", "mpeg", "flv", "ogg", "asf", "gif", "nut", "ivf")
_OPEN_OPTIONS = {
    "protocol_whitelist": "file",
    "format_whitelist": ",".join((*_CONTAINERS, *_BARE_STREAMS, "yuv4mpegpipe")),
}
_PLANAR_YUV = re.compile(r"yuv(j?)4(?:20|22|44)p(?:(10|12)le)?")
_BT601 = (0.299, 0.114)
_LUMA_WEIGHTS = {1: (0.2126, 0.0722), 9: (0.2627, 0.0593)}  # by FFmpeg's colour space: BT.709, BT.2020
_FULL_RANGE = 2
_THREADED_PIXELS = 320 * 240


def upright_frame(decoded: av.VideoFrame, time_s: float) -> Frame:
    turns = round(decoded.rotation / 90) % 4
    layout = _PLANAR_YUV.fullmatch(decoded.format.name)
    if layout is None:
        return Frame.from_rgb(time_s, np.rot90(decoded.to_ndarray(format="rgb24"), turns))
    bits = int(layout[2] or 8)
    planes = []
    for plane in decoded.planes:
        rows = np.frombuffer(memoryview(plane), np.uint8 if bits == 8 else "<u2").reshape(plane.height, -1)
        planes.append(np.rot90(rows[:, : plane.width], turns) if turns else rows[:, : plane.width])
    full_range = bool(layout[1]) or decoded.color_range == _FULL_RANGE
    matrix = yuv_matrix(*_LUMA_WEIGHTS.get(decoded.colorspace, _BT601), full_range, bits)
    return Frame(time_s, (planes[0], planes[1], planes[2]), matrix, bool(decoded.key_frame))


def _decode(container: av.container.InputContainer, stream: av.VideoStream) -> Iterator[av.VideoFrame | None]:
    """Every frame that can be had, and None for each damaged packet."""
    try:
        for packet in container.demux(stream):
            try:
                yield from stream.decode(packet)
                if packet.is_corrupt:
                    yield None
            except av.FFmpegError:
                yield None
    except (av.FFmpegError, IndexError):
        yield None


def _open(path: Path) -> av.container.InputContainer:
    limits.regular_file(path)
    try:
        return av.open(f"file:{path.resolve()}", container_options=_OPEN_OPTIONS, metadata_errors="replace")
    except (av.error.InvalidDataError, av.error.ArgumentError, av.error.EOFError) as error:
        raise VitamonError(
            f"{path}: not a video that can be read (it is damaged, was cut off before its index was "
            "written, or is a playlist or another kind of file)"
        ) from error


def video_frames(path: Path, warnings: list[str]) -> Iterator[Frame]:
    """The frames in showing order. Damage that leaves something to measure is added to `warnings`."""
    with reading(path, "video"), _open(path) as container:
        stream = container.streams.best("video")
        if not isinstance(stream, av.VideoStream) or stream.codec_context is None:
            raise VitamonError(f"{path}: holds no video that can be decoded")
        pixels = stream.width * stream.height
        limits.enforce(path, "the number of pixels in a frame", pixels, limits.MAX_FRAME_PIXELS)
        stated_s = _stated_duration_s(container, stream)
        limits.enforce(path, "the duration in seconds", stated_s, limits.MAX_DURATION_S)
        stream.codec_context.options = {"max_pixels": str(limits.MAX_FRAME_PIXELS)}
        if pixels > _THREADED_PIXELS:
            stream.thread_type = "AUTO"
        # For a bare stream FFmpeg makes stamps up, at 25 fps.
        stamped = container.format.name not in _BARE_STREAMS
        count, damaged, first_s, last_s = 0, 0, np.inf, -np.inf
        for decoded in _decode(container, stream):
            if decoded is None:
                damaged += 1
                continue
            time_s = decoded.time if stamped and decoded.pts is not None else np.nan
            count, first_s, last_s = count + 1, min(first_s, time_s), max(last_s, time_s)
            limits.enforce(path, "the number of frames", count, limits.MAX_FRAMES)
            yield upright_frame(decoded, time_s)
        if count == 0:
            raise VitamonError(f"{path}: no frame could be decoded")
        if 0 <= last_s - first_s < stated_s - 1:
            warnings.append(f"the file is cut off: {last_s - first_s:.1f} s of {stated_s:.1f} s could be read")
        elif damaged:
            warnings.append(f"the file is damaged or cut off: {damaged} packet(s) could not be decoded whole")


def _stated_duration_s(container: av.container.InputContainer, stream: av.VideoStream) -> float:
    if container.format.name == "avi" and stream.frames and stream.time_base:
        # FFmpeg shortens a cut AVI's duration to fit the file; the header's frame count still tells.
        return float(stream.frames * stream.time_base)
    if stream.duration and stream.time_base:
        return float(stream.duration * stream.time_base)
    return (container.duration or 0) / av.time_base
