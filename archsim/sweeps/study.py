"""What a sweep is asked to do, from its arguments and from a study file."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import field, replace
from pathlib import Path
from typing import Any

from archsim.commands.arguments import SOURCE_KEYS
from archsim.commands.back_ends import POWER, chosen_parts
from archsim.commands.design_space import DesignSpace, Vary, source_key, values_of, with_input
from archsim.commands.point import SCENE, Source
from archsim.commands.provenance import as_text, design_word, options
from archsim.design.in_python import DesignLike, DictDesign, named_design
from archsim.design.model import Requirement
from archsim.design.requirements import extra_requirements, read_requirements
from archsim.design.source import locate, shipped_designs
from archsim.errors import ArchsimError, Location, suggest
from archsim.frozen import record
from archsim.platform.devices import is_device_file
from archsim.results.figures.registry import FIGURES, SECTIONS
from archsim.results.requirements import own_path
from archsim.syntax import document, fields, reader
from archsim.syntax.document import Items, Table, Text, YamlNode, as_items
from archsim.syntax.expressions import parse_expression
from archsim.syntax.fields import FLAG, Kind, check_keys
from archsim.syntax.units import Dimension, Quantity, parse_quantity
from archsim.version import SCHEMA

_KEYS = (
    "schema", "description", "design", "vary", "set", *SOURCE_KEYS, "only", "require", "minimise", "maximise",
    "cheapest", "mpeg2", "send", "power", "budget", "search_seed", "word_lengths",
)  # fmt: skip


@record
class Objective:
    """`sign` is 1 to maximise the figure and -1 to minimise it."""

    path: str
    sign: int
    where: Location | None = None

    def to_json(self) -> dict[str, str]:
        return {"figure": self.path, "goal": "maximise" if self.sign > 0 else "minimise"}


@record
class SearchOptions:
    """None is what the study file says, if anything."""

    budget: int | None = None  # points
    seed: int | None = None
    word_lengths: bool = False


_NO_SEARCH = SearchOptions()
MOST_BUDGET = 5_000
_BUDGET, _SEED = fields.integer(1, MOST_BUDGET), fields.integer(0, 2**32 - 1)


@record
class Study:
    grid: DesignSpace
    parts: tuple[str, ...]
    require: tuple[Requirement, ...]
    objectives: tuple[Objective, ...]
    cheapest: Objective | None  # the figure that counts as a point's price
    mpeg2: float | None
    send: tuple[Path, ...]  # files that blocks read, for a cluster's workers
    description: str
    own_files: tuple[Path, ...]  # the study file, if there is one
    words: tuple[str, ...]  # of the command that asks for this
    search: SearchOptions = _NO_SEARCH
    start: Mapping[str, str] = field(default_factory=dict)  # the design's own value on each axis of word lengths
    notes: tuple[str, ...] = ()


def plan_study(
    design: DesignLike,
    vary: Vary,
    settings: Mapping[str, Any],
    source: Source,
    only: str | Iterable[str] | None,
    require: Iterable[str],
    minimise: Iterable[str],
    maximise: Iterable[str],
    cheapest: str | None,
    mpeg2: float | None,
    send: Iterable[str | Path],
    power: bool = False,
    search: SearchOptions = _NO_SEARCH,
) -> Study:
    """`design` is a design or a study file. What is given here replaces the file's; requirements add to it."""
    named = named_design(design)
    vary = {key: [*values] if isinstance(values, Iterator) else values for key, values in vary.items()}
    if isinstance(named, DictDesign):
        named.check_can_be_sent()  # now, and not at every point
        root = Table({}, Location(named))  # a dict is never a study
    else:
        root = reader.read_document(locate(named))
    is_study = bool({"design", "vary"} & set(root.entries))
    file = _StudyFile(root if is_study else Table({}, root.where))
    given = {key: value for key, value in vars(source).items() if not _is_default(key, value)}
    typed = [("--maximise", 1, maximise), ("--minimise", -1, minimise)]
    objectives = [Objective(text, sign, Location(flag)) for flag, sign, texts in typed for text in _listed(texts)]
    axes = {key: values for key, values in file.vary().items() if key not in settings and source_key(key) not in given}
    fixed = {key: value for key, value in file.settings().items() if key not in vary}
    required, price = extra_requirements(require), [Objective(cheapest, -1, Location("--cheapest"))] if cheapest else []
    words = [word for key, values in vary.items() for word in ("--vary", f"{key}={_typed(values)}")]
    words += options(settings, source, chosen_parts(only, power), required, mpeg2)
    words += [word for each in (*objectives, *price) for word in (str(each.where), each.path)]
    words += [f"--budget={search.budget}"] * (search.budget is not None)
    words += [f"--search-seed={search.seed}"] * (search.seed is not None) + ["--word-lengths"] * search.word_lengths
    study = Study(
        DesignSpace(
            file.designs() if is_study else [named],
            axes | dict(vary),
            fixed | dict(settings),
            replace(file.source(), **given),
        ),
        chosen_parts(only or [node.text for node in file.texts("only")], power or file.flag("power")),
        (*read_requirements(file.root.get("require"), {}), *required),
        tuple(objectives or [*file.objectives("maximise", 1), *file.objectives("minimise", -1)]),
        next(iter(price or file.objectives("cheapest", -1)), None),
        mpeg2 or next((bits_a_second(node.text, node.where) for node in file.texts("mpeg2")), None),
        tuple(Path(os.path.abspath(each)) for each in (*map(_path, file.texts("send")), *_listed(send))),
        " ".join(node.text.strip() for node in file.texts("description")),
        (locate(named),) if is_study else (),
        ("sweep", design_word(named), *words, "-o", "DIR"),
        SearchOptions(
            file.number("budget", _BUDGET, search.budget),
            file.number("search_seed", _SEED, search.seed),
            search.word_lengths or file.flag("word_lengths"),
        ),
    )
    names_power = any(path.startswith(f"{POWER}.") for path, _ in _named_figures(study))
    if names_power and "timing" in study.parts and POWER not in study.parts:
        study = replace(study, parts=(*study.parts, POWER))
    _check_figures(study)
    for sent in study.send:
        reader.read_bytes(sent, Location("--send"))
    return study


