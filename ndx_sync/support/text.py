"""Reading a text file in whichever encoding it was saved."""

import codecs
import os
import re
from pathlib import Path

from ndx_sync.errors import InputError, warn

# UTF-32 comes first: its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Western text has no long runs of accented letters, and no letters in UTF-8's form.
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{4}|[\xc2\xc3][\x80-\xbf]")
_SAVE_AS_UTF8 = "Save the file as UTF-8 text."


def read_text(path: str | os.PathLike[str], *, max_bytes: int, encoding: str | None = None) -> str:
    """The file's text with ``\\n`` line ends. A byte-order mark outranks ``encoding``."""
    raw = _read_bytes(Path(path), max_bytes)
    chosen = _marked_encoding(raw) or encoding
    try:
        text = raw.decode(chosen) if chosen else _decode_unmarked(raw, path)
    except LookupError:
        raise InputError(
            f"'{encoding}' is not a known encoding", file=path, remedy="Use a name such as utf-8, cp1250 or cp1252."
        ) from None
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"the bytes are not {chosen or 'UTF-8 or Windows-1252'} text",
            file=path,
            place=f"line {line}",
            remedy=_SAVE_AS_UTF8,
        ) from None
    text = text.lstrip("\ufeff").rstrip("\x00\x1a")
    if "\x00" in text:
        raise _binary(path)
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _binary(path: str | os.PathLike[str]) -> InputError:
    return InputError("this is a binary file, not text", file=path, remedy=f"Check the path. {_SAVE_AS_UTF8}")


def _read_bytes(path: Path, max_bytes: int) -> bytes:
    if not path.is_file():
        cause = "this is a folder, not a file" if path.is_dir() else "there is no such file"
        raise InputError(cause, file=path, remedy="Check the path.")
    try:
        if path.stat().st_size <= max_bytes:
            return path.read_bytes()
    except OSError as error:
        raise InputError(
            f"the file cannot be read ({error.strerror})",
            file=path,
            remedy="Close it in other programs, and check its permissions.",
        ) from None
    raise InputError(
        f"the file is larger than the limit of {max_bytes:,} bytes",
        file=path,
        remedy="Check that this is the file you meant.",
    )


def _marked_encoding(raw: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    # Mostly Latin text in UTF-16 has a zero in every other byte.
    head = raw[:2000]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 40:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _decode_unmarked(raw: bytes, path: str | os.PathLike[str]) -> str:
    try:
        return raw.decode("utf-8")
    except UnicodeDecodeError as error:
        if b"\x00" in raw.rstrip(b"\x00"):
            raise _binary(path) from None
        foreign = _NOT_WESTERN.search(raw)
        number = raw.count(b"\n", 0, foreign.start() if foreign else error.start)
        if foreign:
            raise InputError(
                "the file does not name its code page, and is neither UTF-8 nor Western European text",
                file=path,
                place=f"line {number + 1}",
                remedy=f"{_SAVE_AS_UTF8} For a table, you can set `encoding` beside `file`.",
            ) from None
        text = raw.decode("cp1252")
        line = text.split("\n")[number].strip()[:80]
        warn(
            f"{os.fspath(path)} is not UTF-8 and does not name its code page. It was read as Windows-1252, "
            f"which makes line {number + 1} {line!r}. If that is wrong, save the file as UTF-8."
        )
        return text
