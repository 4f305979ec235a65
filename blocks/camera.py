"""The stages of a camera pipeline."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from typing import Annotated, Literal, NamedTuple

from archsim import (
    Context,
    Feedback,
    Format,
    Stream,
    Video,
    block,
    delay,
    lookup,
    maximum,
    minimum,
    probe,
    reduce,
    select,
    tap,
    total,
    where,
    window,
)

from ._terms import (
    Level,
    OperandBits,
    SampleBits,
    WeightBits,
    bits_dropped,
    check_model,
    check_one_depth,
    coarse_sum,
    floor_mean,
    gamma_curve,
    level_register,
    normalised,
    refuse,
)

Row = tuple[Fraction, Fraction, Fraction]
_GAIN_WHOLE_BITS = 4
_MATRIX_WHOLE_BITS = 4  # with the sign
_SPEED_BITS = 4
_ERROR_BITS = 9  # of a colour's relative error, which sets how closely white balance settles
_DIVISOR_BITS = 5  # of the colour's level, when it divides that error
_SUM_BITS = 24  # the top bits of a frame's sum, which are all that the white balance loop looks at


class Statistics(NamedTuple):
    min: Stream
    max: Stream
    mean: Stream


class Balanced(NamedTuple):
    out: Video
    red: Stream
    blue: Stream


def _factor(context: Context, name: str, value: Fraction, bits: int, *, signed: bool = False) -> Stream:
    whole_bits = _MATRIX_WHOLE_BITS if signed else _GAIN_WHOLE_BITS
    most = 1 << (whole_bits - signed)
    if not (-most if signed else 0) <= (fixed := round(value * (1 << bits))) / (1 << bits) < most:
        raise refuse(f"'{name}' is {float(value):g}", f"use a factor from {-most if signed else 0} to below {most}")
    return context.register(name, fixed, whole_bits + bits, signed=signed)


def _site(raw: Stream) -> Stream:
    """The pixel's place in the 2x2 Bayer pattern, in raster order."""
    return (raw.y & 1) * 2 + (raw.x & 1)


@block
def black_level(context: Context, in_: Video, level: int = 0) -> Video:
    """Subtracts `level`, a run-time register, and saturates at 0. Chroma and alpha are unchanged."""
    check_one_depth(in_)
    black = context.register("level", level, in_.format.bits)
    levels = {name: part for name, part in in_.parts.items() if name not in ("c", "cb", "cr", "a")}
    return in_.but(**{name: (part - black).saturate(in_.format.bits) for name, part in levels.items()})


def _either_side(stream: Stream, step: int, *, down: bool) -> tuple[Stream, Stream]:
    """The taps `step` before and after the pixel. At an edge one serves as both, as every border rule would somewhere
    make a defect its own neighbour."""
    size = (step + 1, 1) if down else (1, step + 1)
    back, on = window(stream, size, anchor="last"), window(stream, size, anchor=(0, 0))
    before, after = back.taps[0], on.taps[-1]
    return where(back.inside, before, after), where(on.inside, after, before)


@block
def defect_correction(context: Context, in_: Video, threshold: Level | None = None) -> Video:
    """Replaces hot and dead pixels. A sample is a defect if it lies outside the range of its eight neighbours by more
    than `threshold` plus half that range, which spares most texture. It becomes the mean of the pair beside it or of
    the pair above and below it, whichever differ less. In Bayer video the neighbours are those of the same colour, two
    pixels away. Two defects that are neighbours can hide each other, and detail one sample in size can be taken for a
    defect. `threshold` is a run-time register; its default is 1/8 of full scale."""
    check_one_depth(in_)
    least = level_register(context, "threshold", threshold, in_.format, Fraction(1, 8))
    step = 2 if in_.format.model == "bayer" else 1

    def corrected(part: Stream) -> Stream:
        (up, down), (left, right) = (_either_side(part, step, down=axis) for axis in (True, False))
        # A column's extremes are found once and then shifted along.
        low, high = (
            extreme(extreme(up, down), *_either_side(extreme(extreme(up, down), part), step, down=False))
            for extreme in (minimum, maximum)
        )
        margin = least + ((high - low).assume(0, part.hi) >> 1)
        along_row = abs(left - right) <= abs(up - down)
        mean = (where(along_row, left, up) + where(along_row, right, down)).round(1)
        return where((part > high + margin) | (part + margin < low), mean, part)  # type: ignore[no-any-return]

    return in_.map(corrected)


@block(precisions="bits")
def gain(context: Context, in_: Video, factor: Fraction = Fraction(1), bits: WeightBits = 8) -> Video:
    """Multiplies by `factor`, then rounds and saturates. The factor is a fixed-point run-time register below 16, with
    `bits` fraction bits. Chroma is scaled about its neutral value, and alpha is unchanged."""
    scale, neutral = _factor(context, "factor", factor, bits), 1 << (in_.format.bits - 1)
    centres = {name: neutral if name.startswith("c") else 0 for name in in_.parts if name != "a"}
    scaled = {name: ((in_[name] - centre) * scale).round(bits) + centre for name, centre in centres.items()}
    return in_.but(**{name: part.saturate(in_.format.bits_of(name)) for name, part in scaled.items()})


