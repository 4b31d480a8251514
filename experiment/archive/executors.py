"""Running tasks in order, whether here, in a pool of processes or on a cluster."""

import logging
import multiprocessing
import os
import signal
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future, ProcessPoolExecutor, wait
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from ... import __version__
from ...core import InputError, PendropError
from ...core.closing import Closing
from ...core.messages import Message, same_wording, setting
from .records import FrameResult
from .work import FrameTask, failed_task, measurements, run_task

_POLL = 0.1
_TASKS_AHEAD = 3
_MOST_PROCESSES = 61  # Windows can wait for no more.
_CRASH = Message(
    "crash", "the process that read it died twice: the file may be damaged, or memory may be short"
)
_THREAD_COUNTS = {"OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"}
_CONNECT_TIMEOUT, _WORKER_TIMEOUT = 10, 60

Results = list[FrameResult]


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Workers(Closing):
    """Runs tasks in this process. Its subclasses hand them to a `concurrent.futures.Executor`."""

    def __init__(self, cancel: threading.Event) -> None:
        self._cancel = cancel

    def map(
        self, tasks: Iterable[FrameTask], known: Callable[[FrameTask], Results | None]
    ) -> Iterator[tuple[FrameTask, Results]]:
        """Yield the tasks with their results, in order, until cancelled. Those `known` are not run."""
        for task in tasks:
            if (results := known(task)) is None:
                results = []
                for result, _, _ in measurements(task):
                    if self._cancel.is_set():
                        return
                    results.append(result)
            yield task, results

    def close(self) -> None:
        pass


class _Parallel(Workers):
    _executor: Executor
    _count: int

    def map(
        self, tasks: Iterable[FrameTask], known: Callable[[FrameTask], Results | None]
    ) -> Iterator[tuple[FrameTask, Results]]:
        # Only a few tasks are out at a time, so that memory does not grow with the batch.
        out: deque[tuple[FrameTask, Future[Results] | Results]] = deque()
        remaining = iter(tasks)
        while True:
            while len(out) < _TASKS_AHEAD * self._count and (task := next(remaining, None)):
                out.append((task, known(task) or self._submit(task)))
            if not out:
                return
            task, results = out.popleft()
            if isinstance(results, Future):
                results = self._outcome(task, results, out)
            if results is None:
                return
            yield task, results

    def _submit(self, task: FrameTask) -> Future[Results]:
        try:
            return self._executor.submit(run_task, task)
        except BrokenExecutor as error:
            future: Future[Results] = Future()
            future.set_exception(error)
            return future

    def _wait(self, future: Future[Results]) -> Results | None:
        while not self._cancel.is_set():
            if wait([future], _POLL).done or future.cancelled():
                return future.result()
            self._check()
        return None

    def _check(self) -> None:
        pass

    def _outcome(self, task: FrameTask, future: Future[Results], out: deque[Any]) -> Results | None:
        raise NotImplementedError


class Pool(_Parallel):
    """Processes on this computer. They are spawned everywhere, as Windows must."""

    def __init__(self, cancel: threading.Event, count: int) -> None:
        super().__init__(cancel)
        self._count = min(count, _MOST_PROCESSES)
        self._start()

    def _start(self) -> None:
        self._executor = ProcessPoolExecutor(
            self._count, multiprocessing.get_context("spawn"), _prepare_process, (same_wording(),)
        )

    def _submit(self, task: FrameTask) -> Future[Results]:
        with _one_thread_each():
            return super()._submit(task)

    def _outcome(self, task: FrameTask, future: Future[Results], out: deque[Any]) -> Results | None:
        with suppress(BrokenExecutor):
            return self._wait(future)
        # One death fails every task that is out. Run alone, this one shows whether it was the cause.
        self._restart()
        results = self._alone(task)
        for index, (other, sent) in enumerate(list(out)):
            if isinstance(sent, Future) and sent.done() and (sent.cancelled() or sent.exception()):
                out[index] = other, self._submit(other)
        return results

    def _alone(self, task: FrameTask) -> Results | None:
        with suppress(BrokenExecutor):
            return self._wait(self._submit(task))
        self._restart()
        if len(parts := task.by_file()) == 1:
            return failed_task(task, _CRASH)
        # A file that crashes its decoder must not take its neighbours with it.
        results = [result for part in parts for result in self._alone(part) or ()]
        return results if len(results) == len(task.frames) else None

    def _restart(self) -> None:
        self._executor.shutdown(cancel_futures=True)
        self._start()
        try:
            with _one_thread_each():
                self._executor.submit(os.getpid).result()
        except BrokenExecutor:
            raise PendropError(
                f"worker processes cannot start: set {setting.jobs} to 1, or in a script put the work under "
                "`if __name__ == '__main__':`"
            ) from None

    def close(self) -> None:
        # Tasks under way are of no more use, and with overlays they could take a minute.
        processes = list((getattr(self._executor, "_processes", None) or {}).values())
        self._executor.shutdown(wait=False, cancel_futures=True)
        for process in processes:
            process.terminate()
        for process in processes:
            process.join(5)


