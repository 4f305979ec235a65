"""A user's module, running in Verilator. It is a process of its own, so that nothing it does can stop archsim."""

from __future__ import annotations

import shutil
import subprocess
import tempfile
import threading
import weakref
from collections.abc import Sequence
from contextlib import suppress
from importlib import resources
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from archsim.digest import digest
from archsim.errors import ArchsimError
from archsim.integers import ceil_div
from archsim.ip.module import StreamFormat, VerilogModule
from archsim.ip.sources import SourceFile
from archsim.ip.verilator import OPTIONS, make, tools_key, translate, with_kept_runtime
from archsim.storage import cache_folder, keep_cached, read_cached, scratch_folder

Numbers = NDArray[np.int64]
PATIENCE = 100_000  # clocks without a transfer, beyond the declared latency
_TAIL = 64  # clocks after a picture, beyond that latency, in which a pixel too many is noticed
_LEAST_SECONDS, _SLOWEST_CLOCKS_A_SECOND = 30, 20_000  # only a loop that never ends within one clock takes longer
_WRAPPER = "archsim_wrapper"


class BeatEdges(NamedTuple):
    """For each beat of a picture."""

    offered: Numbers
    accepted: Numbers
    delivered: Numbers


def _program(module: VerilogModule) -> bytes:
    """It is compiled once for each content of the files."""
    harness = resources.files("archsim.ip").joinpath("harness.cpp").read_text(encoding="utf-8")
    files = [*module.files, SourceFile(f"{_WRAPPER}.v", module.wrapper(_WRAPPER), "")]
    kept = cache_folder() / "modules" / digest("model", tools_key(), OPTIONS, harness, files)
    if (program := read_cached(kept)) is None:
        with scratch_folder() as folder:
            (folder / "harness.cpp").write_text(harness, encoding="utf-8")
            translate(folder, files, _WRAPPER, "--exe", "../harness.cpp")
            with_kept_runtime(folder / "build", lambda: make(folder / "build", "-f", "Vmodule.mk", "OPT_FAST=-O2"))
            keep_cached(kept, program := (folder / "build" / "Vmodule").read_bytes())
    return program


def _stop(process: subprocess.Popen[bytes], folder: str) -> None:
    process.kill()
    with suppress(OSError), process:  # which closes its pipes
        pass
    shutil.rmtree(folder, ignore_errors=True)


