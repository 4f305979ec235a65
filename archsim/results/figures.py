"""The figures of a result: where each is, what it is called, how it is written and how it was got."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from archsim.errors import suggest

Document = Mapping[str, Any]
UNKNOWN = "unknown"
SECTIONS = {"quality": "Quality", "probes": "Probes", "timing": "Timing", "memories": "Memory", "cost": "Cost"}


def look_up(document: Document, path: str, *, strict: bool = False) -> Any:
    """The value at a dotted path; None if there is none, or KeyError if `strict`."""
    found: Any = document
    rest = path
    while isinstance(found, Mapping):
        if rest in found:
            return found[rest]
        key = max((key for key in found if rest.startswith(f"{key}.")), key=len, default=None)
        if key is None:
            break
        found, rest = found[key], rest[len(key) + 1 :]
    if strict and found is not None:
        choices = found if isinstance(found, Mapping) else ()
        raise KeyError(f"the result has no {path}; {suggest(rest.partition('.')[0], choices)}")
    return None


def _scaled(units: Mapping[str, float]) -> Callable[[float], str]:
    def write(value: float) -> str:
        unit = next((unit for unit, scale in units.items() if abs(value) >= scale * 0.99995), [*units][-1])
        return f"{float(f'{value / units[unit]:.4g}'):,.12g} {unit}"

    return write


seconds = _scaled({"s": 1, "ms": 1e-3, "\N{MICRO SIGN}s": 1e-6, "ns": 1e-9})
hertz = _scaled({"MHz": 1e6, "kHz": 1e3, "Hz": 1})
bandwidth = _scaled({"GB/s": 1e9, "MB/s": 1e6, "kB/s": 1e3, "B/s": 1})
bit_rate = _scaled({"Mbit/s": 1e6, "kbit/s": 1e3, "bit/s": 1})


def count(value: float) -> str:
    return f"{value:,.1f}".removesuffix(".0")


def byte_count(value: float) -> str:
    return f"{value:,.0f} B"


def share(value: float) -> str:
    return f"{value:.1%}"


def decibels(value: float) -> str:
    return f"{value:.2f} dB"


def ratio(value: float) -> str:
    return f"{value:.4f}"


def frame_rate(value: float) -> str:
    return f"{value:,.2f} fps"


def number(value: float) -> str:
    return count(value) if abs(value) >= 1000 else f"{value:.4g}"


@dataclass(frozen=True)
class Figure:
    """`better` is 1 if more is better, -1 if less is, and 0 if neither."""

    path: str
    label: str
    write: Callable[[float], str] = number
    better: int = 0

    @property
    def section(self) -> str:
        return self.path.partition(".")[0]

    @property
    def axis(self) -> tuple[str, float]:
        """The unit of a plot's axis, and its size."""
        units = {
            decibels: ("dB", 1),
            seconds: ("ms", 1e-3),
            hertz: ("MHz", 1e6),
            share: ("%", 0.01),
            byte_count: ("B", 1),
        }
        return units.get(self.write, ("", 1))

    def value(self, result: Document) -> float | None:
        found = look_up(result, self.path)
        return found if isinstance(found, int | float) else None

    def text(self, result: Document) -> str:
        if (value := self.value(result)) is not None:
            return self.write(value)
        return "identical" if self.path == "quality.psnr_out" and is_exact(result) else UNKNOWN

    def basis(self, result: Document) -> str:
        """Calculated, simulated, estimated or synthesised."""
        stated = result.get("basis", {})
        return str(stated.get(f"{self.section}.{self.path.rpartition('.')[2]}") or stated.get(self.section, ""))

    def change(self, first: Document, other: Document) -> str:
        """How `other` differs from `first`."""
        before, after = self.value(first), self.value(other)
        if before is None or after is None:
            return ""
        if self.write(before) == self.write(after):
            return "="
        step = ("+" if after > before else "-") + self.write(abs(after - before))
        relative = before > 0 and self.write not in (decibels, share, ratio) and after < 10 * before
        return f"{step} ({after / before - 1:+.1%})" if relative else step

    def gain(self, first: Document, other: Document) -> int:
        """1 if `other` is better than `first`, -1 if worse, else 0."""
        before, after = self.value(first), self.value(other)
        if before is None or after is None or self.write(before) == self.write(after):
            return 0
        return self.better if after > before else -self.better


