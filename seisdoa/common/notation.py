"""Parse numbers and angles. The text of a ValueError completes a sentence about the value."""

import math
import re
import unicodedata
from contextlib import suppress

_QUANTITY = re.compile(r"([-+]?[\d.,]+(?:E[-+]?\d+)?) ?([A-Z/°]*)")
_DECIMAL = r"\d+(?:[.,]\d+)?"
_SEXAGESIMAL = re.compile(
    r"([-+])?(\d+)(?: ?(?:°|DEG|D|:) ?| )"
    rf"""({_DECIMAL}) ?(?:(?:['M:] ?| )(?:({_DECIMAL}) ?(?:"|'')?)?)?"""
)
_HEMISPHERES = {"latitude": "NS", "longitude": "EW"}
_MARKS = str.maketrans("\u2212\u2013\u2032\u2019\u00b4\u2033\u201d\u00ba\u02da", "--'''\"\"°°")


def _normalise(text: str) -> str:
    """Return text in upper case, with one form each of the dash, the primes and the degree."""
    return " ".join(unicodedata.normalize("NFKC", text.translate(_MARKS)).upper().split())


def parse_quantity(text: str, decimal: str | None = ".") -> tuple[float, str]:
    """Return a number and its unit in lower case. A `decimal` mark of None allows either mark.

    >>> parse_quantity("1 027,5 m"), parse_quantity("0,5")
    ((1027.5, 'm'), (0.5, ''))
    """
    parts = _QUANTITY.fullmatch(re.sub(r"(?<=\d)[ '](?=\d{3}(?!\d))", "", _normalise(text)))
    digits, unit = parts.groups() if parts else ("", "")
    may_be_thousands = re.fullmatch(r"[-+]?[1-9]\d{0,2}([.,])\d{3}", digits)
    if may_be_thousands and decimal not in (None, may_be_thousands[1]):
        raise ValueError("is ambiguous. Write it with no thousands separator")
    if "." in digits and "," in digits:  # The earlier of the two marks separates thousands.
        digits = digits.replace(min(".,", key=digits.rindex), "")
    with suppress(ValueError):
        if math.isfinite(value := float(digits.replace(",", "."))):
            return value, unit.lower()
    raise ValueError("is not a decimal number")


def compass_letter(text: str) -> str:
    """Return the compass letter before or after an angle, or an empty string."""
    found = re.fullmatch(r"([NSEW]) ?[-+\d].*|.*[^A-Z]([NSEW])", _normalise(text))
    return (found[1] or found[2]) if found else ""


def parse_angle(text: str, axis: str, side: str = "") -> float:
    """Parse a latitude or longitude with optional minutes, seconds and compass letter.

    `side` is a compass letter that was given elsewhere, such as in a column heading.

    >>> parse_angle("-0°30'", "latitude"), parse_angle("12 15", "longitude", "W")
    (-0.5, -12.25)
    """
    text, letter = _normalise(text), compass_letter(text)
    if letter:
        text = (text[1:] if text[0] == letter else text[:-1]).strip()
    if parts := _SEXAGESIMAL.fullmatch(text):
        sign, *numbers = parts.groups("")
        degrees, minutes, seconds = (float(part.replace(",", ".") or 0) for part in numbers)
        if max(minutes, seconds) > 60 or (seconds and minutes % 1):
            raise ValueError("is not degrees, minutes and seconds")
        if letter == "S" and "M" in text and all(numbers):
            raise ValueError("ends in an S that may mean seconds or south")
        value = (degrees + minutes / 60 + seconds / 3600) * (-1 if sign == "-" else 1)
    elif re.search(r"\d \d", text):  # In an angle, a space does not separate thousands.
        raise ValueError("is not a decimal number")
    else:
        value, unit = parse_quantity(text, None)
        if unit not in ("", "°", "deg"):
            raise ValueError("is not in degrees")
    side, is_negative = letter or side, math.copysign(1, value) < 0
    if side not in _HEMISPHERES[axis] or (is_negative and (letter or side in ("S", "W"))):
        raise ValueError("has a compass letter that does not fit it")
    return -value if side in ("S", "W") else value
