"""Every back end handles every primitive, cell and component."""

import dataclasses
import importlib
import inspect
import pkgutil

import pytest

import archsim
from archsim.handlers import Handlers, kinds_of
from archsim.hw.cell_ops import CellOp
from archsim.hw.components import Component
from archsim.ir.primitives import Pointwise, Primitive


def all_tables():
    tables = {}
    for module in pkgutil.walk_packages(archsim.__path__, "archsim."):
        if not module.name.endswith(("__main__", ".translate", ".fitting", ".cluster")):  # these import optional tools
            for name, value in vars(importlib.import_module(module.name)).items():
                if isinstance(value, Handlers):
                    tables.setdefault(value, f"{module.name}.{name}")
    return {name: table for table, name in tables.items()}


TABLES = all_tables()


@pytest.mark.parametrize("name", TABLES)
def test_no_table_has_a_gap(name):
    assert kinds_of(TABLES[name].family)
    assert TABLES[name].missing() == []


@pytest.mark.parametrize(
    ("family", "packages"),
    [
        (Primitive, {"pixels", "compile"}),
        (CellOp, {"compile", "cost", "rtl", "hw", "power"}),
        (Component, {"timing", "cost", "rtl", "hw", "power"}),
    ],
)
def test_each_back_end_has_a_table_for_the_whole_family(family, packages):
    assert {name.split(".")[1] for name, table in TABLES.items() if table.family is family} >= packages


@pytest.mark.parametrize("kind", [*kinds_of(Primitive), *kinds_of(CellOp), *kinds_of(Component)])
def test_each_kind_is_complete_and_frozen(kind):
    assert not [name for name, member in inspect.getmembers(kind) if getattr(member, "__isabstractmethod__", False)]
    with pytest.raises(dataclasses.FrozenInstanceError):
        object.__new__(kind).anything = 1
    own_fields = [name for name, hint in vars(kind).get("__annotations__", {}).items() if "ClassVar" not in hint]
    assert set(own_fields) <= {field.name for field in dataclasses.fields(kind)}, "it lacks @record"


def test_a_new_kind_is_a_gap_and_is_never_given_another_s_handler():
    table = Handlers("a test", Primitive)
    table.add("for all pointwise kinds", Pointwise)
    assert set(table.missing()) == set(kinds_of(Primitive)) - set(kinds_of(Pointwise))

    class Histogram(Primitive):
        pass

    for each in (table, *(each for each in TABLES.values() if each.family is Primitive)):
        with pytest.raises(NotImplementedError, match="Histogram has no handler"):
            each[Histogram()]


def test_a_table_takes_no_default_and_no_second_handler():
    table = Handlers("a test", Primitive)
    with pytest.raises(TypeError, match="not one kind"):
        table.add("default", Primitive)
    table.add("first", Pointwise)
    with pytest.raises(TypeError, match="two handlers"):
        table.add("second", Pointwise)
