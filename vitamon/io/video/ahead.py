"""Making the next piece of work on a thread of its own, while the last is worked on."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from vitamon.io.video.frame import Frame

Item = TypeVar("Item")
BATCH_PIXELS = 5_000_000


def batches(items: Iterable[Item], size_of: Callable[[Item], int], least_size: int) -> Iterator[list[Item]]:
    """The items in order, in lists that each reach `least_size`, but for the last."""
    batch, size = [], 0
    for item in items:
        batch.append(item)
        size += size_of(item)
        if size >= least_size:
            yield batch
            batch, size = [], 0
    if batch:
        yield batch


def one_ahead(make_next: Callable[[], Item | None]) -> Iterator[Item]:
    """What `make_next` gives until it gives None. Each is made while the last is used, and an error is raised here."""
    with ThreadPoolExecutor(1) as thread:
        coming = thread.submit(make_next)
        while (item := coming.result()) is not None:
            coming = thread.submit(make_next)
            yield item


def read_ahead(frames: Iterable[Frame]) -> Iterator[Frame]:
    """The same frames. They change threads in batches, since each hand-over costs about as much as a small frame."""
    coming = batches(frames, lambda frame: frame.planes[0].size, BATCH_PIXELS)
    for batch in one_ahead(lambda: next(coming, None)):
        yield from batch
