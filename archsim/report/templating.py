"""The HTML templates, which escape all text that they are given."""

from __future__ import annotations

import re
from importlib import resources
from typing import get_args

import jinja2
from markupsafe import Markup, escape

from archsim.report.faults import TOO_SLOW
from archsim.results.figures.figure import Basis


def template(name: str) -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("archsim.report"),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.globals.update(bases=get_args(Basis), asset=_asset, slow=TOO_SLOW)
    environment.filters["with_code"] = _with_code
    return environment.get_template(name)


def _asset(name: str) -> Markup:
    return Markup(resources.files("archsim.report").joinpath("templates", name).read_text(encoding="utf-8"))


def _with_code(text: str) -> Markup:
    """A message, with what it has in backticks set as code."""
    return Markup(re.sub("`([^`]+)`", r"<code>\1</code>", str(escape(text))))
