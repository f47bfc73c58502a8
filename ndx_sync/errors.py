"""What ndx-sync raises and warns with when the fault lies in its input."""

from __future__ import annotations

import os
import warnings
from collections.abc import Sequence
from typing import Any

__all__ = ["InputError", "NdxSyncWarning"]


class NdxSyncWarning(UserWarning):
    """Something that the user should know about, and that did not stop the work."""


class InputError(ValueError):
    """Input that cannot be used. The commands print it without a traceback and exit with 2."""

    def __init__(
        self, cause: str, *, remedy: str, file: str | os.PathLike[str] | None = None, place: str | None = None
    ) -> None:
        super().__init__(cause)
        self.cause = cause
        self.remedy = remedy
        self.file = None if file is None else os.fspath(file)
        self.place = place

    def located(self, *, file: str | os.PathLike[str] | None = None, place: str | None = None) -> InputError:
        """Add what a caller knows: the file, if none is named yet, and the place that encloses this one."""
        places = ", ".join(part for part in (place, self.place) if part)
        return type(self)(self.cause, remedy=self.remedy, file=self.file or file, place=places or None)

    def __str__(self) -> str:
        return ": ".join(part for part in (self.file, self.place, self.cause) if part) + f"\n  Remedy: {self.remedy}"

    def __reduce__(self) -> tuple[Any, ...]:
        # Workers send errors back pickled, and the default would call __init__ without its keywords.
        return (self.__class__.__new__, (self.__class__, *self.args), self.__dict__)


class AbsentError(InputError):
    """The input simply lacks something, which is no fault where that thing is optional."""


class SeveralInputErrors(InputError):
    """Every fault found in one pass, so that the user can mend them together."""

    def __init__(self, errors: Sequence[InputError]) -> None:
        super().__init__(errors[0].cause, remedy=errors[0].remedy, file=errors[0].file, place=errors[0].place)
        self.errors = list(errors)

    def located(self, *, file: str | os.PathLike[str] | None = None, place: str | None = None) -> InputError:
        return SeveralInputErrors([error.located(file=file, place=place) for error in self.errors])

    def __str__(self) -> str:
        return "\n".join([f"{len(self.errors)} problems", *(str(error) for error in self.errors)])


def raise_all(errors: Sequence[InputError]) -> None:
    """Raise the errors as one; do nothing if there are none."""
    single = [part for error in errors for part in getattr(error, "errors", [error])]
    distinct = list({str(error): error for error in single}.values())
    if distinct:
        raise distinct[0] if len(distinct) == 1 else SeveralInputErrors(distinct)


def warn(message: str) -> None:
    warnings.warn(message, NdxSyncWarning, stacklevel=3)
