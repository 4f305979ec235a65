"""Tallies an island's logic by block."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Sequence
from itertools import groupby
from typing import Any

from archsim.cost.library import line_tally, ram_tally
from archsim.cost.multipliers import product_tally, used_bits
from archsim.cost.network import CHAIN_KINDS, GATE_KINDS
from archsim.cost.packing import Packing
from archsim.cost.roms import rom_tally
from archsim.cost.tally import GATES_IN_A_FLIP_FLOP, Tally, declared_tally
from archsim.handlers import Handlers
from archsim.hw import cell_ops as c
from archsim.integers import ceil_div

Tallies = dict[str, Tally]
_SHORTEST_SHIFT_REGISTER = 3
_DEEP = 4  # LUTs in a row
_WIDEST_LUT = 8  # inputs, with the multiplexers that join a slice's LUTs
_TOO_WIDE = set(range(_WIDEST_LUT + 1))  # stands for any cone of more inputs than that


def logic_tallies(packing: Packing) -> Tallies:
    tallies: Tallies = defaultdict(Tally)
    _count_gates(packing, tallies)
    _count_flip_flops(packing, tallies)
    _count_luts(packing, tallies)
    _count_squeezed(packing, tallies)
    return tallies


def _count_gates(packing: Packing, tallies: Tallies) -> None:
    """Gates do not depend on what an FPGA would absorb. Hard blocks are counted here for both."""
    net = packing.network
    users = net.plain_users
    for node, (kind, args, cell) in enumerate(zip(net.kind, net.args, net.cell, strict=True)):
        if not users[node] or kind in ("pin", "const"):
            continue
        tally = tallies[cell.block]
        if kind in ("less", "same"):
            tally.gates["compared_input"] += len(args) * (kind == "less")
        elif kind in GATE_KINDS:
            tally.gates[kind] += 1
        elif kind == "sum":
            tally.gates["sum"] += args[2] > 1 and args[3] > 1
        elif kind == "carry" and net.kind[args[0] >> 1] != "less":
            variables = (args[0] > 1) + (args[1] > 1) + (args[2] > 1)
            full = "compare_carry" if isinstance(cell.op, c.LessComparator) else "carry"
            tally.gates[full if variables == 3 else "half_carry"] += variables > 1
        elif kind == "ff":
            tally.counted["gates"] += GATES_IN_A_FLIP_FLOP
            tally.gates["enable"] += args[1] > 1
            tally.gates["reset"] += args[2]
        elif kind == "hard":
            tally.add(HARD_BLOCK_COSTS[cell.op](cell.op, packing, node, users))


# Each gets the cell's op, the island's packing, the block's node in its network, and each node's number of users.
HARD_BLOCK_COSTS: Handlers[Callable[[Any, Packing, int, Sequence[int]], Tally]] = Handlers("cost", c.HardBlock)


@HARD_BLOCK_COSTS.handles(c.Multiplier)
def _multiplier(op: c.Multiplier, packing: Packing, node: int, users: Sequence[int]) -> Tally:
    return product_tally(packing.network, node, used_bits(packing.network, node, users), packing.family)


@HARD_BLOCK_COSTS.handles(c.Rom)
def _rom(op: c.Rom, packing: Packing, node: int, users: Sequence[int]) -> Tally:
    return rom_tally(packing.network.cell[node], op, packing.family)


@HARD_BLOCK_COSTS.handles(c.LineMemory)
def _line_memory(op: c.LineMemory, packing: Packing, node: int, users: Sequence[int]) -> Tally:
    return line_tally(op.ram, packing.family)


@HARD_BLOCK_COSTS.handles(c.AddressedMemory)
def _addressed_memory(op: c.AddressedMemory, packing: Packing, node: int, users: Sequence[int]) -> Tally:
    return ram_tally(op.ram, packing.family)


@HARD_BLOCK_COSTS.handles(c.Declared)
def _declared(op: c.Declared, packing: Packing, node: int, users: Sequence[int]) -> Tally:
    return declared_tally(dict(op.cost))


def _count_flip_flops(packing: Packing, tallies: Tallies) -> None:
    """A chain of flip-flops with one enable, no reset and no other users is a shift register in LUTs."""
    net, depth = packing.network, packing.family.shift_register_depth
    flip_flops = [node for node in packing.inputs if packing.kind[node] == "ff"]
    plain = {node for node in flip_flops if depth and not net.args[node][2] and node not in packing.cleared}
    follows = {
        node: bit >> 1
        for node in plain
        if not (bit := net.args[node][0]) & 1
        and bit >> 1 in plain
        and packing.users[bit >> 1] == 1
        and net.args[bit >> 1][1] == net.args[node][1]
    }
    inner = set(follows.values())
    for last in flip_flops:
        if last not in inner:
            node, length = last, 1
            while node in follows:
                node, length = follows[node], length + 1
            counted = tallies[net.cell[last].block].counted
            if length >= _SHORTEST_SHIFT_REGISTER:
                counted["lut"] += ceil_div(length, depth)
            else:
                counted["ff"] += length


def _count_luts(packing: Packing, tallies: Tallies) -> None:
    net, family = packing.network, packing.family
    chain = {net.args[node]: node for node in packing.inputs if packing.kind[node] in CHAIN_KINDS}
    in_chain = {args[3] >> 1 for args in chain} if family.chain_takes_logic else set()
    for node, leaves in packing.luts.items():
        size = "chain_lut" if node in in_chain and len(leaves) == 2 else f"lut{max(2, len(leaves))}"
        tallies[net.cell[node].block].lut[size] += 1
    for node in packing.inverters:
        tallies[net.cell[node].block].lut["inverter"] += 1
    if not family.chain_takes_logic:
        for args, node in chain.items():
            tallies[net.cell[node].block].lut.add(chain_bit=1, chain=int(args[2] < 2))


def _count_squeezed(packing: Packing, tallies: Tallies) -> None:
    """Yosys' mapper spends LUTs to shorten deep paths: it copies logic, and joins LUTs into wider ones."""
    luts = packing.luts
    order = sorted(luts)
    before: dict[int, int] = {}
    cones: dict[int, set[int]] = {}  # what each depends on, back to a register or a carry chain; cut off if too many
    for node in order:
        depth, cone = 0, set()
        for leaf in luts[node]:
            if leaf not in before:
                cone.add(leaf)
                continue
            if before[leaf] > depth:
                depth = before[leaf]
            if len(cone) <= _WIDEST_LUT:
                cone |= cones[leaf]
        before[node] = depth + 1
        cones[node] = cone if len(cone) <= _WIDEST_LUT else _TOO_WIDE
    after, readers = dict.fromkeys(order, 0), dict.fromkeys(order, 0)
    for node in reversed(order):
        following = after[node] + 1
        for leaf in luts[node]:
            if leaf in after:
                readers[leaf] += 1
                if following > after[leaf]:
                    after[leaf] = following
    cells = packing.network.cell
    for block, run in groupby(order, lambda node: cells[node].block):
        stacked = deep = copied = joined = 0
        for node in run:
            path = before[node] + after[node]
            if path >= _DEEP:
                deep += 1
                copied += readers[node] > 1
            if before[node] > 1:
                stacked += 1
                joined += path >= _DEEP - 1 and cones[node] is not _TOO_WIDE
        tallies[block].lut.add(stacked=stacked, deep=deep, copied=copied, joined=joined)
