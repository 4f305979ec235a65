"""The stepper's state is documented, and only the kernel changes it."""

import inspect
import re
from dataclasses import fields
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from designing import chain
from timing.designs import shipped
from timing.systems import random_system

import archsim.timing
from archsim.timing.engine import run_netlist
from archsim.timing.kernel.state import RECORDS
from archsim.timing.setup import Setup


@pytest.mark.parametrize("record", RECORDS)
def test_every_field_has_a_comment(record):
    commented = re.findall(r"^    (\w+): .*  # \S", inspect.getsource(record), re.MULTILINE)
    assert commented == [field.name for field in fields(record)]


@pytest.mark.parametrize("record", RECORDS)
def test_no_field_is_hidden_by_an_attribute_of_a_numpy_row(record):
    assert not {field.name for field in fields(record)} & set(dir(np.record))


def test_the_state_that_the_kernel_hands_out_cannot_be_written():
    netlist = next(system for system in map(random_system, range(99)) if system.stores and system.masters)
    state = run_netlist(netlist, Setup({"camera": 2, "display": 2}, 2, 1 / netlist.mode.rate)).state
    for table in state:
        with pytest.raises(ValueError, match="read-only"):
            table[:] = 0
    with pytest.raises(ValueError, match="read-only"):
        state.processes[0].limit = 0


def test_nothing_outside_the_kernel_reaches_for_a_writable_state():
    timing = Path(archsim.timing.__file__).parent
    ways_in = re.compile(r"new_state\(|stepper\._|\.writeable\b|kernel\.machine\b")
    users = {path.parent for path in timing.rglob("*.py") if ways_in.search(path.read_text(encoding="utf-8"))}
    assert users == {timing / "kernel"}


def test_a_run_with_no_memory_can_stop_early(tmp_path):
    netlist = shipped(chain(tmp_path, top="video: 64x48p60"))
    period = 1 / netlist.mode.rate
    setup = Setup({"camera": 100, "display": 100}, 100, period, stop=Fraction(5, 2) * period)
    assert len(run_netlist(netlist, setup).picture_edges(netlist.sources[0])) == 3