FIGURES = (
    Figure("quality.psnr_in", "PSNR in", decibels),
    Figure("quality.psnr_out", "PSNR out", decibels, 1),
    Figure("quality.psnr_mpeg2", "PSNR after MPEG-2", decibels, 1),
    Figure("quality.mpeg2_bit_rate", "MPEG-2 bit rate", bit_rate),
    Figure("quality.ssim_out", "SSIM out", ratio, 1),
    Figure("quality.nmse", "NMSE", ratio, -1),
    Figure("timing.frames", "Frames timed", count),
    Figure("timing.cycles_per_frame", "Cycles a frame", count, -1),
    Figure("timing.latency_s", "Latency", seconds, -1),
    Figure("timing.max_fps", "Highest frame rate", frame_rate, 1),
    Figure("timing.headroom", "Headroom", share, 1),
    Figure("memories.*.read_bytes_per_frame", "read a frame", byte_count, -1),
    Figure("memories.*.write_bytes_per_frame", "written a frame", byte_count, -1),
    Figure("memories.*.bus_bytes_per_frame", "on the bus a frame", byte_count, -1),
    Figure("memories.*.load", "load over a frame", share, -1),
    Figure("memories.*.line_load", "load over a line", share, -1),
    Figure("memories.*.bus_busy", "bus busy", share),
    Figure("memories.*.row_hit_rate", "row hits", share, 1),
    Figure("memories.*.footprint_bytes", "footprint", byte_count, -1),
    Figure("cost.line_memories", "Line memories", count, -1),
    Figure("cost.lut", "LUTs", count, -1),
    Figure("cost.ff", "Flip-flops", count, -1),
    Figure("cost.slices", "Slices", count, -1),
    Figure("cost.bram", "Block RAMs", count, -1),
    Figure("cost.dsp", "DSP blocks", count, -1),
    Figure("cost.gates", "Gates", count, -1),
    Figure("cost.ram_bits", "RAM bits on chip", count, -1),
    Figure("cost.fmax_hz", "Fmax", hertz, 1),
)
SHORT = {"line_memories": "Lines", "lut": "LUT", "ff": "FF", "bram": "BRAM", "dsp": "DSP", "gates": "Gates"}
RESOURCES = tuple(figure for figure in FIGURES if figure.section == "cost" and figure.better < 0)


def figure_at(path: str) -> Figure:
    """The figure at any path, with what is known of it."""
    section, *middle, key = path.split(".") if "." in path else ("", path)
    for figure in FIGURES:
        if figure.section == section and figure.path.endswith(f".{key}"):
            return replace(figure, path=path, label=" ".join([*middle[-1:], figure.label]))
    return Figure(path, path)


def figures_of(results: Sequence[Document]) -> list[Figure]:
    """Those that any of the results has a place for, in the order in which they are shown."""
    found = {figure.path: figure for result in results for figure in _figures_of(result)}
    return sorted(found.values(), key=lambda figure: [*SECTIONS].index(figure.section))


def _figures_of(result: Document) -> Iterator[Figure]:
    holders = {"": result} | {name: {"memories": {"*": memory}} for name, memory in result.get("memories", {}).items()}
    for name, holder in holders.items():
        for figure in FIGURES:
            parent, _, key = figure.path.rpartition(".")
            if key in (look_up(holder, parent) or ()) and not _is_void(figure, result):
                yield figure_at(figure.path.replace("*", name))
    for name, probe in result.get("probes", {}).items():
        write = share if probe["unit"] == "share" else number
        yield Figure(f"probes.{name}.mean", name.replace("_", " "), write)


def _is_void(figure: Figure, result: Document) -> bool:
    """Whether a figure is missing because it has no meaning here, as opposed to being unknown."""
    if figure.path in ("quality.psnr_in", "quality.nmse"):
        return not look_up(result, "input.noise")
    if not result.get("video"):  # masters alone
        return not figure.value(result)
    return figure.section == "cost" and figure.value(result) is None and figure.path != "cost.fmax_hz"


def is_exact(result: Document) -> bool:
    """Whether the output equals the clean clip, so that its PSNR is infinite."""
    return look_up(result, "quality.psnr_out") is None and look_up(result, "quality.ssim_out") is not None


def area_of(result: Document) -> Figure:
    """What logic is measured in on this result's target."""
    return figure_at("cost.lut" if look_up(result, "cost.lut") or not look_up(result, "cost.gates") else "cost.gates")
