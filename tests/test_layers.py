"""The rules that keep one description behind every answer, and the packages in order."""

import ast
import graphlib
from collections import defaultdict
from pathlib import Path

import pytest

from archsim.design import known_blocks, shipped_designs

ROOT = Path(__file__).resolve().parents[1]
BACK_ENDS = ("pixels", "timing", "cost", "rtl")
# A package imports only from the rows above its own. Those of one row do not import one another.
LAYERS = [
    ("errors", "version", "integers", "limits", "digest", "dumping", "frozen", "handlers", "reachability", "data"),
    ("storage", "recent"),
    ("native", "syntax"),
    ("ip",),
    ("video", "platform", "ir"),
    ("lang", "results", "processes"),
    ("design",),
    ("hw",),
    ("compile", *BACK_ENDS),
    ("power", "gatelevel"),
    ("commands",),
    ("sweeps", "calibration"),
    ("report",),
    ("",),  # archsim itself, which holds the public names
    ("cli",),
    ("__main__",),
]
ROW = {package: row for row, packages in enumerate(LAYERS) for package in packages}


def module_name(path):
    return ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")


TREES = {module_name(path): ast.parse(path.read_text(encoding="utf-8")) for path in (ROOT / "archsim").rglob("*.py")}


def package_of(module):
    return [*module.split("."), ""][1]


def imports(tree):
    """The modules of archsim that it imports anywhere: at the top, in a function or under TYPE_CHECKING."""
    found = set()
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom) and not node.level:
            names = (f"{node.module}.{alias.name}" for alias in node.names)
            found |= {name if name in TREES else node.module for name in names}
    return {name for name in found if name.partition(".")[0] == "archsim"}


def upward_imports(module, tree):
    own = package_of(module)
    return sorted(name for name in imports(tree) if package_of(name) != own and ROW[package_of(name)] >= ROW[own])


def test_imports_point_one_way():
    assert {package_of(module) for module in TREES} == set(ROW)
    assert {module: found for module, tree in TREES.items() if (found := upward_imports(module, tree))} == {}
    relative = [m for m, tree in TREES.items() for n in ast.walk(tree) if isinstance(n, ast.ImportFrom) and n.level]
    assert relative == []


@pytest.mark.parametrize(
    "code",
    [
        "if TYPE_CHECKING:\n    from archsim.design.model import Design",
        "def late():\n    import archsim.design.model",
        "from archsim import design",
    ],
)
def test_hidden_imports_count_too(code):
    assert upward_imports("archsim.ir.graph", ast.parse(code))


def test_no_modules_import_each_other():
    needs = {module: imports(tree) for module, tree in TREES.items()}
    assert len(list(graphlib.TopologicalSorter(needs).static_order())) >= len(TREES)  # a cycle raises, with its path


def test_no_class_name_is_used_twice():
    homes = defaultdict(list)
    for module, tree in TREES.items():
        for node in tree.body:
            if isinstance(node, ast.ClassDef):
                homes[node.name].append(module)
    assert {name: modules for name, modules in homes.items() if len(modules) > 1} == {}


def names_in(tree, names):
    """Those of `names` that it has as a whole string."""
    return {node.value for node in ast.walk(tree) if isinstance(node, ast.Constant) and node.value in names}


@pytest.mark.parametrize("package", [*BACK_ENDS, "power", "compile", "hw", "ir"])
def test_no_back_end_names_a_design_or_a_block(package):
    everyday_words = {"constant", "register"}  # here a border rule, and a row of the delay table
    names = {*shipped_designs(), *known_blocks()} - everyday_words
    found = {module: names_in(tree, names) for module, tree in TREES.items() if package_of(module) == package}
    assert found and {module: named for module, named in found.items() if named} == {}


def test_stock_blocks_use_the_public_api_alone():
    manual = (ROOT / "docs" / "writing-blocks.md").read_text(encoding="utf-8")
    classes = ("Stream", "Window", "Video", "Bundle", "Context", "Feedback", "Format")
    members = set()
    for node in (n for tree in TREES.values() for n in tree.body if isinstance(n, ast.ClassDef) and n.name in classes):
        members |= {each.name for each in node.body if isinstance(each, ast.FunctionDef)}
        members |= {each.target.id for each in node.body if isinstance(each, ast.AnnAssign)}
        members |= {n.attr for n in ast.walk(node) if isinstance(n, ast.Attribute) and isinstance(n.ctx, ast.Store)}
    trees = [ast.parse(path.read_text(encoding="utf-8")) for path in (ROOT / "blocks").rglob("*.py")]
    assert {name for tree in trees for name in imports(tree)} == {"archsim"}
    used = {node.attr for tree in trees for node in ast.walk(tree) if isinstance(node, ast.Attribute)} & members
    assert len(used) > 20
    assert {name for name in used if f".{name}" not in manual and f"`{name}" not in manual} == set()
