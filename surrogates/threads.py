"""Work on the blocks of a long array, side by side."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import Any


def for_each_block(work: Callable[[slice], None], count: int, size: int, *, threaded: bool) -> None:
    """The blocks do not depend on the number of threads, and so no result does.

    There are as many threads as BLAS has, so `OMP_NUM_THREADS` and threadpoolctl limit both.
    """
    blocks = [slice(start, start + size) for start in range(0, count, size)]
    if not threaded or len(blocks) < 2 or (threads := _threads()) == 1:
        for block in blocks:
            work(block)
        return
    pool = ThreadPoolExecutor(threads)
    try:
        list(pool.map(work, blocks))
    finally:
        pool.shutdown(cancel_futures=True)


def _threads() -> int:
    return min((library.num_threads for library in _blas()), default=os.cpu_count() or 1)


@cache
def _blas() -> list[Any]:
    from threadpoolctl import ThreadpoolController

    return list(ThreadpoolController().select(user_api="blas").lib_controllers)
