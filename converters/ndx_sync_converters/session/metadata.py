"""The session's metadata, put into the forms that DANDI accepts before any data is read."""

import re
from collections.abc import Callable, Mapping
from datetime import date, datetime
from typing import Any

from hdmf.utils import get_docval
from pynwb import NWBFile
from pynwb.file import Subject

from ndx_sync.errors import InputError, raise_all
from ndx_sync.support.names import did_you_mean
from ndx_sync_converters.base.context import Context

_SPECIES = {
    "rat": "Rattus norvegicus",
    "mouse": "Mus musculus",
    "human": "Homo sapiens",
    "ferret": "Mustela putorius furo",
    "rhesus macaque": "Macaca mulatta",
}
_SEXES = {"m": "M", "male": "M", "f": "F", "female": "F", "u": "U", "unknown": "U", "o": "O", "other": "O"}
_AGE_UNITS = {"d|days?": "D", "w|wks?|weeks?": "W", "mo|months?": "M", "y|yrs?|years?": "Y"}
_DURATION = r"P(?=\d|T\d)(\d+(\.\d+)?[YMWD])*(T(\d+(\.\d+)?[HMS])+)?"
_LISTS = ("experimenter", "keywords", "related_publications")
NWBFILE_KEYS = (
    *_LISTS,
    *("session_id", "session_description", "session_start_time", "identifier", "experiment_description"),
    *("institution", "lab", "notes", "pharmacology", "protocol", "slices", "data_collection", "surgery", "virus"),
    "stimulus_notes",
)
SUBJECT_KEYS = tuple(argument["name"] for argument in get_docval(Subject.__init__) if argument["name"] != "name")
# No key that DANDI needs takes this, so the starter's example cannot be published.
PLACEHOLDER = "FILL_IN"
# Sessions may share these, so that they say nothing of which recording it is.
SHARED_ENDINGS = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".py", ".prm", ".xml", ".json")


def _species(text: str) -> str:
    if text.casefold() in _SPECIES:
        return _SPECIES[text.casefold()]
    if re.fullmatch(r"http://purl\.obolibrary\.org/obo/NCBITaxon_\d+", text):
        return text
    known = {name.casefold(): name for name in _SPECIES.values()}
    looks_latin = re.fullmatch(r"[A-Z][a-z]+( [a-z]+){1,2}", text) and text.split()[-1] not in _SPECIES
    if text.casefold() in known or looks_latin:
        return known.get(text.casefold(), text)
    raise InputError(f"'{text}' is not a species name", remedy="Give the Latin name, such as Rattus norvegicus.")


def _sex(text: str) -> str:
    if text.casefold() not in _SEXES:
        raise InputError(f"'{text}' is not a sex that DANDI knows", remedy="Give M, F, U (unknown) or O (other).")
    return _SEXES[text.casefold()]


def _age(text: str) -> str:
    if re.fullmatch(f"{_DURATION}(/({_DURATION})?)?|/{_DURATION}", text.upper()):
        return text.upper()
    for spellings, letter in _AGE_UNITS.items():
        if match := re.fullmatch(rf"(\d+(?:\.\d+)?)(?:\s*(?:-|to)\s*(\d+(?:\.\d+)?))?\s*(?:{spellings})", text, re.I):
            return "/".join(f"P{number}{letter}" for number in match.groups() if number)
    raise InputError(f"'{text}' is not an age with a clear unit", remedy="Write it as P90D, P30W or '90 days'.")


def _weight(text: str) -> str:
    match = re.fullmatch(r"(\d+(?:\.\d+)?)\s*(kg|g|mg|grams?)", text, re.I)
    if not match:
        raise InputError(f"'{text}' is not a weight with a unit", remedy="Write it as '300 g' or '0.3 kg'.")
    return f"{match[1]} {re.sub('grams?', 'g', match[2].lower())}"


def _identifier(text: str) -> str:
    if text == PLACEHOLDER:
        raise InputError("this is the starter file's placeholder", remedy="Give the real one.")
    if re.search(r"[/\\]", text):
        raise InputError(f"'{text}' has a slash, and DANDI makes a path of it", remedy="Use a hyphen instead.")
    return text


_FORMS: dict[str, Callable[[str], str]] = {
    "species": _species,
    "sex": _sex,
    "age": _age,
    "weight": _weight,
    "subject_id": _identifier,
    "session_id": _identifier,
}


def parse_moment(value: Any) -> datetime:
    try:
        return datetime.fromisoformat(value.isoformat() if isinstance(value, date) else str(value))
    except ValueError:
        raise InputError(f"'{value}' is not a date", remedy="Write it as 2014-04-02 13:20:58.") from None


def _value(key: str, value: Any, context: Context) -> Any:
    if key in _LISTS:
        return [str(item) for item in (value if isinstance(value, list) else [value])]
    if isinstance(value, list | dict):
        raise InputError("this must be one value", remedy="Write it as plain text, in quotes if need be.")
    if key in ("session_start_time", "date_of_birth"):
        return context.localized(parse_moment(value))
    text = str(value).strip()
    if key == "age__reference" and text not in ("birth", "gestational"):
        raise InputError(f"'{text}' is not a choice", remedy="Give birth or gestational.")
    proper = _FORMS.get(key, str)(text)
    if proper != text:
        context.account.corrected(key, f"'{text}' is stored as '{proper}', the form that DANDI needs")
    return proper


def _known(given: Any, known: tuple[str, ...], place: str, errors: list[InputError]) -> dict[str, Any]:
    if not isinstance(given, Mapping):
        errors.append(InputError("this is not a block of keys", place=place, remedy="Write `key: value` lines."))
        return {}
    by_folded = {key.casefold(): key for key in known}
    errors += [
        InputError(f"unknown key '{key}'", place=place, remedy=did_you_mean(key, known))
        for key in given
        if str(key).casefold() not in by_folded
    ]
    folded = {str(key).casefold(): value for key, value in given.items() if value not in (None, "")}
    return {by_folded[key]: value for key, value in folded.items() if key in by_folded}


def prepare_metadata(layers: list[Mapping[str, Any]], context: Context) -> dict[str, dict[str, Any]]:
    """NeuroConv's NWBFile and Subject blocks; a later layer overrides an earlier one."""
    errors: list[InputError] = []
    prepared: dict[str, dict[str, Any]] = {"NWBFile": {}, "Subject": {}}
    for layer in layers:
        for block, given in _known(layer, tuple(prepared), "metadata", errors).items():
            keys = NWBFILE_KEYS if block == "NWBFile" else SUBJECT_KEYS
            for key, value in _known(given, keys, f"metadata.{block}", errors).items():
                try:
                    prepared[block][key] = _value(key, value, context)
                except InputError as error:
                    errors.append(error.located(place=f"metadata.{block}.{key}"))
    raise_all(errors)
    subject = prepared["Subject"]
    missing = [key for key in ("subject_id", "species", "sex") if key not in subject]
    missing += [] if {"age", "date_of_birth"} & set(subject) else ["age"]
    if missing:
        context.account.warn("metadata.Subject", f"DANDI will refuse the file without {', '.join(missing)}.")
    return prepared


def new_nwbfile(metadata: Mapping[str, Mapping[str, Any]]) -> Any:
    subject = Subject(**metadata["Subject"]) if metadata["Subject"] else None
    return NWBFile(**metadata["NWBFile"], subject=subject)
