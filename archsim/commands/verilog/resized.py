"""A design rebuilt at the size of a clip, with the modes of all its sources and displays in proportion."""

from __future__ import annotations

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import Any

from archsim.commands.back_ends import hardware
from archsim.commands.point import SCENE, DesignPoint, Source, prepare
from archsim.design import Design, VideoMode, elaborate, load_design, mode_for
from archsim.design.in_python import DesignLike, named_design
from archsim.errors import ArchsimError
from archsim.video.clip import Clip, ClipSet
from archsim.video.tiling import middle_of

Size = tuple[int, int]  # width and height
_SCENE_SIZE = 352, 288
_CROP_SIZES = ((64, 24), (64, 32), (128, 64), (192, 128))
_LEEWAY = 2  # a design of up to this many times a crop's pixels keeps its own size


def resized_point(design: DesignLike, settings: Mapping[str, Any], source: Source) -> DesignPoint:
    """Given no clip or size, the design gets a small scene, unless it is smaller or only builds at its own size."""
    design, source = named_design(design), source.opened()
    is_scene = source.input is None
    size_is_free = is_scene and source.input_size is None
    small = None if source.input_size else source.make_scene(*_SCENE_SIZE)
    # Setting the mode to the clip's would hide the size that the other modes are in proportion to.
    others = {key: value for key, value in settings.items() if (key, value) != ("video", "input")}
    point = prepare(design, others, source, scene_like=small)
    stated, clip = point.design, point.clip
    if size_is_free and math.prod(_size(stated.video)) < math.prod(_SCENE_SIZE):
        return _at_own_size(stated, design, others, source)
    try:
        if size_is_free:
            clip = source.make_scene(*_scene_size(stated))
        if is_scene:
            clip = _at_pixel_clock(stated, clip)
        point = _rebuilt(stated, clip, design, settings, source, may_slow=is_scene)
    except ArchsimError as error:
        if size_is_free:
            return _at_own_size(stated, design, others, source)
        with suppress(ArchsimError):  # the own modes may have been stated for this very clip
            point = prepare(design, settings, source, mode_from_clip=True, scene_like=clip)
            hardware(point.design)
            return point
        raise _blamed_on_size(error, stated, clip) from None
    return point


def cropped_point(point: DesignPoint, frames: int) -> DesignPoint:
    """The design on the middle of its clips, at its own pixel clock, and at the least size at which it builds."""
    stated, refusal = point.design, None
    first = _source_modes(stated)[0]
    for wanted in _CROP_SIZES:
        is_small = math.prod(_size(first)) <= math.prod(wanted) * _LEEWAY
        clip = middle_of(point.clip, *(_size(first) if is_small else _scene_size(stated, wanted)), frames)
        design = stated
        try:
            if not is_small:
                paced = _at_pixel_clock(stated, replace(clip, first_field=None))
                design = _rebuilt(stated, paced, point.named, point.settings, SCENE, may_slow=True).design
        except ArchsimError as error:
            refusal = refusal or error
            continue
        clips = point.clips.others.items()
        others = {name: middle_of(each, *_size(design.mode_of(name)), frames) for name, each in clips}
        return replace(point, design=design, clips=ClipSet(clip, others), source=replace(point.source, frames=frames))
    assert refusal
    sizes = ", ".join(f"{width}x{height}" for width, height in _CROP_SIZES)
    fix = f"gates are simulated on a small picture; make the design build at one of about {sizes}"
    raise ArchsimError(refusal.message, refusal.where, fix)


def _rebuilt(
    stated: Design, clip: Clip, named: str | Path, settings: Mapping[str, Any], source: Source, *, may_slow: bool
) -> DesignPoint:
    """A table, or a picture of a fixed size, takes as long however small the clip is. That may need a slower clip."""
    point = _in_proportion(stated, clip, named, settings, source)
    if (load := _load(point.design)) > 1 and may_slow:
        with suppress(ArchsimError):
            if (own_load := _load(stated)) <= 1:
                slower = replace(clip, rate=Fraction(max(1, math.floor(clip.rate * own_load / load))))
                return _in_proportion(stated, slower, named, settings, source)
    return point


