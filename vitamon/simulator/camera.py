"""A camera: its clock, its sensor and its codec."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

import av
import cv2
import numpy as np
from numpy.random import Generator

from vitamon.io.video.x264 import repeatable_options
from vitamon.records import Array
from vitamon.signal.filters import exponential_mean
from vitamon.simulator.noise import bursts, drift, log_uniform, steps, wobble

_TIME_BASE = Fraction(1, 10_000)
BITRATES_MBIT = (0.2, 10.0)
_DENOISED_LEVELS = 5  # a pixel that changes by more has moved, and is left alone


@dataclass(frozen=True)
class Camera:
    """`noise` is a mid-grey pixel's standard deviation at 380 lux, in 8-bit levels.

    `quality` is the CRF of H.264, HEVC and VP9, and six times the quantiser of MPEG-4 and MJPEG. The
    defaults stand for a phone: a small frame, but a plain encoder that spends some 1.5 Mbit/s on it.
    `bitrate_mbit` takes the place of `quality`. `denoise` is the share of the last frame that stays in the next,
    `hunting` the size of the steps in which exposure and white balance move, and `bars` the black share of the width.
    """

    width: int = 320
    height: int = 240
    fps: float = 15.0
    codec: str = "libx264"
    quality: int = 15
    key_interval_s: float = 2.0
    preset: str = "ultrafast"
    noise: float = 2.0
    jitter_s: float = 0.002
    dropped: float = 0.003
    duplicated: float = 0.0
    exposure_steps_per_s: float = 0.02
    grey: bool = False
    face_share: float = 0.56
    bitrate_mbit: float | None = None
    denoise: float = 0.0
    hunting: float = 0.0
    bars: float = 0.0


def home_camera(rng: Generator) -> Camera:
    """A webcam or a phone as people have them, recording at 0.2 to 10 Mbit/s."""
    return Camera(
        fps=30.0,
        key_interval_s=float(rng.choice([0.5, 1, 2, 8])),
        preset=str(rng.choice(["ultrafast", "superfast", "veryfast"], p=[0.25, 0.2, 0.55])),
        noise=log_uniform(rng, 0.6, 2.5),
        exposure_steps_per_s=rng.choice([0, 0.05]),
        face_share=0.5,
        bitrate_mbit=log_uniform(rng, *BITRATES_MBIT),
        denoise=rng.uniform(0.2, 0.6) * (rng.random() < 0.4),
        hunting=log_uniform(rng, 0.002, 0.012) * (rng.random() < 0.3),
    )


def any_camera(rng: Generator) -> Camera:
    """Small frames, to make many of them; otherwise anything from near lossless to ruinous."""
    side = int(rng.choice([128, 160, 192, 224], p=[0.25, 0.35, 0.25, 0.15]))
    return Camera(
        width=side,
        height=side,
        fps=float(rng.choice([10, 15, 20, 24, 25, 30], p=[0.04, 0.56, 0.08, 0.04, 0.06, 0.22])),
        codec=str(rng.choice(["libx264", "mpeg4", "mjpeg"], p=[0.86, 0.06, 0.08])),
        quality=int(rng.triangular(6, 15, 25)),
        key_interval_s=float(rng.choice([0.4, 0.5, 0.8, 1, 1, 2, 2, 4, 10, 17])),
        preset=str(rng.choice(["ultrafast", "veryfast", "medium"], p=[0.4, 0.35, 0.25])),
        noise=log_uniform(rng, 0.6, 3.5),
        jitter_s=rng.uniform(0, 0.005),
        dropped=rng.choice([0, 0.003, 0.03]),
        duplicated=rng.choice([0, 0.02, 0.2], p=[0.85, 0.1, 0.05]),
        exposure_steps_per_s=rng.choice([0, 0.03, 0.2], p=[0.5, 0.4, 0.1]),
        grey=rng.random() < 0.03,
        face_share=0.66,
    )


def frame_times(rng: Generator, camera: Camera, duration_s: float) -> Array:
    count = round(duration_s * camera.fps)
    jitter_s = rng.normal(0, camera.jitter_s, count).clip(-0.3 / camera.fps, 0.3 / camera.fps)
    time_s = np.round(np.arange(count) / camera.fps + jitter_s, 4)
    time_s[0] = 0
    return time_s[(rng.random(count) >= camera.dropped) | (time_s == 0)]


def exposure(rng: Generator, camera: Camera, time_s: Array) -> Array:
    """(frames, 3) gains: drifting light and exposure, exposure steps, and a hunting white balance."""
    count = len(time_s)
    gain = log_uniform(rng, 0.002, 0.012) * drift(rng, count, camera.fps, 0.05, rng.uniform(1, 1.5))
    gain += log_uniform(rng, 1e-4, 6e-4) * rng.standard_normal(count)
    gain += log_uniform(rng, 0.004, 0.03) * steps(rng, time_s, camera.exposure_steps_per_s)
    balance = log_uniform(rng, 3e-4, 3e-3) * drift(rng, count, camera.fps, 0.05, 1.5, (3,)) * [1, 0.3, 1.2]
    if camera.hunting:
        # Each control follows a wandering target in whole steps, and may swing about it.
        wanted = log_uniform(rng, 0.4, 3) * drift(rng, count, camera.fps, log_uniform(rng, 0.05, 0.3), 2, (3,))
        wanted += rng.uniform(0, 0.7) * wobble(rng, time_s, log_uniform(rng, 0.15, 1.2), 0.2)[:, None] * rng.random(3)
        exposed, red, blue = (camera.hunting * np.round(wanted) * (rng.random(3) < [0.8, 0.5, 0.5])).T
        gain, balance = gain + exposed, balance + 0.5 * np.column_stack([red, 0 * red, blue])
    return np.exp(gain[:, None] + balance).astype(np.float32)


def passing_shade(rng: Generator, time_s: Array) -> Array:
    """(frames, 3) gains in a car: darker and bluer in each shade, until the exposure has caught up."""
    shade = bursts(rng, time_s, 0.12, (0.3, 3)).clip(0, 1)
    unmet = shade - exponential_mean(time_s, shade, 0.05)
    return np.exp(-0.3 * unmet[:, None] - 0.05 * shade[:, None] * [1.3, 1, 0.5]).astype(np.float32)


def through_sensor(rng: Generator, camera: Camera, pictures: Iterable[Array], lux: float) -> Iterator[Array]:
    """8-bit frames, with shot noise that grows as the light dims and is worst in blue."""
    size = camera.height * camera.width * 3
    bank = rng.standard_normal((camera.height * 3, camera.width, 3), np.float32)
    # Demosaicing spreads noise over neighbouring pixels, and shares part of it between channels.
    bank = cv2.GaussianBlur(0.8 * bank + 0.6 * bank[::-1, :, :1], (0, 0), 0.55)
    bank = (bank / bank.std()).ravel()
    spread = frame = settled = np.empty(0)
    bar_px = round(camera.bars * camera.width / 2)
    for index, picture in enumerate(pictures):
        if index % 8 == 0:
            level = camera.noise * np.sqrt(380 / lux) * np.array([1.1, 0.9, 1.35], np.float32)
            spread = (np.sqrt(0.3 + picture.clip(0, 255) / 180) * level).astype(np.float32)
        if index == 0 or rng.random() >= camera.duplicated:
            start = 3 * int(rng.integers(2 * size // 3))
            noise = bank[start : start + size].reshape(picture.shape) * spread
            if camera.denoise:
                noise -= (
                    camera.denoise * (picture + noise - settled).clip(-_DENOISED_LEVELS, _DENOISED_LEVELS)
                    if index
                    else 0
                )
                settled = picture + noise
            frame = cv2.add(picture, noise, dtype=cv2.CV_8U)
            frame[:, :bar_px] = frame[:, camera.width - bar_px :] = 0
            if camera.grey:
                frame = cv2.cvtColor(cv2.cvtColor(frame, cv2.COLOR_RGB2GRAY), cv2.COLOR_GRAY2RGB)
        yield frame


def encode(path: Path, camera: Camera, time_s: Array, frames: Iterable[Array]) -> None:
    """Write 8-bit RGB frames as 4:2:0 video that keeps their times."""
    with av.open(f"file:{path}", "w", options={"fflags": "+bitexact"}) as container:
        stream = container.add_stream(camera.codec, rate=Fraction(camera.fps).limit_denominator(1001))
        assert isinstance(stream, av.VideoStream)
        stream.width, stream.height = camera.width, camera.height
        stream.pix_fmt = "yuvj420p" if camera.codec == "mjpeg" else "yuv420p"
        codec = stream.codec_context
        codec.time_base, codec.thread_count = _TIME_BASE, 1
        codec.gop_size = max(1, round(camera.key_interval_s * camera.fps))
        options = {"preset": camera.preset, "x265-params": "log-level=none", **repeatable_options()}
        if camera.bitrate_mbit:
            codec.bit_rate, codec.options = round(1e6 * camera.bitrate_mbit), options
        elif camera.codec in ("mpeg4", "mjpeg"):
            codec.qmin = codec.qmax = max(1, camera.quality // 6)
        else:
            codec.options = {"crf": str(camera.quality), **options}
        for stamp_s, rgb in zip(time_s, frames, strict=True):
            frame = av.VideoFrame.from_ndarray(np.ascontiguousarray(rgb), format="rgb24")
            frame.pts, frame.time_base = round(stamp_s / _TIME_BASE), _TIME_BASE
            container.mux(stream.encode(frame.reformat(format=stream.pix_fmt, threads=1)))
        container.mux(stream.encode())
