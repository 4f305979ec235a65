"""Gains and curves that follow the scene, or that the host writes."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from typing import Annotated, NamedTuple

from archsim import Context, Feedback, Stream, Video, block, delay, histogram, lookup, probe, reduce, select

from .._terms import SampleBits, WeightBits, check_model, gamma_curve, refuse
from .mesh import bilinear, mesh_place
from .running import running_sum

Mesh = Sequence[Sequence[Fraction]]
_EXPOSURE_BINS = 256
_STEP_BITS = 10  # of the factor by which the exposure changes
_LARGEST_STEP = 4  # times, in one frame
_LEAST_GAIN = Fraction(1, 4)
_SHADING_WHOLE_BITS = 3
_DEFAULT_POINTS = 17
_MOST_POINTS = 129
_MOST_CURVE_BITS = 16


class Exposed(NamedTuple):
    out: Video
    gain: Stream


@block(folds_totals=True, precisions="bits")
def auto_exposure(
    in_: Video, target: Fraction = Fraction(2, 5), percentile: Annotated[int, range(1, 100)] = 50,
    speed: Fraction = Fraction(1, 2), max_gain: Annotated[int, range(1, 65)] = 16,
    bits: Annotated[int, range(6, 13)] = 10,
) -> Exposed:  # fmt: skip
    """A gain in a closed loop, which brings the level at `percentile` of the output's histogram to `target`, a share of
    full scale. RGB is judged by its green. After each frame the gain moves `speed` of the way, in stops, and rests once
    the level is within a 256th of full scale. It starts at 1, stays from 1/4 to `max_gain`, and has `bits` fraction
    bits. The probes `exposure_gain` and `exposure_level` report the gain and that level."""
    check_model(in_, "y", "rgb", "bayer")
    if not (Fraction(1, 32) <= target <= Fraction(31, 32) and Fraction(1, 16) <= speed <= 1):
        raise refuse(f"target is {float(target):g} and speed {float(speed):g}", "use 1/32 to 31/32, and 1/16 to 1")
    format, pixels = in_.format, in_.first.width * in_.first.height
    limits = int(_LEAST_GAIN * (1 << bits)), max_gain << bits
    loop = Feedback(reduce(in_.first, "max"), limits)
    gain = delay(loop.stream, start=1 << bits)
    out = in_.map(lambda part: (part * gain).round(bits).saturate(format.bits))

    bins = min(_EXPOSURE_BINS, format.peak + 1)
    counts = histogram((out.g if format.model == "rgb" else out.first) // ((format.peak + 1) // bins), bins)
    level = reduce(running_sum(counts, most=pixels) * 100 < pixels * percentile, "sum").assume(0, bins - 1)

    def step(bin: int) -> int:
        middle, wanted = bin + 0.5, float(target * bins)
        factor = 1.0 if abs(middle - wanted) <= 1 else min((wanted / middle) ** float(speed), _LARGEST_STEP)
        return round(factor * (1 << _STEP_BITS))

    loop.close((gain * lookup([step(bin) for bin in range(bins)], level)).round(_STEP_BITS).clamp(*limits))
    probe("exposure_gain", gain, scale=2.0**-bits)
    probe("exposure_level", level, scale=1 / bins, unit="share")
    return Exposed(out, gain)


def _radial_mesh(width: int, height: int, corner_gain: Fraction) -> Mesh:
    places = [Fraction(2 * point, _DEFAULT_POINTS - 1) - 1 for point in range(_DEFAULT_POINTS)]
    corner = width**2 + height**2
    return [[1 + (corner_gain - 1) * ((x * width) ** 2 + (y * height) ** 2) / corner for x in places] for y in places]


def _mesh_entries(meshes: Sequence[Mesh], bits: int) -> list[list[int]]:
    """One mesh below another, in fixed point."""
    shapes = {(len(mesh), len(row)) for mesh in meshes for row in mesh or [[]]}
    if len(shapes) > 1 or not all(2 <= side <= _MOST_POINTS for side in min(shapes)):
        fix = f"give every mesh the same 2 to {_MOST_POINTS} rows of 2 to {_MOST_POINTS} gains, as in [[2, 2], [1, 1]]"
        raise refuse("a mesh has no regular shape", fix)
    entries = [[round(gain * (1 << bits)) for gain in row] for mesh in meshes for row in mesh]
    for entry in (min(map(min, entries)), max(map(max, entries))):
        if not 0 <= entry < 1 << (_SHADING_WHOLE_BITS + bits):
            raise refuse(f"a gain is {entry / (1 << bits):g}", f"use gains from 0 to below {1 << _SHADING_WHOLE_BITS}")
    return entries


@block(precisions="bits")
def lens_shading(
    context: Context, in_: Video, mesh: Mesh | None = None, red: Mesh | None = None, blue: Mesh | None = None,
    corner_gain: Fraction = Fraction(1), bits: WeightBits = 10,
) -> Video:  # fmt: skip
    """Multiplies by a gain that is interpolated from `mesh`, a table that the host writes. The mesh is rows of gains
    below 8, with `bits` fraction bits, and its corners lie on the corner pixels. Without one it is 17x17, and rises
    with the square of the radius from 1 to `corner_gain`. `red` and `blue` give those colours meshes of their own,
    which follow the first in the table."""
    check_model(in_, "y", "rgb", "bayer")
    format, first = in_.format, in_.first
    if format.model == "y" and (red is not None or blue is not None):
        raise refuse(f"{format} has no red or blue", "give only `mesh`")
    if mesh is not None and corner_gain != 1:
        raise refuse("it has both a mesh and a corner_gain", "keep one of them")
    shared = _radial_mesh(first.width, first.height * (1 + first.interlaced), corner_gain) if mesh is None else mesh
    meshes = {colour: own for colour, own in (("g", shared), ("r", red), ("b", blue)) if own is not None}
    table = context.table("mesh", _mesh_entries(list(meshes.values()), bits), _SHADING_WHOLE_BITS + bits)
    rows, columns = len(shared), table.width
    down = mesh_place(first.y, Fraction(0), Fraction(max(1, first.height - 1), rows - 1), rows)
    across = mesh_place(first.x, Fraction(0), Fraction(max(1, first.width - 1), columns - 1), columns)

    def top_row(colour: str) -> int:
        return rows * list(meshes).index(colour) if colour in meshes else 0

    def shaded(part: Stream, top: Stream | int) -> Stream:
        corners = [[table[top + down.before + y, across.before + x] for x in (0, 1)] for y in (0, 1)]
        return (part * bilinear(corners, down.weight, across.weight)).round(bits).saturate(format.bits)

    if format.model == "bayer":
        return in_.but(raw=shaded(first, select((first.y & 1) * 2 + (first.x & 1), map(top_row, format.pattern))))
    return in_.but(**{name: shaded(part, top_row(name)) for name, part in in_.parts.items()})


@block
def tone_curve(
    context: Context,
    in_: Video,
    entries: Sequence[int] | None = None,
    gamma: float = 1.0,
    bits: SampleBits | None = None,
) -> Video:
    """Maps each sample through `curve`, a table that the host writes, to `bits` bits. `entries` has one for each input
    level. Without it the curve is that of the `gamma` block."""
    check_model(in_, "y", "rgb", "bayer")
    given, result = in_.format, in_.format.but(bits=bits or in_.format.bits)
    if given.bits > _MOST_CURVE_BITS:
        message = f"it gets {given}, and its table takes at most {_MOST_CURVE_BITS} bits"
        raise refuse(message, "put a `convert` block before it")
    if entries is None:
        entries = gamma_curve(given, result, gamma)
    elif len(entries) != given.peak + 1 or gamma != 1:
        raise refuse(f"the curve has {len(entries):,} entries", f"give {given.peak + 1:,} for {given}, and no gamma")
    curve = context.table("curve", entries, result.bits)
    return Video(result, **{name: curve[part] for name, part in in_.parts.items()})
