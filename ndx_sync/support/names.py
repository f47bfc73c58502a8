"""Names that users choose: hints for misspelt ones, and keeping them safe in HDF5 and in paths."""

import difflib
import re
import unicodedata
from collections.abc import Iterable, Sequence

from ndx_sync.errors import InputError

_MOST_NAMES_LISTED = 20
_WINDOWS_DEVICES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)


def did_you_mean(name: object, known: Iterable[object]) -> str:
    """A remedy for an unknown name: the nearest known one, and the choices."""
    choices = [str(choice) for choice in known]
    if not choices:
        return "There are none to choose from."
    by_folded = {choice.casefold(): choice for choice in choices}
    nearest = difflib.get_close_matches(str(name).casefold(), by_folded, n=1)
    listed = ", ".join(choices[:_MOST_NAMES_LISTED]) + (", ..." if len(choices) > _MOST_NAMES_LISTED else "")
    return (f"Did you mean '{by_folded[nearest[0]]}'? " if nearest else "") + f"Choose from: {listed}."


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def check_object_name(name: str) -> str:
    """Refuse a name that cannot name an object in an NWB file, in HDF5 or in Zarr."""
    if not name.strip() or name.startswith(".") or re.search(r"[/\\:\x00-\x1f]", name):
        raise InputError(
            f"{name!r} cannot be a name in an NWB file",
            remedy="Use a name that is not empty, has no slash or colon, and does not start with a dot.",
        )
    return name


def safe_file_name(text: str) -> str:
    """One path component, valid on Windows too, that cannot leave its folder."""
    name = re.sub(r"[^\w.+-]+", "_", text)[:120].strip(".")
    return f"_{name}" if not name or _WINDOWS_DEVICES.fullmatch(name) else name


def natural_key(text: str) -> list[int | str]:
    """A sort key that puts TT2 before TT10."""
    return [int(part) if index % 2 else part.casefold() for index, part in enumerate(re.split(r"([0-9]+)", text))]


def name_key(name: str) -> str:
    """TT01, tt1 and 'TT 1' are one name."""
    letters = re.sub(r"[\s\u200b-\u200d\u2060\ufeff]", "", unicodedata.normalize("NFKC", name).casefold())
    return re.sub(r"(?<!\d)0+(?=\d)", "", letters)


def some_of(names: Sequence[str]) -> str:
    return ", ".join(names[:5]) + (f" and {len(names) - 5} more" if len(names) > 5 else "")
