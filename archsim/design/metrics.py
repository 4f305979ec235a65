"""Reads `metrics:`, the user's own measures of picture quality."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from archsim import limits
from archsim.design.model import Metric
from archsim.errors import ArchsimError, Location
from archsim.results.figures.registry import QUALITY_KEYS
from archsim.syntax import fields
from archsim.syntax.document import Table
from archsim.syntax.values import Scope


def read_metrics(table: Table, scope: Scope, find: Callable[[str, Location], Any]) -> tuple[Metric, ...]:
    """`find` gives an imported function by its name."""
    metrics: list[Metric] = []
    for name, node in table.present():
        where = table.place(name)
        fields.check_name(name, where, "a metric")
        if name in QUALITY_KEYS:
            raise ArchsimError(f"quality.{name} is built in", where, f"rename the metric, as in my_{name}")
        if len(metrics) == limits.METRICS:
            raise ArchsimError(f"more metrics than the limit of {limits.METRICS}", where, "remove some")
        named = fields.WORD.read(node, scope, name)
        function = find(named, node.where)
        with suppress(ValueError):  # a compiled function may have no signature to check
            try:
                inspect.signature(function).bind(None, None)
            except TypeError:
                message = f"'{named}' cannot be called with an output frame and its reference"
                raise ArchsimError(message, node.where, f"define it as {named}(output, reference)") from None
        metrics.append(Metric(name, function, node.where))
    return tuple(metrics)