@block(precisions="bits")
def white_balance(
    context: Context, in_: Video, red: Fraction = Fraction(1), green: Fraction = Fraction(1),
    blue: Fraction = Fraction(1), bits: WeightBits = 8,
) -> Video:  # fmt: skip
    """Applies a separate gain to each colour of RGB or Bayer video, in the same way as the `gain` block. Bayer video
    needs only one multiplier."""
    check_model(in_, "rgb", "bayer")
    named = {"red": red, "green": green, "blue": blue}
    gains = {name[0]: _factor(context, name, value, bits) for name, value in named.items()}
    if in_.format.model == "bayer":
        gains = {"raw": select(_site(in_.raw), [gains[colour] for colour in in_.format.pattern])}
    return in_.but(**{name: (in_[name] * scale).round(bits).saturate(in_.format.bits) for name, scale in gains.items()})


class _GainLoop:
    """One colour's gain, with `bits` fraction bits. Its register has more, so that a slow loop's small steps add up."""

    def __init__(self, like: Stream, bits: int, sum_bits: int | None) -> None:
        self._bits, self._sum_bits, unity = bits, sum_bits, 1 << (bits + _SPEED_BITS)
        self._limits = unity // 4, 8 * unity - 1
        self._loop = Feedback(like=reduce(like, "max"), bounds=self._limits)
        self._held = delay(self._loop.stream, start=unity)
        self.gain = self._held >> _SPEED_BITS

    def steer(self, scaled: Stream, green: Stream, speed: int) -> None:
        """Moves the gain `speed` sixteenths of the way to where `scaled`, which has the gain's fraction bits, would add
        up to the same as `green`. It treats a gain that is under half of what it should be as half."""
        drop = bits_dropped(green, self._sum_bits)
        sums = coarse_sum(scaled, drop + self._bits if self._sum_bits else 0), coarse_sum(green, drop) << self._bits
        level, wanted = (each >> max(sums[0].bits - _SUM_BITS, 0) for each in sums)
        lack, of = normalised(minimum(abs(wanted - level), level), level, _ERROR_BITS)
        # The divisor sets only the speed, not where the loop settles, so its top bits and a small ROM will do.
        reciprocals = [(1 << 2 * _DIVISOR_BITS) // (top + 1) for top in range(1 << _DIVISOR_BITS)]
        top = maximum(of >> (_ERROR_BITS - _DIVISOR_BITS), 1 << (_DIVISOR_BITS - 1))
        error = lack * lookup(reciprocals, top)
        # Rounding the change down leaves a dead band of one step of the gain, so that the loop comes to rest.
        change = (self.gain * error) >> (_ERROR_BITS + _DIVISOR_BITS)
        moved = (self._held + where(wanted < level, -change, change) * speed).clamp(*self._limits)
        self._loop.close(where(of >> (_ERROR_BITS - 1), moved, self._held))  # unless it is too dim to judge


@block(folds_totals=True, precisions=("bits", "sum_bits"))
def auto_white_balance(
    context: Context, in_: Video, speed: Fraction = Fraction(1, 2), clipped: Level | None = None,
    bits: Annotated[int, range(6, 13)] = 8, sum_bits: OperandBits = None,
) -> Balanced:  # fmt: skip
    """Grey-world white balance of RGB or Bayer video, as a closed loop. The red and blue gains start at 1, and stay
    from 1/4 to just below 8. After each frame, each moves about `speed` of the way to the gain at which its colour's
    mean output would equal green's. `speed` is rounded to sixteenths. A gain is held while its colour's mean is below
    about a thousandth of full scale.

    The means are taken before the output is rounded and saturated. They leave out pixels with an input sample at or
    above `clipped`, a run-time register whose default is 90% of full scale. In Bayer video, such a pixel is a red or
    blue sample with the green beside it. The outputs `red` and `blue` are each frame's gains, with `bits` fraction
    bits. The probes `red_gain` and `blue_gain` report them. With `sum_bits`, the accumulators take only that many
    top bits of each sample."""
    check_model(in_, "rgb", "bayer")
    if not Fraction(1, 1 << _SPEED_BITS) <= speed <= 1:
        raise refuse(f"speed is {float(speed):g}", f"use 1/{1 << _SPEED_BITS} to 1")
    format, steps = in_.format, round(speed * (1 << _SPEED_BITS))
    ceiling = level_register(context, "clipped", clipped, format, Fraction(9, 10))
    loops = {colour: _GainLoop(in_.first, bits, sum_bits) for colour in "rb"}
    gains: dict[str, Stream | int] = {"g": 1 << bits, **{colour: loop.gain for colour, loop in loops.items()}}
    if format.model == "bayer":
        raw, site = in_.raw, _site(in_.raw)
        scaled = {"raw": raw * select(site, [gains[colour] for colour in format.pattern])}
        for colour, loop in loops.items():
            # Pairing a sample with the green on its own row needs no line memory. The pair counts at its second sample.
            place = format.pattern.index(colour)
            pair = (tap(scaled["raw"], 0, (place & 1) - 1), tap(raw, 0, -(place & 1)))
            counted = (site == place | 1) & (raw < ceiling) & tap(raw < ceiling, 0, -1)
            loop.steer(where(counted, pair[0], 0), where(counted, pair[1], 0), steps)
    else:
        scaled = {colour: part * gains[colour] for colour, part in in_.parts.items()}
        counted = (in_.r < ceiling) & (in_.g < ceiling) & (in_.b < ceiling)
        for colour, loop in loops.items():
            loop.steer(where(counted, scaled[colour], 0), where(counted, in_.g, 0), steps)
    for name in ("red", "blue"):
        probe(f"{name}_gain", loops[name[0]].gain, scale=2.0**-bits)
    out = in_.but(**{name: part.round(bits).saturate(format.bits) for name, part in scaled.items()})
    return Balanced(out, loops["r"].gain, loops["b"].gain)


@block(precisions="bits")
def colour_matrix(context: Context, in_: Video, matrix: tuple[Row, Row, Row], bits: WeightBits = 10) -> Video:
    """Multiplies RGB by a 3x3 matrix, which is given as rows, then rounds and saturates. The coefficients are
    fixed-point run-time registers with `bits` fraction bits, from -8 to just below 8."""
    check_model(in_, "rgb")
    mixed = {
        output: total(
            in_[source] * _factor(context, output + source, value, bits, signed=True)
            for source, value in zip("rgb", row, strict=True)
        )
        for output, row in zip("rgb", matrix, strict=True)
    }
    return in_.but(**{name: part.round(bits).saturate(in_.format.bits) for name, part in mixed.items()})


@block
def table(in_: Stream, entries: Sequence[int]) -> Stream:
    """`entries[in]`, from a ROM."""
    if in_.hi >= len(entries):
        fix = f"give {in_.hi + 1:,} entries, or narrow the input with a `saturate` block"
        raise refuse(f"the input reaches {in_.hi:,}, and the table has {len(entries):,} entries", fix)
    return lookup(entries, in_)


@block
def gamma(in_: Video, gamma: float = 2.2, bits: SampleBits | None = None) -> Video:
    """Raises each sample, as a fraction of full scale, to the power 1 / `gamma`. The curve is a ROM, whose output is
    `bits` wide."""
    check_model(in_, "y", "rgb", "bayer")
    if in_.format.bits > 16:
        raise refuse(f"it gets {in_.format}, and its ROM takes at most 16 bits", "put a `convert` block before it")
    result = in_.format.but(bits=bits or in_.format.bits)
    entries = gamma_curve(in_.format, result, gamma)
    return Video(result, **{name: lookup(entries, part) for name, part in in_.parts.items()})


@block
def demosaic(in_: Video, method: Literal["malvar", "bilinear"] = "malvar") -> Video:
    """Bayer to RGB, with mirrored edges. `malvar` is the 5x5 linear method of Malvar, He and Cutler."""
    check_model(in_, "bayer")
    raw, format = in_.raw, in_.format

    def pair(stream: Stream, dy: int, dx: int) -> Stream:
        return tap(stream, -dy, -dx, "mirror") + tap(stream, dy, dx, "mirror")

    across, down = pair(raw, 0, 1), pair(raw, 1, 0)
    diagonal = pair(down, 0, 1)
    if method == "bilinear":
        estimates = [(across + down).round(2), across.round(1), down.round(1), diagonal.round(2)]
    else:
        far_across, far_down = pair(raw, 0, 2), pair(raw, 2, 0)
        far, beside = far_across + far_down, 5 * raw - diagonal
        sixteenths = [
            total([raw, across + down, far], [8, 4, -2]),
            total([beside, across, far_across, far_down], [2, 8, -2, 1]),
            total([beside, down, far_down, far_across], [2, 8, -2, 1]),
            total([raw, diagonal, far], [12, 4, -3]),
        ]
        estimates = [value.round(4).saturate(format.bits) for value in sixteenths]
    green, from_row, from_column, from_corners = estimates
    site = _site(raw)
    # A colour lies at the pixel, beside it, above and below it, or at its corners, by the bits in which sites differ.
    red, blue = (
        select(site ^ format.pattern.index(colour), [raw, from_row, from_column, from_corners]) for colour in "rb"
    )
    on_green = ((raw.x ^ raw.y) & 1) == int(format.pattern[0] != "g")
    return Video(Format("rgb", format.bits), r=red, g=where(on_green, raw, green), b=blue)


@block
def frame_statistics(in_: Video, component: str | None = None, fraction: Annotated[int, range(9)] = 0) -> Statistics:
    """The minimum, maximum and mean of one component in each frame. The default is the first component. The mean has
    `fraction` fraction bits, and is rounded down. All three are reported as probes, and only the outputs that reach a
    sink become hardware."""
    part = in_[component] if component else in_.first
    mean = floor_mean(reduce(part, "sum") << fraction, part.width * part.height)
    result = Statistics(reduce(part, "min"), reduce(part, "max"), mean)
    for name, value in result._asdict().items():
        probe(name, value, scale=2.0**-fraction if name == "mean" else 1.0)
    return result
