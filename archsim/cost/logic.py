"""Tallies an island's logic by block."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from itertools import islice
from typing import Any

from archsim.cost.library import line_tally
from archsim.cost.multipliers import product_tally, used_bits
from archsim.cost.network import CHAIN_KINDS, GATE_KINDS
from archsim.cost.packing import Packing
from archsim.cost.roms import rom_tally
from archsim.cost.tally import GATES_IN_A_FLIP_FLOP, Tally
from archsim.handlers import Handlers
from archsim.hw import cell_ops as c
from archsim.integers import ceil_div

Tallies = dict[str, Tally]
_SHORTEST_SHIFT_REGISTER = 3
_DEEP = 4  # LUTs in a row
_WIDEST_LUT = 8  # inputs, with the multiplexers that join a slice's LUTs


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
    users = net.users({}) if net.rewired else packing.users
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
            variables = sum(bit > 1 for bit in args[:3])
            full = "compare_carry" if isinstance(cell.op, c.LessComparator) else "carry"
            tally.gates[full if variables == 3 else "half_carry"] += variables > 1
        elif kind == "ff":
            tally.counted["gates"] += GATES_IN_A_FLIP_FLOP
            tally.gates.update(enable=int(args[1] > 1), reset=args[2])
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


@HARD_BLOCK_COSTS.handles(c.Declared)
def _declared(op: c.Declared, packing: Packing, node: int, users: Sequence[int]) -> Tally:
    return Tally(Counter(dict(op.cost)))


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
            tallies[net.cell[node].block].lut.update(chain_bit=1, chain=int(args[2] < 2))


def _count_squeezed(packing: Packing, tallies: Tallies) -> None:
    """Yosys' mapper spends LUTs to shorten deep paths: it copies logic, and joins LUTs into wider ones."""
    luts = packing.luts
    order = sorted(luts)
    before: dict[int, int] = {}
    cones: dict[int, set[int]] = {}  # what each depends on, back to a register or a carry chain; cut off if too many
    for node in order:
        before[node] = 1 + max(before.get(leaf, 0) for leaf in luts[node])
        cone = set().union(*(cones.get(leaf, (leaf,)) for leaf in luts[node]))
        cones[node] = set(islice(cone, _WIDEST_LUT + 1))
    after = dict.fromkeys(order, 0)
    for node in reversed(order):
        for leaf in luts[node]:
            if leaf in luts:
                after[leaf] = max(after[leaf], after[node] + 1)
    readers = Counter(leaf for leaves in luts.values() for leaf in leaves)
    for node in order:
        features, path = tallies[packing.network.cell[node].block].lut, before[node] + after[node]
        features["stacked"] += before[node] > 1
        features["deep"] += path >= _DEEP
        features["copied"] += path >= _DEEP and readers[node] > 1
        features["joined"] += path >= _DEEP - 1 and before[node] > 1 and len(cones[node]) <= _WIDEST_LUT
