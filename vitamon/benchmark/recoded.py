"""A study's videos as they are, at half their frame rate, and after more compression."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import av

from vitamon.data.prepare import prepare_study
from vitamon.data.prepared import Prepared, Settings
from vitamon.io.atomic import new_file
from vitamon.io.video.x264 import repeatable_options

# Every how many frames one is kept, and the CRF of x264's default preset; 0 is lossless.
VERSIONS = {"half the frames": (2, 0), "CRF 12": (1, 12), "CRF 18": (1, 18), "CRF 23": (1, 23)}


def recode(source: Path, target: Path, step: int, crf: int) -> Path:
    with av.open(f"file:{source}") as reader, av.open(f"file:{target}", "w", "matroska") as writer:
        original = reader.streams.video[0]
        options = {"crf": str(crf), "preset": "medium" if crf else "ultrafast", **repeatable_options()}
        stream = writer.add_stream("libx264", (original.average_rate or Fraction(30)) / step, options)
        assert isinstance(stream, av.VideoStream) and original.time_base
        stream.width, stream.height, stream.pix_fmt = original.width, original.height, "yuv420p" if crf else "yuv444p"
        stream.codec_context.time_base, stream.codec_context.thread_count = original.time_base, 1
        for number, frame in enumerate(reader.decode(original)):
            if number % step == 0:
                frame.pict_type = av.video.frame.PictureType.NONE
                writer.mux(stream.encode(frame.reformat(format=stream.pix_fmt)))
        writer.mux(stream.encode())
    return target


def with_recoded(items: Sequence[Prepared]) -> list[Prepared]:
    """The items, and the first one's other versions, which are kept in the cache; `condition` names each."""
    settings, first, rows = Settings(workers=1), items[0].recording, []
    for name, (step, crf) in VERSIONS.items():
        target = settings.cache.root / "recoded" / f"{items[0].input_hash}-{step}-{crf}.mkv"
        settings.cache.mark_used(target)
        if not target.exists():
            with new_file(target) as staging:
                recode(first.input, staging, step, crf)
        rows.append(replace(first, input=target, condition=name))
    return [*items, *prepare_study(rows, settings).used]
