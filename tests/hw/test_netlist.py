"""The verifiers of the netlist and of the forms before it, and the text dumps."""

import subprocess
import sys
from dataclasses import replace

import pytest
from designing import chain

from archsim.compile import islands
from archsim.compile.build import build_netlist
from archsim.compile.domains import Domain
from archsim.compile.roles import ROLES, Place, Role
from archsim.design import elaborate, load_design
from archsim.errors import InvariantError
from archsim.hw.cell_ops import Adder, LineMemory
from archsim.hw.dump import netlist_text
from archsim.hw.verify import verify_netlist
from archsim.ir.primitives import Tap
from archsim.recent import forget_recent

TWO_CLOCKS = "video: 32x8p1000\nclocks: {core: 100 MHz, fast: 200 MHz}"


@pytest.fixture(autouse=True)
def unshared():
    """These tests damage cells and passes, so they share no logic with any other."""
    forget_recent()
    yield
    forget_recent()


def built(folder):
    design = load_design(chain(folder, "type: box, in: camera", "type: box, in: b0, clock: fast", top=TWO_CLOCKS))
    return build_netlist(design, elaborate(design))


def first(netlist, kind):
    return next(cell for cell in netlist.islands[0].logic.cells if isinstance(cell.op, kind))


def with_write_port(**changes):
    def damage(netlist):
        island = netlist.islands[0]
        return netlist.with_changed(replace(island, writes=(replace(island.writes[0], **changes),)))

    return damage


def with_loop(netlist):
    adder = first(netlist, Adder)
    adder.args = (adder, adder.args[1])
    return netlist


def with_short_word(netlist):
    first(netlist, LineMemory).args = first(netlist, LineMemory).args[:1]
    return netlist


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (with_write_port(latency=9), "does not follow its claim by 9 clocks"),
        (with_write_port(lag=99), "a step that it never takes"),
        (with_write_port(fifo="camera"), "'camera' must be a FIFO with one writer, and has 2"),
        (lambda n: n.with_changed(replace(n.fifos["camera"], read_clock="fast")), "on different clocks"),
        (lambda n: n.with_changed(replace(n.fifos["camera"], depth=3)), "its RAM is not of its shape"),
        (lambda n: n.with_changed(replace(n.sinks[0], rows=7)), "different numbers of beats"),
        (with_loop, "combinational loop"),
        (with_short_word, "not as wide as what it stores"),
    ],
)
def test_the_verifier_finds_a_broken_netlist(tmp_path, damage, message):
    netlist = damage(built(tmp_path))
    with pytest.raises(InvariantError, match=message):
        verify_netlist(netlist)


def test_a_pass_that_misaligns_a_window_is_caught_at_once(tmp_path, monkeypatch):
    def align(*arguments, real=islands.align):
        alignment = real(*arguments)
        return replace(alignment, lag=dict.fromkeys(alignment.lag, 0))

    monkeypatch.setattr(islands, "align", align)
    with pytest.raises(InvariantError, match="the alignment breaks its rules"):
        built(tmp_path)


def test_a_pass_that_puts_logic_on_the_wrong_clock_is_caught_at_once(tmp_path, monkeypatch):
    core = Domain("core")
    monkeypatch.setattr("archsim.compile.partition.domains_of", lambda _, flow, __: dict.fromkeys(flow.order, core))
    with pytest.raises(InvariantError, match="is mapped to 'fast'"):
        built(tmp_path)


def test_a_primitive_with_state_cannot_be_placed_as_plain_logic(tmp_path, monkeypatch):
    monkeypatch.setitem(ROLES._found, Tap, Role(Place.LOGIC))
    with pytest.raises(InvariantError, match="its place cannot be LOGIC"):
        built(tmp_path)


def test_the_dump_has_every_component_and_cell_and_is_the_same_each_time(tmp_path):
    netlist = built(tmp_path)
    text = netlist_text(netlist)
    forget_recent()
    assert text == netlist_text(built(tmp_path))
    assert all(f"{type(each).__name__}(name={each.name}," in text for each in netlist.components)
    assert text.count("\n  %") == sum(len(island.logic.cells) for island in netlist.islands)
    assert "%?" not in text


def test_the_dumps_can_be_printed():
    def dumped(*arguments):
        return subprocess.run([sys.executable, "-m", "archsim.compile", *arguments], capture_output=True, text=True)

    assert "register sigma = 7\n" in dumped("graph", "joint-nr", "sigma=7").stdout
    refused = dumped("netlist", "joint-rn")
    assert (refused.returncode, "did you mean 'joint-nr'" in refused.stderr) == (2, True)
