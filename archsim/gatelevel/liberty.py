"""A Liberty library: each cell's area, pins, function and tables, in um2, ns, pF, pJ and W."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from archsim.errors import ArchsimError, Location
from archsim.frozen import record
from archsim.gatelevel.liberty_syntax import LibertyGroup, parse_liberty, verilog_of
from archsim.syntax.document import brief

Floats = NDArray[np.float64]
MOST_BYTES = 256 << 20
_PREFIXES = {"": 1.0, "m": 1e-3, "u": 1e-6, "n": 1e-9, "p": 1e-12, "f": 1e-15}
_NAME = re.compile(r"[A-Za-z_]\w*", re.ASCII)  # of the cells and pins that are used, as they go into Verilog


@record
class LibertyTable:
    """A delay or an energy, by the slew at an input and the load on the output."""

    slews: Floats
    loads: Floats
    values: Floats

    def at(self, slew: Floats, load: Floats) -> Floats:
        """Beyond its ends it goes on in a straight line, as in timing tools."""
        rows, columns = _shares(self.slews, slew), _shares(self.loads, load)
        return np.asarray(sum(self.values[row, column] * a * b for row, a in rows for column, b in columns))


def _shares(axis: Floats, points: Floats) -> list[tuple[NDArray[np.intp], Floats]]:
    """The two nearest entries of an axis for each point, with their weights."""
    if len(axis) == 1:
        return [(np.zeros(len(points), np.intp), np.ones(len(points)))]
    low = np.clip(np.searchsorted(axis, points) - 1, 0, len(axis) - 2)
    share = (points - axis[low]) / (axis[low + 1] - axis[low])
    return [(low, 1 - share), (low + 1, share)]


def mean_at(tables: Sequence[LibertyTable], slew: Floats, load: Floats) -> Floats:
    """Over a pin's rise and fall, and over the states of the other pins."""
    return sum((table.at(slew, load) for table in tables), np.zeros(len(slew))) / max(1, len(tables))


@record
class LibertyPin:
    """Its tables are by the input that causes the change; under "" if that is the pin itself."""

    is_output: bool
    capacitance: float
    function: str  # of an output, as from `verilog_of`
    energies: Mapping[str, Sequence[LibertyTable]]
    delays: Mapping[str, Sequence[LibertyTable]]


@record
class FlipFlopPins:
    clock: str
    next_state: str  # as from `verilog_of`
    states: tuple[str, ...]  # what the outputs' functions call its state, and the inverse of that
    data: tuple[str, ...]


@record
class LibraryCell:
    name: str
    area: float
    leakage: float
    pins: Mapping[str, LibertyPin]
    flip_flop: FlipFlopPins | None

    @property
    def inputs(self) -> list[str]:
        return [name for name, pin in self.pins.items() if not pin.is_output]

    @property
    def outputs(self) -> list[str]:
        return [name for name, pin in self.pins.items() if pin.is_output]

    def has_truth_table(self, *outputs: int) -> bool:
        """Whether it is a gate that gives these, as its inputs count up from 0."""
        if self.flip_flop or len(self.outputs) != 1 or 1 << len(self.inputs) != len(outputs):
            return False
        function = self.pins[self.outputs[0]].function.replace("1'b", "")
        rows = ({pin: row >> place & 1 for place, pin in enumerate(self.inputs)} for row in range(len(outputs)))
        # `verilog_of` made the text, so it holds only brackets, bitwise operators and these bits.
        return tuple(eval(function.format_map(row)) & 1 for row in rows) == outputs


@record
class CellLibrary:
    name: str
    volts: float
    cells: Mapping[str, LibraryCell]  # the gates, and the flip-flops that take a rising edge
    flip_flop: LibraryCell  # this and the next two are the smallest of their kinds
    nand2: LibraryCell
    buffer: LibraryCell
    ns_per_unit: float  # of the file's times
    text: str = field(repr=False)

    @property
    def has_energies(self) -> bool:
        return self.volts > 0 and any(pin.energies for pin in self.flip_flop.pins.values())


