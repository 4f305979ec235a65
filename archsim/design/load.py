"""From a design's name or path, and settings, to a checked Design."""

from __future__ import annotations

from collections.abc import Mapping
from fractions import Fraction
from pathlib import Path
from typing import Any

from archsim.design.instances import read_instances
from archsim.design.interface import read_changes, read_interface
from archsim.design.library import Library
from archsim.design.memories import read_masters, read_memory
from archsim.design.metrics import read_metrics
from archsim.design.model import Design, Instance
from archsim.design.noise_param import find_noise_param
from archsim.design.params import read_params
from archsim.design.placement import INTERVAL, LANES, Platform, read_fifos
from archsim.design.requirements import read_requirements
from archsim.design.source import DEFAULT_MODE, apply_settings, read_source
from archsim.errors import ArchsimError, suggest
from archsim.platform.devices import is_device_file, load_device
from archsim.platform.dram import DramCatalogue
from archsim.platform.modes import ModeCatalogue, VideoMode, as_scanned, names_input
from archsim.recent import Recent
from archsim.syntax import fields
from archsim.syntax.document import Table, Text, YamlNode
from archsim.syntax.values import Scope, to_json, value_of
from archsim.video.scenes import SCENES

DEFAULT_TARGET = "xc7a100t"
SCENE_NAME = fields.choice(*SCENES)

# A section of the tree stays the same object until its file is edited or a setting changes it, so it serves as a key.
_scopes: Recent[Scope] = Recent(16)
_instances: Recent[Mapping[str, Instance]] = Recent(16)
_noise_params: Recent[str | None] = Recent(16)


def load_design(
    name_or_path: str | Path, settings: Mapping[str, Any] | None = None, *, input_mode: VideoMode | None = None
) -> Design:
    """`settings` are as `--set` gives them. `input_mode` is the clip's, which the mode named `input` stands for."""
    source = read_source(name_or_path)
    root, chosen = apply_settings(source.root, settings or {})
    scope_key = (root.get("params"), *chosen.items())
    scope = _scopes.get(scope_key, lambda: _read_scope(root, chosen))
    modes = ModeCatalogue(root.section("modes"), scope, input_mode)
    if input_mode and not names_input(source.root.get("video"), scope):
        modes.clip = as_scanned(input_mode, interlaced=_video(source.root, modes).interlaced)
    video = _video(root, modes)
    lanes = LANES.read(node, scope, "pixels_per_clock") if (node := root.get("pixels_per_clock")) else 1
    interval = INTERVAL.read(node, scope, "clocks_per_pixel") if (node := root.get("clocks_per_pixel")) else None
    clocks = _clocks(root.section("clocks"), scope, video.pixel_clock / lanes * (interval or 1))
    parts = DramCatalogue(root.section("parts"), scope)
    memories = {}
    for name, node in root.section("memories").present():
        _check_new_memory(name, node, source.root)
        memories[name] = read_memory(name, node, scope, clocks, parts, lanes)
    library = Library(source.python, source.from_dict)
    target, target_files = _target(root.get("target"), scope)
    masters = read_masters(root.section("masters"), scope, memories, library.function)
    platform = Platform(clocks, memories, modes, video)
    blocks_key = (scope_key, root.get("blocks"), root.get("graphs"), library.key)
    instances_key = (blocks_key, root.get("modes"), platform.key)
    instances = _instances.get(instances_key, lambda: read_instances(root, scope, library, platform))
    block_files = (file for instance in instances.values() for file in instance.files)
    design = Design(
        name=source.path.stem,
        description=node.text.strip() if isinstance(node := root.get("description"), Text) else "",
        path=source.path,
        params={name: to_json(value) for name, value in scope.items()},
        video=video,
        target=target,
        clocks=clocks,
        memories=memories,
        masters=masters,
        instances=instances,
        fifos=read_fifos(root.section("fifos"), scope),
        pixels_per_clock=lanes,
        clocks_per_pixel=interval,
        requirements=read_requirements(root.get("require"), scope),
        noise_param=_noise_params.get(blocks_key, lambda: find_noise_param(root, scope, chosen, library.blocks)),
        sources=tuple(dict.fromkeys((*source.files, *library.files, *target_files, *block_files))),
        metrics=read_metrics(root.section("metrics"), scope, library.function),
        scene=SCENE_NAME.read(node, scope, "scene") if (node := root.get("scene")) else None,
        interface=read_interface(root.get("interface"), scope, clocks),
        changes=read_changes(root.section("changes"), scope),
        from_dict=source.from_dict,
    )
    if not design.instances and not design.masters:
        raise ArchsimError("the design has no blocks", root.where, "add 'blocks'; `archsim new` writes a start")
    _check_new_clocks(design, root, source.root, scope)
    return design


def _read_scope(root: Table, chosen: Mapping[str, YamlNode]) -> Scope:
    given = {key: (value_of(node, {}), node.where) for key, node in chosen.items()}
    return read_params(root.section("params"), given, {})


def _video(root: Table, modes: ModeCatalogue) -> VideoMode:
    return modes.read(root.get("video") or Text(DEFAULT_MODE, root.where), modes.scope)


def _clocks(table: Table, scope: Scope, pixel_clock: Fraction) -> dict[str, Fraction]:
    clocks = {}
    for name, node in table.present():
        fields.check_name(name, table.place(name), "a clock")
        clocks[name] = fields.CLOCK.read(node, scope, name)
    if clocks and "core" not in clocks:
        fix = "name the main clock 'core': it is that of each block that names none"
        raise ArchsimError("there is no clock 'core'", table.where, fix)
    return clocks or {"core": pixel_clock}


def _target(node: YamlNode | None, scope: Scope) -> tuple[str, tuple[Path, ...]]:
    """The device's name or path, and its file if it is the user's own."""
    if node is None:
        return DEFAULT_TARGET, ()
    name = fields.WORD.read(node, scope, "target")
    assert isinstance(node, Text)
    own = is_device_file(name)
    target = str((node.folder / name.replace("\\", "/")).absolute()) if own else name.lower()
    load_device(target, node.where)
    return target, (Path(target),) if own else ()


def _check_new_memory(name: str, node: YamlNode, written: Table) -> None:
    fields.check_name(name, node.where, "a memory")
    known = written.section("memories").entries
    if known and name not in known and isinstance(node, Table) and not {"part", "bandwidth"} & set(node.entries):
        raise ArchsimError(f"there is no memory '{name}'", node.where, suggest(name, known))


def _check_new_clocks(design: Design, root: Table, written: Table, scope: Scope) -> None:
    """A setting that adds a clock which nothing runs on is a misspelling."""
    known = {"core", *written.section("clocks").entries}
    if known.issuperset(design.clocks):
        return
    used = {instance.placement.clock for instance in design.instances.values()}
    used.add(design.interface.clock if design.interface else None)
    for _, memory in root.section("memories").present():
        assert isinstance(memory, Table)
        used |= {str(value_of(node, scope)) for key, node in memory.present() if key in ("clock", "port_clock")}
    for name in design.clocks:
        if name not in known | used:
            raise ArchsimError(f"there is no clock '{name}'", root.section("clocks").place(name), suggest(name, known))
