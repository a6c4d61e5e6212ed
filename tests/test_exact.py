import random
from fractions import Fraction

from graphbounds.exact import float_above, float_below, text_above, text_below


def test_floats_and_their_printed_forms_round_outward():
    rng = random.Random(0)
    for _ in range(2000):
        value = Fraction(rng.randint(0, 10 ** rng.randint(1, 30)), rng.choice([1, 3, 10, 2**40, 10**25]))
        below, above = float_below(value), float_above(value)
        assert max(Fraction(below), Fraction(repr(below))) <= value <= min(Fraction(above), Fraction(repr(above)))
        assert Fraction(text_below(value)) <= value <= Fraction(text_above(value))


def test_text():
    assert (text_below(9.9999999), text_above(10.0000001), text_above(10.0)) == ("9.99999", "10.0001", "10")
    assert text_above(10**30 + 1) == str(10**30 + 1)
