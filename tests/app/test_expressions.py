"""The language of calculated points."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from scada.bus.readings import Quality
from scada.calculated.evaluation import Evaluator, Operand
from scada.calculated.expression import BadExpression, parse, respelt

INPUTS = {
    "a": Operand(6.0, Quality.GOOD, 900, 5000),
    "ch1.temp": Operand(44.0, Quality.GOOD, 950, 3000),
    "ch-2.1st": Operand(2.0, Quality.GOOD),
    "in": Operand(3.0, Quality.GOOD),
    "old": Operand(10.0, Quality.STALE, reason="old is stale."),
    "broken": Operand(0.0, Quality.BAD, reason="broken is bad."),
    "unread": Operand(math.nan, Quality.UNKNOWN, reason="unread is unknown."),
}


def result(text):
    expression = parse(text)
    return Evaluator().result(expression, [INPUTS.get(name, INPUTS["a"]) for name in expression.inputs], 1000)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("ch1.temp-a*2", 32),
        ("-2^2 + 2**3", 4),
        ("{ch-2.1st} * in", 6),
        ("1e3 + .5 + 007", 1007.5),
        ("a \u00d7 2 \u00f7 4 \u2212 1", 2),
        ("a % 4\n + 1", 3),
        ("1 < a <= 6 AND NOT(false) and a <> 5", 1),
        ("1 if a == 5 else 2", 2),
        ("SUM(a, 1, 2) + avg(1, 2) + min(a, 2) + max(a, 2)", 18.5),
        ("round(2.5) + round(-0.125, 2) + round(1250, -2)", 1302.87),
        ("clamp(a, 0, 5) + floor(1.9) + ceil(1.1) + abs(-1) + sqrt(16)", 13),
        ("ln(exp(2)) + log10(100) + cos(pi) + sin(0) + tan(0)", 3),
        ("bit(a, 0) + 10 * bit(a, 1) + 100 * bit(-1, 15)", 110),
        ("a if true else unread", 6),
        ("false and broken", 0),
        ("good(a) + good(old) + good(unread) + good(1 / 0)", 1),
        ("first_good(broken, unread, old, a / 0, a)", 6),
    ],
)
def test_a_good_result(text, value):
    assert result(text)[:2] == (pytest.approx(value), Quality.GOOD)


@pytest.mark.parametrize(
    ("text", "quality", "reason"),
    [
        ("a / (a - 6)", Quality.BAD, "Division by zero."),
        ("a % 0", Quality.BAD, "Division by zero."),
        ("sqrt(-a)", Quality.BAD, "The square root of a negative number."),
        ("ln(0)", Quality.BAD, "The logarithm of a number that is not above 0."),
        ("(-8)^0.5", Quality.BAD, "A power with no real result."),
        ("9^9^9^9", Quality.BAD, "The result is too large."),
        ("floor(1e308)^floor(1e308)", Quality.BAD, "The result is too large."),
        ("1 / (1e308 * 10)", Quality.BAD, "The result is too large."),
        ("a + old", Quality.STALE, "old is stale."),
        ("old + broken", Quality.BAD, "broken is bad."),
        ("a / broken", Quality.BAD, "broken is bad."),
        ("1 if broken else 2", Quality.BAD, "broken is bad."),
        ("a + unread", Quality.UNKNOWN, "unread is unknown."),
        ("first_good(old, broken)", Quality.BAD, "broken is bad."),
    ],
)
def test_a_result_that_is_not_good_says_why(text, quality, reason):
    assert (result(text).quality, result(text).reason) == (quality, reason)


def test_a_result_is_as_new_as_its_newest_input_and_lasts_as_long_as_the_first_to_run_out():
    assert result("a + ch1.temp")[2:4] == (950, 3000)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("a +", "ends too soon"),
        (" ", "ends too soon"),
        ("(a + 1", "brackets"),
        ("a b", "near '"),
        ("a = 1", "Compare with =="),
        ("a if a", "needs an else"),
        ("1,5 * a", "decimals with a point"),
        ("2(a)", "operator is missing"),
        ("1st.temp", "braces"),
        ("sqr(a)", "Did you mean 'sqrt'"),
        ("round()", "takes 1 or 2 values, not 0"),
        ("max(*a)", "takes 2 or more"),
        ("abs(*a)", "out of place"),
        ("a == 'On'", "no text"),
        ("a[0]", "not understood"),
        ("a.real()", "no function"),
        ("1e999", "too large"),
        ("-" * 1900 + "1", "deep"),
        ("(" * 900 + "1" + ")" * 900, "deep"),
        ("+".join("a" * 900), "deep"),
        ("1" * 2001, "2,000 characters"),
    ],
    ids=lambda text: text[:20],
)
def test_a_mistake_is_named(text, words):
    with pytest.raises(BadExpression, match=words):
        parse(text)


PIECES = [*"+-*/%^(),<{}.", "**", "==", " if ", " else ", " not ", " or ", "a", "unread", "0", "1e308", "2.5"]


@given(
    st.lists(st.sampled_from([*PIECES, "round(", "bit(", "good(", "sum(", "exp("]), max_size=9).map("".join) | st.text()
)
def test_any_text_is_refused_or_gives_a_finite_number_or_a_reason(text):
    try:
        found = result(text)
    except BadExpression:
        return
    assert math.isfinite(found.value) or (found.quality is not Quality.GOOD and found.reason)


def test_respelling_touches_only_whole_references():
    assert respelt("a+ab + max( {a},a.b)", {"a": "x-1", "ab": "c"}) == "{x-1}+c + max( {x-1},a.b)"
