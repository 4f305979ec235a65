"""What synthesis drops, merges and moves, on cells built by hand."""

import pytest

from archsim.compile.builder import Builder
from archsim.cost.bits import network_of
from archsim.cost.logic import logic_tallies
from archsim.cost.packing import Packing
from archsim.hw.cell_ops import FlipFlops, Multiplier, Setting
from archsim.hw.cells import BeatField, Logic, Write
from archsim.platform.devices import load_family


class HandBuilt(Builder):
    def input(self, bits, signed=False):
        bounds = (-(1 << bits - 1), (1 << bits - 1) - 1) if signed else (0, (1 << bits) - 1)
        return self.fresh(Setting("setting"), (), bounds)

    def delayed(self, cell, clocks=1):
        for _ in range(clocks):
            cell = self.fresh(FlipFlops(), [cell], (cell.lo, cell.hi))
        return cell

    def times(self, a, b):
        corners = [x * y for x in (a.lo, a.hi) for y in (b.lo, b.hi)]
        return self.make(Multiplier(), [a, b], (min(corners), max(corners)))

    def tally(self, family, *outputs):
        write = Write(self.const(1), self.const(1), tuple(BeatField(cell, 0, cell.bits) for cell in outputs))
        family = load_family(family)
        self.packing = Packing(network_of(Logic(tuple(self.cells), (), (write,)), family), family)
        return logic_tallies(self.packing)[""]


def test_constant_dead_and_repeated_bits_take_no_flip_flops():
    c = HandBuilt()
    value = c.input(8)
    shifted, again, cut = c.delayed(c.shl(value, 4)), c.delayed(value), c.bits(c.delayed(c.input(8)), 0, 3)
    assert c.tally("ecp5", shifted, again, cut).counted["ff"] == 8 + 3


@pytest.mark.parametrize(
    ("family", "clocks", "ff", "lut"), [("xc7", 2, 16, 0), ("xc7", 3, 0, 8), ("xc7", 40, 0, 16), ("xc4v", 3, 24, 0)]
)
def test_a_run_of_registers_is_a_shift_register_where_the_family_has_them(family, clocks, ff, lut):
    c = HandBuilt()
    tally = c.tally(family, c.delayed(c.input(8), clocks))
    assert (tally.counted["ff"], tally.counted["lut"]) == (ff, lut)
    assert tally.counted["gates"] == 4 * 8 * clocks


def test_a_tap_breaks_a_shift_register():
    c = HandBuilt()
    middle = c.delayed(c.input(8), 2)
    assert c.tally("xc7", middle, c.delayed(middle, 2)).counted["ff"] == 32


@pytest.mark.parametrize(
    ("family", "a", "b", "signed", "dsp"),
    [
        ("xc7", 24, 17, False, 1), ("xc7", 25, 17, False, 2), ("xc7", 25, 18, True, 1), ("xc7", 32, 32, False, 4),
        ("xcup", 26, 17, False, 1), ("xc4v", 18, 18, False, 4), ("ecp5", 18, 18, False, 1), ("xc7", 4, 4, False, 0),
        ("ecp5", 4, 4, False, 1), ("ecp5", 19, 8, False, 1), ("ecp5", 20, 8, False, 2),
    ],
)  # fmt: skip
def test_a_product_is_cut_to_the_family_s_multiplier(family, a, b, signed, dsp):
    c = HandBuilt()
    assert c.tally(family, c.times(c.input(a, signed), c.input(b, signed))).counted["dsp"] == dsp


@pytest.mark.parametrize(("family", "ff"), [("xc7", 0), ("xcup", 8 + 8 + 16 + 17)])
def test_a_7_series_multiplier_takes_in_its_registers_and_adder(family, ff):
    c = HandBuilt()
    product = c.delayed(c.times(c.delayed(c.input(8)), c.delayed(c.input(8))))
    tally = c.tally(family, c.delayed(c.add(product, c.input(16))))
    assert (tally.counted["ff"], len(c.packing.luts)) == (ff, 16 if ff else 0)


@pytest.mark.parametrize(("family", "luts"), [("xc7", 8), ("xc4v", 16)])
def test_multiplexers_share_a_lut_if_it_has_the_inputs(family, luts):
    c = HandBuilt()
    c.tally(family, c.mux(c.input(1), c.mux(c.input(1), c.input(8), c.input(8)), c.input(8)))
    assert len(c.packing.luts) == luts


def test_a_register_s_reset_does_the_work_of_a_multiplexer_to_zero():
    c = HandBuilt()
    tally = c.tally("xc7", c.delayed(c.mux(c.input(1), c.const(0), c.input(8))))
    assert (tally.counted["ff"], len(c.packing.luts)) == (8, 0)