def read_liberty(path: Path) -> CellLibrary:
    root = parse_liberty(text := _text_of(path), str(path))
    reader = _CellReader(root)
    cells = {cell.name: cell for group in root.each("cell") if (cell := reader.cell(group))}

    def smallest(noun: str, fitting: Sequence[LibraryCell]) -> LibraryCell:
        if not fitting:
            fix = "give a library of standard cells, with gates and flip-flops in one file"
            raise ArchsimError(f"the library has no {noun}", root.where, fix)
        return min(fitting, key=lambda cell: cell.area)

    usable = [cell for cell in cells.values() if cell.area > 0]
    if cells and not usable:
        raise ArchsimError("no cell of the library has an `area`", root.where, "give the library's complete file")
    flip_flops = [cell for cell in usable if cell.flip_flop and len(cell.flip_flop.data) == 1]
    flip_flop = smallest("D flip-flop that takes a rising clock edge", flip_flops)
    nand2 = smallest("two-input NAND gate", [cell for cell in usable if cell.has_truth_table(1, 1, 1, 0)])
    buffer = smallest("buffer", [cell for cell in usable if cell.has_truth_table(0, 1)])
    smallest("inverter", [cell for cell in usable if cell.has_truth_table(1, 0)])
    if not nand2.pins[nand2.outputs[0]].delays:
        message = f"the cell {nand2.name} has no table of delays"
        raise ArchsimError(message, root.where, "give the library's NLDM form, which has `cell_rise` and `cell_fall`")
    name = re.sub(r"[^\w.-]", "_", "".join(root.names), flags=re.ASCII)[:100] or "library"
    return CellLibrary(
        name, root.number("nom_voltage") * reader.volts, cells, flip_flop, nand2, buffer, reader.ns, text
    )


def _text_of(path: Path) -> str:
    where = Location(str(path))
    try:
        if not path.is_file():
            raise ArchsimError("there is no such file", where, "give the path of a Liberty (.lib) file")
        if path.stat().st_size > MOST_BYTES:
            raise ArchsimError(f"the file is over {MOST_BYTES >> 20} MiB", where, "give the library's NLDM form")
        if "\0" in (text := path.read_text(encoding="utf-8-sig", errors="replace")):
            raise ArchsimError("this is not a text file", where, "unpack it, or give the .lib and not a compiled .db")
        return text
    except OSError as error:
        raise ArchsimError(f"cannot read the file: {error.strerror}", where, "check its permissions") from error


