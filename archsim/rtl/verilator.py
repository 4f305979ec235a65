"""Builds and runs an exported test bench in Verilator."""

from __future__ import annotations

import subprocess
from pathlib import Path

from archsim.errors import ArchsimError
from archsim.frozen import record
from archsim.ip.verilator import make, run_tool, with_kept_runtime


@record
class Mismatch:
    """A bench's line `MISMATCH kind where name=value ...`. It gives a place in a stream, a burst, or a word."""

    kind: str  # pixel, marks, cycle, address or request; or, of the status, count, word or bus
    where: str  # the stream or DMA port
    rtl: int  # the Verilog's pixel, address or edge
    expected: int
    frame: int | None = None
    x: int | None = None
    y: int | None = None
    burst: int | None = None
    valid: int | None = None  # whether the Verilog had a request on that edge
    offset: int | None = None  # in the register map


@record
class BenchOutcome:
    counts: dict[str, int]  # the totals on the bench's last line
    compared: dict[str, int]  # pixels, by each output's name in the Verilog
    mismatches: list[Mismatch]  # the first that each checker found
    seconds: float  # of simulation alone
    untaken_frame: int | None = None  # of a change that had not been taken over when the video ended


def run_bench(folder: Path, optimise: str = "-O1") -> BenchOutcome:
    make(folder, "build/Vbench.mk")
    with_kept_runtime(folder / "build", lambda: make(folder, "build/Vbench", f"SPEED={optimise}"))
    return _outcome(run_tool(folder, str(folder.resolve() / "build" / "Vbench")))


def _outcome(done: subprocess.CompletedProcess[str]) -> BenchOutcome:
    counts, seconds, untaken = None, 0.0, None
    compared, mismatches = {}, []
    for words in map(str.split, done.stdout.splitlines()):
        values = {key: int(value) for key, _, value in (word.partition("=") for word in words) if value.isdigit()}
        if words[:1] == ["MISMATCH"]:
            mismatches.append(Mismatch(words[1], words[2], **values))
        elif words[:1] == ["COMPARED"]:
            compared[words[1]] = values["pixels"]
        elif words[:1] == ["UNTAKEN"]:
            untaken = values["frame"]
        elif words[:1] == ["SECONDS"]:
            seconds = float(words[1])
        elif words[:1] in (["PASS"], ["FAIL"]):
            counts = values
    if counts is None:
        message = f"the test bench stopped without a verdict:\n{(done.stdout + done.stderr)[-2000:].strip()}"
        raise ArchsimError(message, None, "if it ran out of memory, use fewer --frames or a smaller clip")
    return BenchOutcome(counts, compared, mismatches, seconds, untaken)
