"""Work on a pool of threads, a bounded amount at a time, with results in order."""

from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import chain, islice
from typing import TypeVar

T = TypeVar("T")
Work = Callable[[], T]


def in_order(works: Iterable[Work[T]], threads: int) -> Generator[T, None, None]:
    """Yield the result of each piece of work, in order.

    Closing the generator drops the work that has not begun, and waits for the rest.
    The pool lasts for one call, so no thread is shared between callers or lost in a fork.
    """
    works = iter(works)
    first = list(islice(works, threads))
    if len(first) <= 1:
        yield from (work() for work in chain(first, works))
        return
    pool = ThreadPoolExecutor(threads, thread_name_prefix="fastpeaks")
    pending: deque[Future[T]] = deque()
    try:
        for work in chain(first, works):
            pending.append(pool.submit(work))
            if len(pending) > 2 * threads:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)
