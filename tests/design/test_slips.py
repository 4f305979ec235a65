"""Whatever is typed into a design, the answer is a graph or an error with a fix: never a traceback."""

import re

from designing import write
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from archsim import ArchsimError
from archsim.design import elaborate, load_design, shipped_designs

TOKENS = [re.findall(r"[\w$.-]+|\s+|.", path.read_text("utf-8")) for path in shipped_designs().values()]
ODD = [
    "",
    "0",
    "-1",
    "1e9",
    "0.5",
    "[]",
    "{}",
    "[[1]]",
    "{a: 1}",
    "null",
    "true",
    "$",
    "0x0",
    "'",
    "in",
    "a.b.c",
    "2 us",
]


@st.composite
def slips(draw):
    tokens = list(draw(st.sampled_from(TOKENS)))
    places = [index for index, token in enumerate(tokens) if token.strip()]
    for place in draw(st.lists(st.sampled_from(places), min_size=1, max_size=2)):
        tokens[place] = draw(st.sampled_from(ODD) | st.sampled_from(tokens))
    return "".join(tokens)


@settings(max_examples=150, suppress_health_check=list(HealthCheck))
@given(slips())
def test_a_slip_anywhere_is_an_error_with_a_place(tmp_path, text):
    try:
        design = load_design(write(tmp_path, text))
        assert elaborate(design).sinks or design.masters
    except ArchsimError as error:
        assert error.where.line and error.fix
        assert " raised " not in error.message
