"""Decoding and escaping the text files that editors and spreadsheets use."""

import codecs
import re


def decode(content: bytes) -> str:
    """Decode Unicode text, with or without a byte-order mark, and fall back to Windows-1252."""
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif b"\0" in content[:2]:
        encoding = "utf-16-be" if content[0] == 0 else "utf-16-le"
    else:
        encoding = "utf-8-sig"
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        text = content.decode("cp1252", errors="replace")
    return re.sub(r"\r+\n|\r", "\n", text).replace("\ufeff", "").rstrip("\x1a\0")


def is_xml(content: bytes) -> bool:
    return decode(content[:400]).lstrip().startswith("<")


def escape_spreadsheet_formula(value: object) -> object:
    """Keep text from being run as a formula when a CSV file is opened in a spreadsheet."""
    risky = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{value}" if risky else value
