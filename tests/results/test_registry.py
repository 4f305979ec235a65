"""The registry of figures, held to the records that it describes."""

import collections.abc
import dataclasses
import types
import typing

import pytest

from archsim.results import cost, power, quality, requirements, run, simulated, size, timing, verilog
from archsim.results.figures import registry
from archsim.results.figures.registry import entry_for, figure_at
from archsim.results.records import INLINE, NOT_IN_JSON

NAMES = {
    name: each
    for module in (cost, power, quality, requirements, timing, simulated)
    for name, each in vars(module).items()
}
# Numbers that are no figures of a design: a version, a problem's place, a frame's or a range's values, and provenance.
NOT_FIGURES = {"schema", "problems", "review", "reproduce", "by_frame", "slices_range", "fmax_hz_range"}
NOT_FIGURES |= {"total_w_range", "data_w_range"}


def numbers_in(kind, path=()):
    """The path of every number that a value of this type, or of a subclass, can put in the JSON."""
    origin, args = typing.get_origin(kind), typing.get_args(kind)
    if kind in (int, float):
        yield ".".join(path)
    elif origin in (typing.Union, types.UnionType):
        for option in args:
            yield from numbers_in(option, path)
    elif origin in (collections.abc.Mapping, collections.abc.Sequence, list, dict):
        yield from numbers_in(args[-1], (*path, "*"))
    elif dataclasses.is_dataclass(kind) or typing.is_typeddict(kind):
        rules = (
            {field.name: field.metadata for field in dataclasses.fields(kind)} if dataclasses.is_dataclass(kind) else {}
        )
        for name, hint in typing.get_type_hints(kind, localns=NAMES).items():
            if name not in NOT_FIGURES and rules.get(name) != NOT_IN_JSON:
                yield from numbers_in(hint, path if rules.get(name) == INLINE else (*path, name))
        for subclass in kind.__subclasses__():
            yield from numbers_in(subclass, path)


@pytest.mark.parametrize(
    ("record", "figures"),
    [
        (run.RunResult, registry.FIGURES),
        (size.SizeResult, registry.SIZE_FIGURES),
        (verilog.Manifest, registry.EXPORT_FIGURES),
        (verilog.VerifyResult, registry.VERIFY_FIGURES),
        (verilog.SynthResult, registry.SYNTH_FIGURES),
        (verilog.CalibrationResult, registry.CALIBRATE_FIGURES),
    ],
)
def test_every_number_of_a_record_has_one_entry_and_every_entry_is_a_field(record, figures):
    assert sorted(figure.path for figure in figures) == sorted(set(numbers_in(record)))


def test_a_figure_refers_only_to_figures():
    referred = {path for figure in registry.FIGURES for path in (figure.whole, figure.infinite_beside) if path}
    assert referred and referred <= {figure.path for figure in registry.FIGURES}


@pytest.mark.parametrize(
    ("path", "pattern", "label"),
    [
        ("cost.lut", "cost.lut", "LUTs"),
        ("cost.blocks.mix.lut", "cost.blocks.*.lut", "mix LUTs"),
        ("memories.sdram.bus_busy", "memories.*.bus_busy", "sdram bus busy"),
        ("memories.m.ports.p.bus_bytes_per_frame", "memories.*.ports.*.bus_bytes_per_frame", None),
        ("probes.luma.level.y.mean", "probes.*.mean", None),
    ],
)
def test_a_path_with_names_finds_its_entry(path, pattern, label):
    assert (entry_for(path).path, figure_at(path).label) == (pattern, label or path)
