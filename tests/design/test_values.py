"""Units and expressions."""

from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from archsim import ArchsimError
from archsim.errors import Location
from archsim.syntax.document import Text
from archsim.syntax.units import Dimension, Quantity, parse_quantity
from archsim.syntax.values import value_of

HERE = Location("design.yaml", 7)
SCOPE = {"n": Fraction(10), "method": "os-awah", "size": "3x3", "clock": parse_quantity("100 MHz"), "on": True}


def value(text):
    return value_of(Text(text, HERE), SCOPE, calculate=True)


@pytest.mark.parametrize(
    ("texts", "amount", "dimension"),
    [
        (["148.5 MHz", "148.5mhz", "148500kHz", "0.1485 GHz", "148.5e6 Hz"], 148_500_000, Dimension.FREQUENCY),
        (["2 us", "2\u00b5s", "2000 ns", "2e-6 s"], Fraction(2, 10**6), Dimension.TIME),
        (["4 KiB", "4 KB", "4096B", "0x1000 B", "4_096 bytes"], 4096, Dimension.BYTES),
        (["340 MB/s", "0.34GB/s", "2720 Mbit/s"], 340_000_000, Dimension.BANDWIDTH),
    ],
)
def test_spellings_of_one_quantity(texts, amount, dimension):
    assert {parse_quantity(text) for text in texts} == {Quantity(amount, dimension)}


def test_numbers_are_decimal_unless_marked():
    texts = ["010", "0x8", "60:1", "30000:1001", "148.5e6", "-.5"]
    assert [parse_quantity(text) for text in texts] == [10, 8, 60, Fraction(30000, 1001), 148_500_000, Fraction(-1, 2)]


@pytest.mark.parametrize("text", ["4:2:2", "3X3", "off", "340 Mb/s", "1/0", "nan", "inf", "1e999", "1,5", ""])
def test_other_text_is_no_number(text):
    assert parse_quantity(text) is None


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("3 * $n - 2 ** 3 ** 2 // 100", 25),
        ("-2 ** 2", -4),
        ("${n} % 4", 2),
        ("round(2.5) + floor(-0.5) + max(1, $n, 3)", 12),
        ("0 < $n <= 9", False),
        ("$method == os-awah and not $size != 3X3", True),
        ("$method not in [wm7, 'os-awah']", False),
        ("1x7 if $n > 10 else 3x3 if $on else 5x5", "3x3"),
        ("$on == off or $clock > 99 MHz", True),
        ("$clock * 1.5 / 50 MHz", 3),
        ("50% * $n", 5),
        ("$n == 10 or 1 / 0", True),
    ],
)
def test_expression(text, expected):
    assert value(text) == expected


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("$nn + 1", "did you mean 'n'"),
        ("$n / 0", "divides by zero"),
        ("$clock + 1", "units"),
        ("$n = 1", "'=='"),
        ("($n", "')' is missing"),
        ("$n * sigma", "written with a $"),
        ("open($n)", "no function"),
        ("$n ** 99 ** 99", "bits"),
        ("(" * 60 + "$n" + ")" * 60, "limit of 40"),
        ("$n" + " + 1" * 400, "longer than 1,000"),
    ],
    ids=lambda text: text[:20],
)
def test_a_bad_expression_names_its_line_and_cause(text, words):
    with pytest.raises(ArchsimError) as caught:
        value(text)
    assert words in str(caught.value)
    assert caught.value.where == HERE


PIECES = "$n $method $clock $on $ ( ) [ ] , + - * / // % ** < == in not and or if else 0 1 .5 1e99 2MHz 3ns 3x3 min '"


@settings(max_examples=400)
@given(st.lists(st.sampled_from(PIECES.split()), max_size=9).map(" ".join) | st.text(max_size=20))
def test_any_text_gives_a_value_or_a_placed_error(text):
    try:
        assert isinstance(value(text), Fraction | Quantity | str | bool | tuple)
    except ArchsimError as error:
        assert error.where == HERE and error.fix


@settings(max_examples=200)
@given(st.text("0123456789.eEx_-+:/ kMHzBs%", max_size=12))
def test_a_quantity_survives_being_shown(text):
    if isinstance(quantity := parse_quantity(text), Quantity):
        again = parse_quantity(str(quantity))
        assert again.dimension is quantity.dimension
        assert float(again.amount) == pytest.approx(float(quantity.amount))


def _joined(left, op, right):
    return f"({left[0]} {op} {right[0]})", {"+": left[1] + right[1], "-": left[1] - right[1], "*": left[1] * right[1]}[
        op
    ]


@given(
    st.recursive(
        st.integers(-99, 99).map(lambda number: (str(number), number)) | st.just(("$n", 10)),
        lambda inner: st.builds(_joined, inner, st.sampled_from("+-*"), inner),
        max_leaves=12,
    )
)
def test_arithmetic_is_python_s(case):
    assert value(case[0]) == case[1]
