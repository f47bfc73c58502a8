"""Contents that pynwb reads, but that are not what NWB prescribes."""

from collections.abc import Iterator
from contextlib import contextmanager

from ndx_sync.errors import InputError


class InvalidError(InputError):
    """Damage can look the same, so a file is searched for that before this is shown."""


def invalid(cause: str, place: str) -> InputError:
    return InvalidError(cause, place=place, remedy="Run `ndx-sync validate` on the file, and have it written again.")


@contextmanager
def reading(place: str) -> Iterator[None]:
    """For code that only takes values out of a file, and so fails only for what is in it."""
    try:
        yield
    except InputError:
        raise
    except (AttributeError, LookupError, TypeError, ValueError, ArithmeticError) as error:
        raise invalid(f"this is not as NWB prescribes ({type(error).__name__}: {error!s:.200})", place) from error