def bits_a_second(text: str, where: Location) -> float:
    read = parse_quantity(text)
    if isinstance(read, Quantity):
        read = read.amount * 8 if read.dimension is Dimension.BANDWIDTH else None
    if read is None or read < 1000:
        raise ArchsimError(f"'{document.brief(text)}' is not a bit rate", where, "write as in 2Mbit/s")
    return float(read)


def _typed(values: str | Iterable[Any]) -> str:
    return (
        ",".join(map(as_text, values)) if isinstance(values, Iterable) and not isinstance(values, str) else str(values)
    )


def _is_default(key: str, value: Any) -> bool:
    return value is None if key in ("input", "reference") else bool(value == getattr(SCENE, key))


def _listed(given: Any) -> list[Any]:
    return [given] if isinstance(given, str | Path) else list(given)


def _named_figures(study: Study) -> list[tuple[str, Location | None]]:
    """By its objectives and requirements."""
    named = [(each.path, each.where) for each in (*study.objectives, study.cheapest) if each]
    for requirement in study.require:
        words = map(own_path, parse_expression(requirement.text).words())
        named += [(word, requirement.where) for word in words if word.partition(".")[0] in SECTIONS]
    return named


def _check_figures(study: Study) -> None:
    """Refuses an objective or requirement on a figure that no point will have."""
    for path, where in _named_figures(study):
        top, dot, _ = path.partition(".")
        if top in SECTIONS and (part := SECTIONS[top].part) not in study.parts:
            part = "timing" if part == POWER else part
            raise ArchsimError(f"{path} needs the {part} part, which is left out", where, f"add --only {part}")
        if top not in SECTIONS and not (dot and top in ("params", "clocks")):
            usual = {each.key: each.path for each in FIGURES if each.summary and "*" not in each.path}
            raise ArchsimError(f"there is no figure '{path}'", where, suggest(usual.get(path, path), usual.values()))


def _path(node: Text) -> str:
    """A path in a study is relative to it."""
    path = node.folder / os.path.expanduser(node.text.replace("\\", "/"))
    return str(path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path)


def _plain(node: YamlNode, key: str = "") -> Any:
    if isinstance(node, Table):
        return {name: _plain(item) for name, item in node.entries.items()}
    if isinstance(node, Items):
        return [_plain(item) for item in node.items]
    is_path = source_key(key) in ("input", "reference") or (key == "target" and is_device_file(node.text))
    return None if node.null else _path(node) if is_path else node.text


class _StudyFile:
    def __init__(self, root: Table) -> None:
        self.root = root
        check_keys(root, _KEYS, "a study")
        for node in self.texts("schema"):
            if node.text != str(SCHEMA):
                message = f"the file is in format {document.brief(node.text)}, and this archsim reads format {SCHEMA}"
                raise ArchsimError(message, node.where, "upgrade archsim")

    def texts(self, key: str) -> list[Text]:
        nodes = as_items(self.root.get(key))
        for node in nodes:
            if not isinstance(node, Text):
                raise ArchsimError(f"'{key}' takes plain values", node.where, "write one, or a list of them")
        return [node for node in nodes if isinstance(node, Text)]

    def flag(self, key: str) -> bool:
        return any(FLAG.read(node, {}, key) for node in self.texts(key))

    def number(self, key: str, kind: Kind, given: int | None) -> int | None:
        """What is given with the command wins."""
        where = Location("--" + key.replace("_", "-"))
        node = self.root.get(key) if given is None else Text(str(given), where)
        return int(kind.read(node, {}, key)) if node else None

    def designs(self) -> list[str]:
        if not (nodes := self.texts("design")):
            raise ArchsimError("the study names no design", self.root.where, "add 'design', a name or a path")
        shipped = {path: name for name, path in shipped_designs().items()}
        found = [locate(node.text, node.folder, node.where) for node in nodes]
        return [
            shipped.get(path) or _path(replace(node, text=str(path))) for path, node in zip(found, nodes, strict=True)
        ]

    def vary(self) -> dict[str, list[str]]:
        axes = {}
        for key, node in self.root.section("vary").entries.items():
            if isinstance(node, Text):
                node = Items(
                    tuple(replace(node, text=text) for text in values_of(key, node.text, node.where)), node.where
                )
            axes[key] = values_of(key, [_plain(item, key) for item in as_items(node)], node.where)
        return axes

    def settings(self) -> dict[str, Any]:
        return {key: _plain(node, key) for key, node in self.root.section("set").entries.items()}

    def source(self) -> Source:
        source = SCENE
        for key in SOURCE_KEYS:
            if key == "input" and isinstance(by_name := self.root.get(key), Table):
                for name, clip in by_name.present():
                    if not isinstance(clip, Text):
                        raise ArchsimError(f"'{document.brief(name)}' takes one clip", clip.where, "name its file")
                    source = with_input(source, f"input.{name}", _path(clip), clip.where)
                continue
            nodes = self.texts(key)
            if len(nodes) > 1:
                raise ArchsimError(f"'{key}' takes one value", nodes[1].where, "move it under 'vary' to try several")
            for node in nodes:
                source = with_input(source, key, _plain(node, key), node.where)
        return source

    def objectives(self, key: str, sign: int) -> list[Objective]:
        return [Objective(node.text, sign, node.where) for node in self.texts(key)]
