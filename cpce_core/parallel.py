"""How the engine uses the machine's cores."""

import threading
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any, TypeVar

import joblib
from threadpoolctl import ThreadpoolController

T = TypeVar("T")
MOST_THREADS = 4


def run_all(tasks: Iterable[Callable[[], T]], *, heavy: bool = False) -> Iterator[T]:
    """Run independent, picklable tasks through joblib, and yield their results in order.

    Inside `joblib.parallel_config` they go wherever that says, a Dask cluster included. Otherwise
    heavy tasks, which spend their time outside the GIL, share a few threads and light ones run in turn.
    """
    options: dict[str, Any] = {}
    if joblib.effective_n_jobs(None) == 1 and heavy:
        options = {"n_jobs": min(MOST_THREADS, joblib.cpu_count()), "prefer": "threads"}
    backend, _ = joblib.parallel.get_active_backend()
    streams = backend.supports_return_generator
    parallel = joblib.Parallel(return_as="generator" if streams else "list", **options)
    results = parallel(joblib.delayed(task)() for task in tasks)
    try:
        # Not `yield from`, which would close the results before the warning below is silenced.
        for result in results:  # noqa: UP028
            yield result
    except GeneratorExit:
        # Stopping a fit abandons its remaining tasks on purpose, which joblib takes for a mistake.
        if streams:
            with warnings.catch_warnings(action="ignore", category=UserWarning):
                results.close()
        raise


class _BlasLimit:
    """The limit is process-wide, so overlapping fits share one and the last to leave lifts it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._users = 0
        self._limit: Any = None

    @contextmanager
    def __call__(self) -> Iterator[None]:
        with self._lock:
            if not self._users:
                self._limit = _controller().limit(limits=1, user_api="blas")
            self._users += 1
        try:
            yield
        finally:
            with self._lock:
                self._users -= 1
                if not self._users:
                    self._limit.restore_original_limits()


@cache
def _controller() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  (loads SciPy's own BLAS, so that it is found too)

    return ThreadpoolController()


single_blas_thread = _BlasLimit()
"""Spinning BLAS threads would starve the simulator's and joblib's, and make sums depend on the core count."""
