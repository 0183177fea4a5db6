"""Share a range of work among threads. The kernels release the GIL, and no result depends on the shares."""

from __future__ import annotations

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from itertools import pairwise
from typing import TypeVar

Span = tuple[int, int]  # start and end
Result = TypeVar("Result")

SHARES_PER_THREAD = 4  # so that a thread that finishes early takes on more


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def share_out(work: Callable[[Span], Result], count: int, least: int, threads: int) -> list[Result]:
    """The results, in order, of `work` on spans that cover range(count), none shorter than `least`."""
    return start_sharing(work, count, least, threads)()


def start_sharing(
    work: Callable[[Span], Result], count: int, least: int, threads: int
) -> Callable[[], list[Result]]:
    """As `share_out`, but only the other threads start now. Call what this gives to join in."""
    shares = 1 if threads == 1 else max(min(count // max(least, 1), threads * SHARES_PER_THREAD), 1)
    spans = iter(list(pairwise(count * share // shares for share in range(shares + 1))))
    results: dict[Span, Result] = {}

    def take_spans() -> None:
        for span in spans:
            results[span] = work(span)

    def finish() -> list[Result]:
        take_spans()
        for helper in helpers:
            if not helper.cancel():  # one that never started is not waited for
                helper.result()
        return [results[span] for span in sorted(results)]

    helpers = [_pool(os.getpid()).submit(take_spans) for _ in range(min(threads, shares) - 1)]
    return finish


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    """A pool for each process, since threads do not survive a fork."""
    return ThreadPoolExecutor(usable_cores(), thread_name_prefix="slpattern")
