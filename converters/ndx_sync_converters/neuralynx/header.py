"""The text header of a Neuralynx file, in all its dialects."""

import math
import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime

HEADER_BYTES = 16384

_TIME = r"(\d{1,2}):(\d{1,2}):(\d{1,2})(?:\.(\d{1,3}))?"
_OPENED = re.compile(rf"(?:Time|Date) Opened[^\n]*?(\d{{1,2}})/(\d{{1,2}})/(\d{{4}})[^\n]*?{_TIME}")
_CREATED = re.compile(rf"-TimeCreated\s+(\d{{4}})/(\d{{1,2}})/(\d{{1,2}})\s+{_TIME}")


@dataclass(frozen=True)
class Header:
    """``entries`` has the keys in lower case. Whatever is missing or unreadable is None."""

    entries: dict[str, str]
    opened: datetime | None

    def text(self, key: str) -> str | None:
        return self.entries.get(key.casefold(), "").strip('" ') or None

    def numbers(self, key: str) -> list[float] | None:
        try:
            values = [float(word.replace(",", ".")) for word in (self.text(key) or "").split()]
        except ValueError:
            return None
        return values if values and all(math.isfinite(value) and abs(value) < 1e12 for value in values) else None

    def positive(self, key: str) -> float | None:
        values = self.numbers(key)
        return values[0] if values and values[0] > 1e-15 else None

    def flag(self, key: str) -> bool | None:
        words = {"true": True, "enabled": True, "1": True, "false": False, "disabled": False, "0": False}
        return words.get((self.text(key) or "").casefold())

    def volts_per_count(self) -> list[float] | None:
        """One value for each wire. The input range refines a value that an old header prints with few digits."""
        printed, ranges, largest = self.numbers("ADBitVolts"), self.numbers("InputRange"), self.positive("ADMaxValue")
        exact = [span * 1e-6 / largest for span in ranges] if ranges and largest else None
        if not printed or min(printed) <= 0:
            return exact if exact and min(exact) > 0 else None
        if not exact or len(exact) != len(printed):
            return printed
        return [_refined(*pair) for pair in zip(printed, exact, strict=True)]

    def filtering(self) -> str | None:
        return ", ".join(f"{side} cut {value:g} Hz" for side in ("low", "high") if (value := self.cut(side))) or None

    def cut(self, side: str) -> float | None:
        """Hertz of the 'low' or 'high' cut filter, if that was on."""
        return None if self.flag(f"Dsp{side}CutFilterEnabled") is False else self.positive(f"Dsp{side}CutFrequency")


def _refined(printed: float, exact: float) -> float:
    return exact if any(float(f"{exact:.{digits}g}") == printed for digits in (1, 2, 3)) else printed


def parse_header(raw: bytes) -> Header:
    text = decode(raw.replace(b"\x00", b""))
    entries = {}
    for key, value in re.findall(r"^[ \t]*-(\S+)[ \t]*([^\r\n]*)", text, re.MULTILINE):
        # The micro sign in DspFilterDelay_µs comes in several encodings.
        entries[re.sub(r"^dspfilterdelay.*", "dspfilterdelay", key.casefold().rstrip(":"))] = value.strip()
    return Header(entries, _opening_time(text))


def decode(raw: bytes) -> str:
    try:
        return raw.decode("utf-8")
    except UnicodeDecodeError:
        return raw.decode("cp1252", "replace")


def _opening_time(text: str) -> datetime | None:
    for pattern, order in ((_CREATED, (0, 1, 2)), (_OPENED, (2, 0, 1))):
        if match := pattern.search(text):
            parts = [int(part or 0) for part in match.groups()]
            year, month, day = (parts[index] for index in order)
            # Cheetah pads no field, so what follows the point is a count of milliseconds.
            with suppress(ValueError):
                if 1980 <= year <= 2200:
                    return datetime(year, month, day, parts[3], parts[4], parts[5], 1000 * parts[6])
    return None
