"""The rules that keep one description behind every answer."""

import ast
from pathlib import Path

import pytest

from archsim.design import shipped_designs

ROOT = Path(__file__).resolve().parents[1]
BACK_ENDS = ("pixels", "timing", "cost", "rtl")


def nodes(folder):
    return [node for path in folder.rglob("*.py") for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))]


def imports(folder):
    found = {node.module for node in nodes(folder) if isinstance(node, ast.ImportFrom) and not node.level}
    found |= {alias.name for node in nodes(folder) if isinstance(node, ast.Import) for alias in node.names}
    return {name.split(".")[1] for name in found if name.startswith("archsim.")}


@pytest.mark.parametrize("package", [*BACK_ENDS, "compile", "lang"])
def test_no_stage_imports_another_back_end_or_the_blocks(package):
    used = imports(ROOT / "archsim" / package)
    assert "errors" in used
    assert not used & ({*BACK_ENDS, "blocks", "designs", "commands"} - {package})


@pytest.mark.parametrize("package", [*BACK_ENDS, "compile"])
def test_no_back_end_names_a_design(package):
    texts = {node.value for node in nodes(ROOT / "archsim" / package) if isinstance(node, ast.Constant)}
    assert not texts & set(shipped_designs())


def test_stock_blocks_use_the_public_api_alone():
    assert imports(ROOT / "blocks") == set()
