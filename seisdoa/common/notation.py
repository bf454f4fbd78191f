"""Numbers and angles as people write them. What cannot be read raises ValueError with the cause."""

import math
import re
import unicodedata

_DIGITS = r"[\d.,]+(?:E[-+]?\d+)?"
_QUANTITY = re.compile(rf"([-+]?{_DIGITS}) ?([A-Z/°]*)")
_PART = r"\d+(?:[.,]\d+)?"
_SEXAGESIMAL = re.compile(
    r"([-+])?(\d+)(?: ?(?:°|DEG|D|:) ?| )"
    rf"""({_PART}) ?(?:(?:['M:] ?| )(?:({_PART}) ?(?:"|'')?)?)?"""
)
_SIDES = {"latitude": "NS", "longitude": "EW"}
_MARKS = str.maketrans("\u2212\u2013\u2032\u2019\u00b4\u2033\u201d\u00ba\u02da", "--'''\"\"°°")


def plain(text: str) -> str:
    """In capitals, with one sign for each kind of dash, prime and degree."""
    return " ".join(unicodedata.normalize("NFKC", text.translate(_MARKS)).upper().split())


def quantity(text: str, decimal: str | None = ".") -> tuple[float, str]:
    """A number and its unit in small letters. `decimal` is the mark in use, or None if either is.

    >>> quantity("1 027,5 m"), quantity("0,5")
    ((1027.5, 'm'), (0.5, ''))
    """
    parts = _QUANTITY.fullmatch(re.sub(r"(?<=\d)[ '](?=\d{3}(?!\d))", "", plain(text)))
    if not parts:
        raise ValueError("is not a decimal number")
    digits = parts[1]
    if "." in digits and "," in digits:
        digits = digits.replace(min(".,", key=digits.rindex), "")
    elif (grouped := re.fullmatch(r"[-+]?[1-9]\d{0,2}([.,])\d{3}", digits)) and decimal not in (
        None,
        grouped[1],
    ):
        raise ValueError("is ambiguous. Write it with no thousands separator")
    try:
        value = float(digits.replace(",", "."))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise ValueError("is not a decimal number")
    return value, parts[2].lower()


def side_of(text: str) -> str:
    """The compass letter before or after an angle, if it has one."""
    found = re.fullmatch(r"([NSEW]) ?[-+\d].*|.*[^A-Z]([NSEW])", plain(text))
    return (found[1] or found[2]) if found else ""


def angle(text: str, axis: str, side: str = "") -> float:
    """Degrees of latitude or longitude, with or without minutes, seconds and a compass letter.

    `side` is a letter that stands elsewhere, as in a heading.

    >>> angle("17.6S", "latitude"), angle("-0°30'", "longitude"), angle("12 15", "longitude", "W")
    (-17.6, -0.5, -12.25)
    """
    text, own = plain(text), side_of(text)
    bare = (text[1:] if text[0] == own else text[:-1]).strip() if own else text
    if parts := _SEXAGESIMAL.fullmatch(bare):
        degrees, minutes, seconds = (float(p.replace(",", ".")) for p in parts.groups("0")[1:])
        if max(minutes, seconds) > 60 or (seconds and minutes % 1):
            raise ValueError("is not degrees, minutes and seconds")
        if own == "S" and "M" in bare and parts[4]:
            raise ValueError("ends in an S that may mean seconds or south")
        value = math.copysign(degrees + minutes / 60 + seconds / 3600, -1 if parts[1] == "-" else 1)
    else:
        value, unit = quantity(bare.replace(" ", "_") if re.search(r"\d \d", bare) else bare, None)
        if unit not in ("", "°", "deg"):
            raise ValueError("is not in degrees")
    letter, negative = own or side, math.copysign(1, value) < 0
    if letter not in _SIDES[axis] or (negative and (own or letter in ("S", "W"))):
        raise ValueError("has a compass letter that does not fit it")
    return -value if letter in ("S", "W") else value