@contextmanager
def _one_thread_each() -> Iterator[None]:
    """Set what a process inherits if it starts now. Threads of its own would only fight the others."""
    names = _THREAD_COUNTS - os.environ.keys()
    os.environ.update(dict.fromkeys(names, "1"))
    try:
        yield
    finally:
        for name in names:
            os.environ.pop(name, None)


def _prepare_process(adopt_wording: Callable[[], None]) -> None:
    adopt_wording()
    # Ctrl+C reaches every process of a terminal, and is the parent's to handle.
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def end_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=end_with_parent, daemon=True).start()


class Cluster(_Parallel):
    """The workers of a dask.distributed scheduler, which itself gives a dead worker's tasks to the others."""

    def __init__(self, cancel: threading.Event, address: str, file: Path | None) -> None:
        super().__init__(cancel)
        try:
            from distributed import Client
            from distributed.comm.addressing import get_address_host_port
        except ImportError:
            raise InputError(f"{setting.scheduler} needs dask.distributed: pip install distributed") from None
        self._address, self._polls, self._idle = address, 0, 0
        try:
            get_address_host_port(address)
        except (ValueError, NotImplementedError):
            raise InputError(
                f"{setting.scheduler}: cannot read {address!r}: write it like tcp://HOST:8786"
            ) from None
        # The client logs tracebacks about what our own errors say plainly.
        logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
        try:
            self._client: Any = Client(address, timeout=_CONNECT_TIMEOUT, set_as_default=False)
        except (OSError, ValueError) as error:
            raise PendropError(
                f"no dask scheduler answers at {address} ({error}): start one, or leave out "
                f"{setting.scheduler}"
            ) from None
        self._executor = self._client.get_executor(pure=False)
        try:
            self._count = max(sum(self._client.nthreads().values()), 2)
            self._check_workers(file)
        except BaseException:
            self.close()
            raise

    def _check_workers(self, file: Path | None) -> None:
        for worker, seen in self._client.run(_worker_sees, file, on_error="return").items():
            if isinstance(seen, Exception) or seen[0] != __version__:
                raise PendropError(
                    f"the worker {worker} does not have pendrop {__version__}: install it there"
                )
            if not seen[1]:
                raise PendropError(
                    f"the worker {worker} cannot see {file}: share the files under the same path"
                )

    def _check(self) -> None:
        self._polls += 1
        if self._polls % round(1 / _POLL):
            return
        try:
            threads = sum(self._client.nthreads().values())
        except Exception:
            raise self._lost() from None
        self._count, self._idle = max(threads, 2), 0 if threads else self._idle + 1
        if self._idle > _WORKER_TIMEOUT:
            raise PendropError(
                f"the cluster at {self._address} has no workers: start some, and give {setting.resume}"
            )

    def _lost(self) -> PendropError:
        return PendropError(
            f"the scheduler at {self._address} is gone: start it again, and give {setting.resume}"
        )

    def _submit(self, task: FrameTask) -> Future[Results]:
        if self._client.status != "running":
            raise self._lost()
        return super()._submit(task)

    def _outcome(self, task: FrameTask, future: Future[Results], out: deque[Any]) -> Results | None:
        from distributed import KilledWorker

        try:
            return self._wait(future)
        except KilledWorker:
            return failed_task(task, "every worker that read it died: the file may be damaged")
        except CancelledError:
            raise self._lost() from None

    def close(self) -> None:
        with suppress(Exception):
            self._executor.shutdown(wait=False)
        self._client.close()


def _worker_sees(file: Path | None) -> tuple[str, bool]:
    return __version__, file is None or file.exists()