class _CellReader:
    """Knows the library's units and its tables' templates."""

    def __init__(self, root: LibertyGroup) -> None:
        self.ns, self.volts = _unit(root, "time_unit", "1ns") / 1e-9, _unit(root, "voltage_unit", "1V")
        self._pf = _unit(root, "capacitive_load_unit", "1pf") / 1e-12
        self._watts = _unit(root, "leakage_power_unit", "1nW")
        self._templates = {
            (group.kind, *group.names): group for group in root.groups if group.kind.endswith("_template")
        }

    def cell(self, group: LibertyGroup) -> LibraryCell | None:
        """None for a latch, a three-state driver, a macro and whatever else synthesis does not use."""
        name, groups = "".join(group.names), {pin: each for each in group.each("pin") for pin in each.names}
        groups = {pin: each for pin, each in groups.items() if each.text("direction") != "internal"}
        if not all(_NAME.fullmatch(each) for each in (name, *groups)) or group.each("bus") or group.each("latch"):
            return None
        if any(each.text("three_state") or each.text("direction") == "inout" for each in groups.values()):
            return None
        pins = {pin: self._pin(each) for pin, each in groups.items()}
        inputs = {pin for pin, each in pins.items() if not each.is_output}
        flip_flop = next((_flip_flop(each) for each in group.each("ff")), None)
        if flip_flop and not {flip_flop.clock, *flip_flop.data} <= inputs:
            return None
        known = {*inputs, *(flip_flop.states if flip_flop else ())}
        functions = [each.function for each in pins.values() if each.is_output]
        if not functions or not all(function and known.issuperset(_names_in(function)) for function in functions):
            return None
        return LibraryCell(name, group.number("area"), self._leakage(group), pins, flip_flop)

    def _leakage(self, cell: LibertyGroup) -> float:
        by_state = [each.number("value") for each in cell.each("leakage_power")]
        return self._watts * cell.number("cell_leakage_power", sum(by_state) / max(1, len(by_state)))

    def _pin(self, pin: LibertyGroup) -> LibertyPin:
        is_output, function = pin.text("direction") == "output", pin.text("function")
        pj = self._pf * self.volts**2
        return LibertyPin(
            is_output,
            self._pf * pin.number("capacitance"),
            verilog_of(function, pin.where) if is_output and function else "",
            self._tables(pin.each("internal_power"), ("rise_power", "fall_power", "power"), "power_lut_template", pj),
            self._tables(pin.each("timing"), ("cell_rise", "cell_fall"), "lu_table_template", self.ns),
        )

    def _tables(
        self, arcs: Sequence[LibertyGroup], kinds: Sequence[str], template: str, scale: float
    ) -> dict[str, list[LibertyTable]]:
        found: dict[str, list[LibertyTable]] = {}
        for arc in arcs:
            tables = [self._table(each, template, scale) for each in arc.groups if each.kind in kinds]
            for cause in arc.text("related_pin").split() or [""] if tables else ():
                found.setdefault(cause, []).extend(tables)
        return found

    def _table(self, table: LibertyGroup, template_kind: str, scale: float) -> LibertyTable:
        template = self._templates.get((template_kind, *table.names), table)
        variables = [template.text(f"variable_{n}") for n in (1, 2, 3) if template.text(f"variable_{n}")]
        axes = [table.numbers(f"index_{n}") or template.numbers(f"index_{n}") for n in range(1, len(variables) + 1)]
        values, shape = np.array(table.numbers("values")) * scale, [len(axis) for axis in axes]
        if values.size != math.prod(shape) or not values.size or any((np.diff(axis) <= 0).any() for axis in axes):
            message = f"the {values.size} values of this table do not fit its indices, which must rise"
            raise ArchsimError(message, table.where, "mend it, or its template")
        slew = next((n for n, name in enumerate(variables) if "transition" in name), None)
        load = next((n for n, name in enumerate(variables) if name == "total_output_net_capacitance"), None)
        values = values.reshape(shape)[tuple(slice(None) if n in (slew, load) else 0 for n in range(len(axes)))]
        slews, loads = (np.array([0.0] if n is None else axes[n]) for n in (slew, load))
        by_slew = values.T if slew is not None and load is not None and load < slew else values
        return LibertyTable(slews * self.ns, loads * self._pf, by_slew.reshape(len(slews), len(loads)))


def _flip_flop(group: LibertyGroup) -> FlipFlopPins:
    next_state = verilog_of(group.text("next_state"), group.where)
    clock = group.text("clocked_on").strip("() ")  # a falling edge gives the name of no pin
    return FlipFlopPins(clock, next_state, tuple(group.names[:2]), tuple(dict.fromkeys(_names_in(next_state))))


def _names_in(template: str) -> list[str]:
    return re.findall(r"\{(\w+)\}", template)


def _unit(root: LibertyGroup, key: str, usual: str) -> float:
    """In seconds, volts, farads or watts."""
    text = root.text(key) or usual
    match = re.fullmatch(rf"([1-9]\d{{0,3}}(?:\.\d*)?) *([munpf]?){usual[-1]}", text, re.IGNORECASE | re.ASCII)
    if not match:
        raise ArchsimError(f"'{brief(text)}' is no {key}", root.where, f"write as in {usual}")
    return float(match[1]) * _PREFIXES[match[2].lower()]
