"""What is generated from the signatures and key tables."""

import json
import re
from pathlib import Path

import jsonschema
import pytest
import yaml

from archsim.design import known_blocks, shipped_designs
from archsim.design.authoring.describe import describe
from archsim.design.authoring.reference import generated_pages
from archsim.design.authoring.schema import json_schema
from archsim.design.authoring.templates import template

ROOT = Path(__file__).resolve().parents[2]


@pytest.fixture(scope="module")
def validator():
    jsonschema.Draft7Validator.check_schema(schema := json.loads(json.dumps(json_schema())))
    return jsonschema.Draft7Validator(schema)


def test_the_committed_pages_are_current():
    stale = [name for name, text in generated_pages().items() if (ROOT / "docs" / name).read_text("utf-8") != text]
    assert not stale, "run: python -m archsim.design.authoring.reference docs"


@pytest.mark.parametrize("name", shipped_designs())
def test_the_schema_takes_a_shipped_design(validator, name):
    validator.validate(yaml.safe_load(shipped_designs()[name].read_text("utf-8")))


@pytest.mark.parametrize(
    ("old", "new"), [("clocks", "clock"), ("burst", "brust"), ("weight", "wieght"), ("format: y8", "range: half")]
)
def test_the_schema_catches_a_slip(validator, old, new):
    text = template("design", "plain")["plain.yaml"]
    assert validator.is_valid(yaml.safe_load(text))
    assert not validator.is_valid(yaml.safe_load(text.replace(old, new)))


def test_every_stock_block_is_known_and_uses_only_the_public_api():
    code = "\n".join(path.read_text("utf-8") for path in (ROOT / "blocks").rglob("*.py"))
    assert sorted(re.findall(r"^@block.*\ndef (\w+)", code, re.MULTILINE)) == sorted(known_blocks())
    assert not re.findall(r"(?:from|import) archsim\.\w+", code)


def test_describe():
    assert describe("joint-nr")["params"]["temporal_window"]["choices"] == ["1x8", "3x3"]
    box = describe("box")
    assert (box["params"]["size"]["default"], box["ports"]["in"]["type"], box["outputs"]) == (
        "3x3",
        "Stream",
        {"out": "Stream"},
    )
    assert json.dumps([describe(name) for name in (*known_blocks(), *shipped_designs())], allow_nan=False)