def _load(design: Design) -> Fraction:
    """The share of its time that the busiest island needs, at the design's picture rate."""
    _, netlist = hardware(design)
    loads = (
        island.steps * island.initiation_interval * design.video.rate / netlist.clocks[island.clock]
        for island in netlist.stepped
    )
    return max(loads, default=Fraction(0))


def _at_own_size(stated: Design, named: str | Path, settings: Mapping[str, Any], source: Source) -> DesignPoint:
    return prepare(named, settings, source, scene_like=source.make_scene(*_size(_source_modes(stated)[0])))


def _size(mode: VideoMode) -> Size:
    return mode.width, mode.height


def _source_modes(design: Design) -> list[VideoMode]:
    """The first is that of the source which takes the clip as it is."""
    if not any(instance.placement.video for instance in design.instances.values()):
        return [design.video]
    return [design.mode_of(name) for name in elaborate(design).sources]


def _scaled(mode: VideoMode, first: VideoMode, clip: Clip) -> Size:
    """A mode's size, once the first source has the clip's. It is rounded down, as a scaler's output is."""
    if _size(mode) == _size(first):
        return clip.layout.size
    lines = 2 if mode.interlaced else 1
    width, height = clip.layout.width * mode.width // first.width, clip.layout.height * mode.height // first.height
    return max(1, width), max(1, height // lines) * lines


def _scene_size(design: Design, about: Size = _SCENE_SIZE) -> Size:
    """Makes the design's mode about that size, and if it can, gives every source a whole and even size."""
    modes = _source_modes(design)

    def side(index: int) -> int:
        shares = [Fraction(_size(mode)[index], _size(design.video)[index]) for mode in modes]
        step, wanted = 2 * math.lcm(*(share.denominator for share in shares)), about[index]
        return max(2, int((wanted // step * step or wanted) * shares[0]))

    return side(0), side(1)


def _at_pixel_clock(design: Design, scene: Clip) -> Clip:
    """The scene at the frame rate that keeps the design's own pixel clock, and so its load."""
    size = _scaled(design.video, _source_modes(design)[0], scene)
    rate = design.video.pixel_clock / mode_for(*size, Fraction(1)).pixel_clock
    return replace(scene, rate=Fraction(max(1, math.floor(rate))))


def _in_proportion(
    stated: Design, clip: Clip, named: str | Path, settings: Mapping[str, Any], source: Source
) -> DesignPoint:
    point = prepare(named, settings, source, mode_from_clip=True, scene_like=clip)
    own = {name: mode for name, instance in stated.instances.items() if (mode := instance.placement.video)}
    if not own:
        return point
    design, before = point.design, elaborate(stated)
    first, speed = _source_modes(stated)[0], design.video.rate / stated.video.rate

    def resized(mode: VideoMode, size: Size) -> VideoMode:
        return mode_for(*size, mode.rate * speed / (2 if mode.interlaced else 1), mode.interlaced, mode.first_field)

    if _size(first) != _size(stated.video):
        mode = resized(stated.video, _scaled(stated.video, first, clip))
        design = load_design(named, point.settings, input_mode=mode)
    sources = {name: resized(own[name], _scaled(own[name], first, clip)) for name in own if name in before.sources}
    design = _with_modes(design, sources)
    displays = {}
    for name, sink in elaborate(design).sinks.items():
        was = before.sinks[name].grid
        # A mode that never fitted its pictures is left for the compiler to refuse.
        if name in own and (own[name].width, own[name].rows) == (was.width, was.height):
            displays[name] = resized(
                own[name], (sink.grid.width, sink.grid.height * (2 if own[name].interlaced else 1))
            )
    return replace(point, design=_with_modes(design, displays))


def _with_modes(design: Design, modes: Mapping[str, VideoMode]) -> Design:
    instances = dict(design.instances)
    for name, mode in modes.items():
        instances[name] = replace(instances[name], placement=replace(instances[name].placement, video=mode))
    return replace(design, instances=instances)


def _blamed_on_size(error: ArchsimError, stated: Design, clip: Clip) -> ArchsimError:
    """A design that does not build at its own size either gets that error, which has the sizes that it states."""
    try:
        hardware(stated)
    except ArchsimError as own_error:
        return own_error
    fix = f"the design builds at its own size, but not at {clip.layout.width}x{clip.layout.height}"
    return ArchsimError(error.message, error.where, f"{fix}; use another size, or give no clip and no --input-size")
