"""Decode text, and read numbers as people and other programs write them."""

import codecs
import re
from contextlib import suppress
from pathlib import Path

MAX_TEXT_BYTES = 100_000_000

_DECIMAL = r"[+-]?(?:\d+\.?\d*|\.\d+)"
# Fortran drops the letter from exponents of three digits. Mathematica marks a precision with a backtick.
_NUMBER = re.compile(rf"({_DECIMAL})(?:`+[\d.]*)?(?:(?:[ed]|\*\^)([+-]?\d+)|([+-]\d{{3}}))?", re.I | re.A)
_SPACES = dict.fromkeys(map(ord, "\u00a0\u2007\u2009\u202f\u3000\u0085\u2028\u2029"), " ")
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b"), "")


def parse_number(text: str) -> float | None:
    """A decimal number, also with Fortran's or Mathematica's exponent, or a fraction of two; else None."""
    parts = [_NUMBER.fullmatch(part.strip()) for part in text.split("/")]
    values = [float(f"{match[1]}e{match[2] or match[3] or 0}") for match in parts if match]
    if len(values) != len(parts) or len(values) > 2 or 0 in values[1:]:
        return None
    return values[0] if len(values) == 1 else values[0] / values[1]


def _decode_line(line: bytes) -> str:
    """One line at a time, since a comment may have been typed in another editor than the rest."""
    for encoding in ("utf-8", "cp1252"):
        with suppress(UnicodeDecodeError):
            return line.decode(encoding)
    return line.decode("latin-1")


def decode(data: bytes) -> str:
    marks = (
        (codecs.BOM_UTF32_LE, "utf-32"),
        (codecs.BOM_UTF32_BE, "utf-32"),
        (codecs.BOM_UTF16_LE, "utf-16"),
        (codecs.BOM_UTF16_BE, "utf-16"),
    )
    encoding = next((name for mark, name in marks if data.startswith(mark)), None)
    if not encoding and data.count(0) > len(data) / 4:
        encoding = "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding) if encoding else "".join(map(_decode_line, data.splitlines(keepends=True)))
    except UnicodeDecodeError:
        raise ValueError(f"it is not valid {str(encoding).upper()} text, and may be truncated") from None
    if "\0" in text:
        raise ValueError("it is a binary file of no known format")
    # The control characters are what is left of letters in an unknown code page.
    text = text.translate(_SPACES | _INVISIBLE | {0x2212: "-"}).rstrip("\x1a")
    return re.sub("[\x7f-\x9f]", "\ufffd", text)


def read_text(path: Path) -> str:
    if path.stat().st_size > MAX_TEXT_BYTES:
        raise ValueError(f"a text file may have at most {MAX_TEXT_BYTES // 10**6} MB; save it as .npy")
    return decode(path.read_bytes())
