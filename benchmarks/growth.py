"""Time and memory at the usual size and at ten times that: python benchmarks/growth.py"""

import tempfile
from itertools import cycle
from pathlib import Path

from sweeps import measure

STAGES = ("type: box", "type: gain, factor: 1.01", "type: median_filter", "type: sharpen")


def chain(blocks: int) -> str:
    stages = (f"  b{n + 1}: {{{stage}, in: b{n}}}" for n, stage in zip(range(blocks), cycle(STAGES), strict=False))
    head = ("video: 480p60", "target: xczu9eg", "clocks: {core: 50 MHz}", "blocks:", "  b0: {type: video_in}")
    return "\n".join([*head, *stages, f"  display: {{type: video_out, in: b{blocks}}}\n"])


def row(label: str, line: str) -> None:
    measure(line)  # compiles the kernels
    seconds, _, megabytes = measure(line)
    print(f"| {label} | {seconds:.1f} | {megabytes:.0f} |", flush=True)


def main() -> None:
    print("| `archsim run` of | Seconds | Peak MB |\n|---|---:|---:|")
    with tempfile.TemporaryDirectory() as folder:
        for blocks in (30, 300):
            path = Path(folder, "chain.yaml")
            path.write_text(chain(blocks), encoding="utf-8")
            row(f"a chain of {blocks} blocks at 480p", f"run {path}")
    for design, short in {"denoise-1080p": 60, "camera-auto": 10, "tv-backend": 20, "stereo-depth": 20}.items():
        for frames in (short, 10 * short):
            # An output that no reference judges is computed only if something shows it.
            page = " --pictures" if design == "tv-backend" else ""
            row(f"`{design}`, {frames} frames", f"run {design} --frames {frames}{page}")


if __name__ == "__main__":
    main()
