"""Numbers as they are typed, with either decimal mark."""

import re

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_COULD_BE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")


def without_spaces(cell: str) -> str:
    return re.sub(r"(?<=\d)[ '\u00a0\u202f](?=\d{3}\b)", "", cell).replace("\u2212", "-")


def looks_numeric(cell: str) -> bool:
    text = without_spaces(cell)
    grouped = r"[-+]?\d{1,3}((,\d{3})+(\.\d*)?|(\.\d{3})+(,\d*)?)"
    return bool(_NUMBER.fullmatch(text.replace(",", ".")) or re.fullmatch(grouped, text, re.ASCII))


def sure_decimal_mark(cell: str) -> str | None:
    marks = re.findall("[.,]", cell)
    if not marks or _COULD_BE_THOUSANDS.fullmatch(cell):
        return None
    return str(marks[-1] if marks.count(marks[-1]) == 1 else {".": ",", ",": "."}[marks[-1]])


def could_be_thousands(cell: str) -> bool:
    return bool(_COULD_BE_THOUSANDS.fullmatch(cell))
