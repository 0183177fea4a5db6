"""Share a range of work among threads. The kernels release the GIL, and no result depends on the shares."""

from __future__ import annotations

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from itertools import pairwise

SHARES_PER_THREAD = 3  # so that a thread that finishes early takes on more


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def share_out(work: Callable[[tuple[int, int]], None], count: int, least: int, threads: int) -> None:
    """Call `work((start, end))` on spans that cover range(count), none much shorter than `least`."""
    shares = min(count // max(least, 1), threads * SHARES_PER_THREAD)
    if threads == 1 or shares < 2:
        work((0, count))
        return
    spans = list(pairwise(count * share // shares for share in range(shares + 1)))

    def take_spans() -> None:
        while True:
            try:
                span = spans.pop()
            except IndexError:
                return
            work(span)

    helpers = [_pool(os.getpid()).submit(take_spans) for _ in range(min(threads, shares) - 1)]
    take_spans()
    for helper in helpers:
        if not helper.cancel():  # one that never started is not waited for
            helper.result()


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    """A pool for each process, since threads do not survive a fork."""
    return ThreadPoolExecutor(usable_cores(), thread_name_prefix="slpattern")
