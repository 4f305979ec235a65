"""Puts the nodes in the order in which values flow, and gives each its clock and its clocks a step."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from archsim.compile.crossings import Crossings, Entry
from archsim.compile.rates import is_endpoint_clock, type_of
from archsim.compile.roles import is_tap
from archsim.frozen import record
from archsim.ir.graph import Node
from archsim.ir.types import CORE_CLOCK, PIXEL_CLOCK


class Domain(NamedTuple):
    """Between two of these a value passes through a FIFO."""

    clock: str
    interval: int = 1


@record
class Flow:
    """The nodes that have a place in an island, in dependency order. Taps and local values have none."""

    order: Sequence[Node]
    producers: Mapping[Node, Sequence[Node]]  # what each needs in its own island
    feeds: Mapping[Node, Sequence[Node]]  # the exports of the same picture that an entering node waits for


def flow_of(crossings: Crossings) -> Flow:
    placed = [node for node in crossings.live if not is_tap(node) and node not in crossings.local]
    producers = {node: crossings.producers(node) for node in (*placed, *crossings.exports)}
    feeds: dict[Node, Sequence[Node]] = dict.fromkeys(producers, ())
    feeds.update((node, entry.awaited) for node, entry in crossings.entry_of.items())
    order: dict[Node, None] = {}
    arcs = 1 + sum(len(producers[node]) + len(feeds[node]) for node in producers)
    for root in producers:
        pending = [root]
        while pending:
            node = pending[-1]
            missing = [arg for arg in (*producers[node], *feeds[node]) if arg not in order]
            pending += missing
            assert len(pending) <= arcs, f"'{node.block}' waits for its own values"
            if not missing:
                order[pending.pop()] = None
    return Flow(list(order), producers, feeds)


def _mapped(node: Node) -> Domain:
    rate = type_of(node).rate
    return Domain(rate.clock, rate.interval)


def domains_of(crossings: Crossings, flow: Flow, first_user_reads: bool) -> dict[Node, Domain]:
    """Logic runs in its block's domain, an entry in that of a user, and an export in that of its last value."""
    mapping, entry_of = crossings.mapping, crossings.entry_of
    domains: dict[Node, Domain] = {}
    users: dict[Entry, list[Domain]] = {entry: [] for entry in crossings.entries}
    for node in flow.order:
        if node.rate and node not in entry_of:
            domains[node] = _mapped(node)
            for arg in flow.producers[node]:
                if arg in entry_of:
                    users[entry_of[arg]].append(domains[node])

    def written_in(export: Node) -> Domain | None:
        """None for an entry's values that come round a loop, whose domain is not chosen yet."""
        return domains.get(flow.producers[export][-1]) if flow.producers[export] else Domain(CORE_CLOCK)

    for entry, wanted in users.items():
        mapped, own = [mapping.clock_of(owner) for owner in entry.owners], _mapped(entry.nodes[0])
        writer: str | None
        if entry.is_source:
            source = crossings.graph.sources[entry.block]
            can_wait = mapping.is_paced(entry.block) or source.process or source.in_memory
            stated, writer = None, mapped[0] or (CORE_CLOCK if can_wait else PIXEL_CLOCK)
        elif entry.gather:
            stated, writer = None, own.clock
        else:
            written = written_in(entry.exports[0])
            stated, writer = next(filter(None, mapped), None), written.clock if written else None
        # A gearbox beside a source or sink runs on its clock, as it has to keep up with each of its beats.
        if beside := next((each for each in (own, *wanted) if is_endpoint_clock(each.clock)), None):
            domains.update(dict.fromkeys(entry.nodes, beside))
            continue
        # A user on the writer's clock saves a crossing. Failing that, the fastest empties the FIFO soonest.
        candidates = {each.clock for each in (wanted[:1] if first_user_reads else wanted)} or {CORE_CLOCK}
        clock = stated or (writer if writer and writer in candidates else mapping.fastest(frozenset(candidates)))
        intervals = [each.interval for each in wanted if each.clock == clock] or [1]
        interval = own.interval if own.interval in intervals else intervals[0]
        domains.update(dict.fromkeys(entry.nodes, Domain(clock, interval)))
    for export in crossings.exports:
        domains[export] = written_in(export) or Domain(CORE_CLOCK)
    for entry in crossings.entries:  # coordinates that need no pixels are made beside their cache
        if entry.gather and not flow.producers[entry.exports[1]]:
            domains[entry.exports[1]] = _mapped(entry.nodes[0])
    return domains
