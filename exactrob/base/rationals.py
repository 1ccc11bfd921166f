"""Exact numbers from text and back, and floats that are rounded outward."""

from __future__ import annotations

import math
import numbers
import re
from decimal import MAX_EMAX, MIN_EMIN, ROUND_HALF_EVEN, Context, Decimal
from fractions import Fraction
from typing import NamedTuple, cast

from exactrob.base import limits
from exactrob.base.errors import InputError

Number = int | float | str | Fraction | Decimal

_DECIMAL = re.compile(r"([+-]?)(?=\.?[0-9])([0-9]*)(?:\.([0-9]*))?(?:[eE]([+-]?[0-9]+))?")
MINUS_SIGNS = str.maketrans("−–—‐‑﹣－", "-------")
DECIMAL_COMMA = re.compile(r"[+-]?[0-9]+,[0-9]+(?:[eE][+-]?[0-9]+)?")
THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
LARGEST = 10**limits.DIGITS
_TOO_LONG = f"a number has more than {limits.DIGITS:,} digits, which is the limit"
# Below this Python's own conversions are quick, and safe from its 4,300-digit limit.
_SMALL_BITS = 12_000


def rational(value: Number) -> Fraction:
    """Read `6`, `.5`, `0,5`, `1e-3` or `2/3` exactly. A float means its shortest decimal: 0.1 is 1/10."""
    if isinstance(value, numbers.Rational) and not isinstance(value, bool):
        return Fraction(int(value.numerator), int(value.denominator))
    number = _read(str(value).strip().translate(MINUS_SIGNS))
    # The limit is on lowest terms, so that whatever is read can be written and read again.
    if max(abs(number.numerator), number.denominator) > LARGEST:
        raise InputError(_TOO_LONG)
    return number


def _read(text: str) -> Fraction:
    if len(text) > 2 * limits.DIGITS + 20:
        raise InputError(_TOO_LONG)
    if DECIMAL_COMMA.fullmatch(text):
        if THOUSANDS.fullmatch(text):
            readings = f"{text.replace(',', '.')} or {text.replace(',', '')}"
            raise InputError(f"the comma in '{text}' can be read in two ways; write {readings}")
        text = text.replace(",", ".")
    top, slash, bottom = text.partition("/")
    if not slash:
        return _decimal(top, text)
    denominator = _decimal(bottom, text)
    if denominator == 0:
        raise InputError(f"'{text}' divides by zero")
    return _decimal(top, text) / denominator


def _decimal(part: str, text: str) -> Fraction:
    match = _DECIMAL.fullmatch(part.strip())
    if not match:
        hint = "use a decimal point, not a comma" if "," in text else "write it like 6, 0.1, 1e-3 or 2/3"
        raise InputError(f"'{text}' is not a number; {hint}")
    sign, whole, decimals, exponent = match.groups("")
    if abs(int(exponent or 0)) > limits.EXPONENT:
        raise InputError(f"the exponent of '{text}' is beyond {limits.EXPONENT:,}, which is the limit")
    shift = int(exponent or 0) - len(decimals)
    return Fraction(int(sign + whole + decimals) * 10 ** max(shift, 0), 10 ** max(-shift, 0))


def probability(value: Number, name: str) -> Fraction:
    number = rational(value)
    if not 0 <= number <= 1:
        raise InputError(f"{name} must be between 0 and 1, not {value}")
    return number


def whole_number(value: Number, name: str, most: int, least: int = 0) -> int:
    number = rational(value)
    if number.denominator != 1 or not least <= number <= most:
        raise InputError(f"{name} must be a whole number from {least} to {most:,}, not {value}")
    return number.numerator


def digits(number: int) -> str:
    """`str(number)` for any length."""
    if number.bit_length() < _SMALL_BITS:
        return str(number)
    import gmpy2

    return str(gmpy2.mpz(number))


def fraction_text(number: Fraction) -> str:
    """`3/8` or `1`, for any length."""
    top = digits(number.numerator)
    return top if number.denominator == 1 else f"{top}/{digits(number.denominator)}"


def number_text(number: Fraction) -> str:
    """The same number as a person would type it: `0.6` where a short decimal is exact, else `2/3`."""
    for places in range(1, 13):
        if number.denominator > 1 and 10**places % number.denominator == 0:
            whole, rest = divmod(abs(number.numerator) * 10**places // number.denominator, 10**places)
            return f"{'-' if number < 0 else ''}{digits(whole)}.{rest:0{places}d}"
    return fraction_text(number)


def decimal_text(number: Fraction, significant: int = 12, rounding: str = ROUND_HALF_EVEN) -> str:
    """A rounded decimal of any magnitude. It reads 1 only if the number is 1 or was rounded outward."""
    if number == 0:
        return "0"
    size = (abs(number.numerator).bit_length() - number.denominator.bit_length()) * 30103 // 100000
    shift = significant + 3 - size
    leading, rest = divmod(
        abs(number.numerator) * 10 ** max(shift, 0), number.denominator * 10 ** max(-shift, 0)
    )
    # A last digit of 1 stands for all that was cut, so the one rounding below is right.
    cut = Decimal(f"{'-' if number < 0 else ''}{digits(leading)}{int(rest > 0)}e{-shift - 1}")
    rounded = Context(prec=significant, rounding=rounding, Emin=MIN_EMIN, Emax=MAX_EMAX).normalize(cut)
    if rounded == 1 and number < 1 and rounding == ROUND_HALF_EVEN:
        return f"1 - {decimal_text(1 - number, 3)}"
    return format(rounded, "f" if -5 < rounded.adjusted() < significant else "e")


def round_down(number: Fraction) -> float:
    nearest = float(number)
    return nearest if nearest <= number else math.nextafter(nearest, -math.inf)


def round_up(number: Fraction) -> float:
    nearest = float(number)
    return nearest if nearest >= number else math.nextafter(nearest, math.inf)


class _Reduced(NamedTuple):
    numerator: int
    denominator: int


numbers.Rational.register(_Reduced)


def ratio(numerator: int | Fraction, denominator: int) -> Fraction:
    """`Fraction(numerator, denominator)`, without Python's quadratic gcd on long numbers."""
    numerator, denominator = numerator.numerator, numerator.denominator * denominator
    if denominator.bit_length() < _SMALL_BITS:
        return Fraction(int(numerator), int(denominator))
    import gmpy2

    lowest = gmpy2.mpq(numerator, denominator)
    return Fraction(cast(numbers.Rational, _Reduced(int(lowest.numerator), int(lowest.denominator))))
