"""The structures that operators are given, evaluated cell by cell."""

import itertools
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from archsim.compile.builder import Builder
from archsim.compile.operators import choices, dividers, sums
from archsim.hw import cell_ops as c
from archsim.hw.cells import BeatField, Logic, Write, fan_in_cone
from archsim.hw.simulator.logic import LogicSimulator
from archsim.integers import range_of
from archsim.platform.devices import load_family

FAMILY = load_family("xc7")
MOST_INPUTS = 11


def inputs(build, *ranges):
    """Each comes from a read port of its own."""
    return [build.make(c.PortData(port, 0), (), bounds) for port, bounds in enumerate(ranges)]


def circuit(result):
    """The cell as a function of the inputs, through the cell simulator."""
    always = Builder().const(1)
    write = Write(always, always, (BeatField(result, 0, result.bits),))
    logic = LogicSimulator(Logic(tuple(fan_in_cone([result])), (always,) * MOST_INPUTS, (write,)), {})
    least, _ = range_of(result.bits, result.signed)

    def value(*given):
        _, [(_, _, beat)] = logic.edge((), given)
        return (beat - least) % (1 << result.bits) + least

    return value


@st.composite
def ranged(draw, most=3000):
    lo, number, hi = sorted(draw(st.lists(st.integers(-most, most), min_size=3, max_size=3)))
    return (lo, hi), number


@given(st.lists(st.tuples(ranged(), st.integers(-70_000, 70_000)), min_size=1, max_size=6), st.integers(-999, 999))
def test_weighted_sums(terms, bias):
    build = Builder()
    cells = inputs(build, *(bounds for (bounds, _), _ in terms))
    result = sums.weighted_sum(build, FAMILY, zip(cells, (weight for _, weight in terms), strict=True), bias)
    numbers = [number for (_, number), _ in terms]
    assert circuit(result)(*numbers) == bias + sum(number * weight for (_, number), weight in terms)


@pytest.mark.parametrize("structure", ["pipelined", "rom"])
@pytest.mark.parametrize("ranges", [((0, 70), (0, 9)), ((-33, 20), (-5, 6)), ((-40, 90), (7, 7)), ((0, 5), (3, 40))])
def test_quotients_round_down_and_are_zero_for_zero(structure, ranges):
    build = Builder()
    quotient = circuit(dividers.quotient(build, FAMILY, *inputs(build, *ranges), (-99, 99), structure, None))
    for n, d in itertools.product(*(range(lo, hi + 1) for lo, hi in ranges)):
        assert quotient(n, d) == (n // d if d else 0)


def test_a_reciprocal_has_the_least_width_that_is_exact():
    def exact(bits):
        return all(n * -(-(1 << bits) // d) >> bits == n // d for d in range(1, 10) for n in range(256 * d))

    assert (7 * 255 * -(-256 // 7)) >> 8 == 257
    bits = dividers.reciprocal_bits(range(1, 10), 256 * 9 - 1, 255)
    assert exact(bits)
    assert not any(map(exact, range(bits)))


def test_square_roots_and_magnitudes():
    build = Builder()
    (cell,) = inputs(build, (-20, 1100))
    root, size = circuit(dividers.square_root(build, cell)), circuit(choices.absolute(build, cell))
    for number in range(-20, 1101):
        assert (root(number), size(number)) == (math.isqrt(max(0, number)), abs(number))


@given(st.lists(ranged(4), min_size=1, max_size=MOST_INPUTS))
def test_argmin_takes_the_first_of_equals(drawn):
    build, numbers = Builder(), [number for _, number in drawn]
    place = choices.tournament(build, inputs(build, *(bounds for bounds, _ in drawn)))[1]
    assert circuit(place)(*numbers) == numbers.index(min(numbers))


def test_a_constant_takes_the_fewest_adders_and_no_multiplier():
    build = Builder()
    sums.weighted_sum(build, FAMILY, [(*inputs(build, (0, 255)), 255 * 4)])
    assert [cell.op for cell in build.cells if isinstance(cell.op, c.Circuit)] == [c.Subtractor()]