class ModuleModel:
    def __init__(self, module: VerilogModule, block: str, latency: int) -> None:
        self._module, self._block, self._latency, self._pictures = module, block, latency, 0
        program = _program(module)
        try:
            folder = tempfile.mkdtemp(prefix="archsim-")
            path = Path(folder, "model")
            path.write_bytes(program)
            path.chmod(0o700)
            pipe = subprocess.PIPE
            self._process = subprocess.Popen([path], cwd=folder, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL)
        except OSError as error:
            fix = "check that TMPDIR has room, and that programs may be run from it"
            raise ArchsimError(f"cannot run the model of '{module.name}': {error.strerror}", fix=fix) from error
        weakref.finalize(self, _stop, self._process, folder)

    def picture(self, planes: Sequence[NDArray[Any]]) -> Numbers:
        """Its next result, with the fields of a pixel in one number."""
        rows, width = np.shape(planes[0])
        words, _ = self._run(planes, 1, None)
        return _pixels(words, self._module.gives).reshape(rows, -1)[:, :width]

    def edges(self, planes: Sequence[NDArray[Any]], interval: int, pauses: Numbers) -> BeatEdges:
        """Of its next picture, with each beat offered `interval` and its pause after the one before, if it can be."""
        return BeatEdges(*self._run(planes, interval, pauses)[1].astype(np.int64).reshape(3, -1))

    def _run(
        self, planes: Sequence[NDArray[Any]], interval: int, pauses: Numbers | None
    ) -> tuple[NDArray[np.uint64], NDArray[np.uint64]]:
        module, is_timed = self._module, pauses is not None
        words, out_words = _beats(planes, module.takes), ceil_div(module.gives.bits, 64)
        beats, tail = len(words), 0 if is_timed else _TAIL + self._latency
        header = [beats, beats // len(planes[0]), words.shape[1], out_words, interval, PATIENCE + self._latency, tail]
        parts = [np.array([*header, is_timed]), words, *([] if pauses is None else [pauses])]
        request = b"".join(part.astype(np.uint64, copy=False).tobytes() for part in parts)
        clocks = beats * interval + (0 if pauses is None else int(pauses.sum()))
        answer = self._ask(request, 3 + beats * (out_words + 3 * is_timed), clocks)
        taken, given, has_finished = answer[:3].tolist()
        self._check(taken, given, has_finished, beats)
        self._pictures += 1
        return answer[3 : 3 + beats * out_words].reshape(beats, -1), answer[3 + beats * out_words :]

    def _ask(self, request: bytes, words: int, clocks: int) -> NDArray[np.uint64]:
        process, answer, seconds = self._process, b"", _LEAST_SECONDS + clocks // _SLOWEST_CLOCKS_A_SECOND
        assert process.stdin and process.stdout
        expired = threading.Event()

        def give_up() -> None:
            expired.set()
            process.kill()

        watchdog = threading.Timer(seconds, give_up)
        watchdog.start()
        try:
            with suppress(BrokenPipeError):
                process.stdin.write(request)
                process.stdin.flush()
                answer = process.stdout.read(8 * words)
        finally:
            watchdog.cancel()
        if len(answer) == 8 * words:
            return np.frombuffer(answer, np.uint64)
        if expired.is_set():
            raise self._error(f"has not finished after {seconds} s", "look for a loop that never ends within one clock")
        raise self._error("ends the simulation", "look for $stop, $error or $fatal, or a combinational loop")

    def _check(self, taken: int, given: int, has_finished: int, beats: int) -> None:
        waited = f"{PATIENCE + self._latency:,} clocks"
        if has_finished:
            raise self._error("ends the simulation with $finish", "remove that")
        if given > beats:
            fix = "it must give one beat for each that it takes; check when it raises tvalid, and its reset"
            raise self._error(f"gives more than the {beats:,} beats of a frame, after taking {taken:,}", fix)
        if taken < beats:
            fault = f"hangs: it takes {taken:,} of {beats:,} beats and gives {given:,}, and then nothing for {waited}"
            raise self._error(fault, "check its tready and its reset, and any parameters for the picture's size")
        if given < beats:
            fault = f"gives too few pixels: it takes all {beats:,} beats and gives {given:,}, and no more for {waited}"
            fix = "it must give one beat for each that it takes, and finish a frame without waiting for the next"
            raise self._error(fault, fix)

    def _error(self, fault: str, fix: str) -> ArchsimError:
        message = f"in frame {self._pictures}, the module '{self._module.name}' of '{self._block}' {fault}"
        return ArchsimError(message, self._module.where, fix)


def _beats(planes: Sequence[NDArray[Any]], format: StreamFormat) -> NDArray[np.uint64]:
    """A row of 64-bit words for each beat. Lanes beyond a line's end are 0."""
    rows, width = np.shape(planes[0])
    words = np.zeros((rows, ceil_div(width, format.lanes), ceil_div(format.bits, 64)), np.uint64)
    for index, (plane, bits) in enumerate(zip(planes, format.widths, strict=True)):
        for lane in range(format.lanes):
            samples = (plane[:, lane :: format.lanes].astype(np.int64) & ((1 << bits) - 1)).view(np.uint64)
            word, shift = divmod(format.offset(lane, index), 64)
            words[:, : samples.shape[1], word] |= samples << np.uint64(shift)
            if shift + bits > 64:
                words[:, : samples.shape[1], word + 1] |= samples >> np.uint64(64 - shift)
    return words.reshape(-1, words.shape[-1])


def _pixels(words: NDArray[np.uint64], format: StreamFormat) -> Numbers:
    """By beat and lane."""
    bits, pixels = sum(format.widths), np.empty((len(words), format.lanes), np.uint64)
    for lane in range(format.lanes):
        word, shift = divmod(format.offset(lane, 0), 64)
        pixels[:, lane] = words[:, word] >> np.uint64(shift)
        if shift + bits > 64:
            pixels[:, lane] |= words[:, word + 1] << np.uint64(64 - shift)
    return (pixels & np.uint64((1 << bits) - 1)).view(np.int64)
