"""A sweep's jobs on a Dask cluster. Each job brings the files and frames that it needs, so no disk is shared."""

from __future__ import annotations

import asyncio
import logging
import os
import queue
import time
import warnings
from collections.abc import Awaitable, Iterable, Mapping, Sequence
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any
from weakref import WeakSet

import numpy as np

from archsim.design import Design
from archsim.design.in_python import DictDesign
from archsim.design.own_modules import installed_folders
from archsim.digest import digest
from archsim.errors import ArchsimError, Location
from archsim.sweeps import keys
from archsim.sweeps.answers import Outcome, from_text, to_text
from archsim.sweeps.jobs import Job, failure, refusal
from archsim.sweeps.mirror import Mirror
from archsim.sweeps.workers import Worker
from archsim.syntax.reader import read_bytes
from archsim.video.clip import Clip, Frame

MOST_CLIP_BYTES = 2**30
_CONNECT_SECONDS = 10
_DESERTED_SECONDS = 120  # without any worker, before the sweep gives up
_AGAIN = "run the sweep again; what was finished is kept"


class ClusterPool:
    def __init__(self, address: str, timeout: float | None, send: Iterable[Path]) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise ArchsimError("--scheduler needs Dask", fix="pip install distributed") from None
        self._where, self._timeout = Location(f"--scheduler {address}"), timeout
        self._sent = {str(path): read_bytes(path) for path in send}
        try:
            self._client: Any = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            fix = "start one with `dask scheduler`, and give the address that it prints"
            raise ArchsimError(f"no Dask scheduler answers: {error}", self._where, fix) from error
        self._tasks: WeakSet[Any] = WeakSet()
        self._frames: dict[tuple[object, ...], Any] = {}
        self._threads, self._asked, self._last_had_workers = 0, 0.0, time.monotonic()

    def capacity(self) -> int:
        if (now := time.monotonic()) - self._asked > 2:
            try:
                self._threads, self._asked = sum(self._client.nthreads().values()), now
            except Exception as error:
                raise ArchsimError("the scheduler is lost", self._where, _AGAIN) from error
            if self._threads:
                self._last_had_workers = now
            elif now - self._last_had_workers > _DESERTED_SECONDS:
                fix = f"start some with `dask worker`, and {_AGAIN}"
                raise ArchsimError(f"the cluster has had no worker for {_DESERTED_SECONDS} s", self._where, fix)
        return 2 * self._threads + 2

    def submit(self, job: Job, design: Design) -> Future[Outcome]:
        answer: Future[Outcome] = Future()
        installed = installed_folders()
        own = [path for path in design.sources if not any(path.is_relative_to(folder) for folder in installed)]
        try:
            files = self._sent | {str(path): read_bytes(path) for path in own}
            clips = _clips_of(job)
            frames = [self._frames_of(clip) for clip in clips] if job.reads_clips else None
            job = _with_clips(job, [_with_frames(clip, []) for clip in clips])
        except ArchsimError as error:
            answer.set_result(Outcome(refusal(error)))
            return answer
        arguments = job, frames, files, os.getcwd(), keys.program_digest(), self._timeout
        self._tasks.add(task := self._client.submit(_perform_remotely, *arguments, pure=False))
        remote = asyncio.run_coroutine_threadsafe(_outcome_of(task), self._client.loop.asyncio_loop)
        remote.add_done_callback(partial(self._pass_on, answer))
        return answer

    def _frames_of(self, clip: Clip) -> Any:
        """A task, not scattered data: the scheduler can make it again when the worker that holds it is lost."""
        if (key := (clip.read, clip.count)) not in self._frames:
            if (clip.count or 0) * clip.layout.frame_bytes > MOST_CLIP_BYTES:
                message = f"the clip is larger than the {MOST_CLIP_BYTES:,} bytes that can be sent to a cluster"
                raise ArchsimError(message, Location(clip.name), "use fewer --frames")
            samples = b"".join(plane.tobytes() for frame in clip.frames() for plane in frame)
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Sending large graph")
                self._frames[key] = self._client.submit(bytes, samples, pure=False)
        return self._frames[key]

    def _pass_on(self, answer: Future[Outcome], remote: Future[Outcome]) -> None:
        from distributed import KilledWorker

        error = None if remote.cancelled() else remote.exception()
        if isinstance(error, KilledWorker):
            answer.set_result(Outcome(failure("every worker that took this job was lost", fix=_AGAIN)))
        elif isinstance(error, ArchsimError):
            answer.set_exception(ArchsimError(error.message, self._where, error.fix))
        elif error or remote.cancelled():
            fix = f"check that the cluster is up and has this archsim installed, and {_AGAIN}"
            answer.set_exception(ArchsimError(f"the cluster dropped a job: {error or 'cancelled'}", self._where, fix))
        else:
            answer.set_result(remote.result())

    def close(self) -> None:
        with suppress(Exception):
            self._client.cancel(list(self._tasks))
            self._client.run(_stop_workers, on_error="ignore", callback_timeout=5)
        # A client that is still calling a lost scheduler logs a traceback as it closes.
        log = logging.getLogger("distributed.client")
        was_disabled, log.disabled = log.disabled, True
        with suppress(Exception):
            self._client.close(timeout=5)
        log.disabled = was_disabled


async def _outcome_of(task: Awaitable[Outcome]) -> Outcome:
    """Awaited directly, as Dask's executor gives an error for a result whose worker died after sending it."""
    return await task


def _clips_of(job: Job) -> list[Clip]:
    """Those of its sources, and then the reference."""
    return [each for each in (*job.source.inputs.values(), job.source.reference) if isinstance(each, Clip)]


def _with_clips(job: Job, clips: Sequence[Clip]) -> Job:
    inputs = dict(zip(job.source.inputs, clips, strict=False))
    reference = None if job.source.reference is None else clips[-1]
    return replace(job, source=replace(job.source, input=inputs or None, reference=reference))


def _from_bytes(clip: Clip, samples: bytes) -> Clip:
    stored = np.frombuffer(samples, clip.layout.dtype).reshape(clip.count or 1, -1)
    return _with_frames(clip, [*map(clip.layout.split, stored)])


def _with_frames(clip: Clip, frames: list[Frame]) -> Clip:
    return replace(clip, read=partial(iter, frames))


_idle: queue.LifoQueue[Worker] = queue.LifoQueue()


def _perform_remotely(
    job: Job, samples: list[bytes] | None, files: Mapping[str, bytes], folder: str, program: str, timeout: float | None
) -> Outcome:
    """Runs in a Dask worker, which hands the job to a process of its own, as a local sweep does."""
    from distributed import get_worker

    if program != keys.program_digest():
        raise ArchsimError("a worker has another version of archsim", fix="install the same one everywhere")
    if samples is not None:
        job = _with_clips(job, [*map(_from_bytes, _clips_of(job), samples)])
    mirror = Mirror(Path(get_worker().local_directory, f"archsim-{digest(sorted(files.items()))[:16]}"), files, folder)
    mirror.lay_out()
    settings = {key: mirror.moved(value) for key, value in job.settings.items()}
    design = job.design if isinstance(job.design, DictDesign) else mirror.moved(job.design)
    job = replace(job, design=design, settings=settings, stamp=None)
    try:
        worker = _idle.get_nowait()
    except queue.Empty:
        worker = Worker()
    try:
        answer = worker.do(job, timeout, str(mirror.folder))
    finally:
        _idle.put(worker)
    return from_text(mirror.restored(to_text(answer)))


def _stop_workers() -> None:
    with suppress(queue.Empty):
        while True:
            _idle.get_nowait().stop()
