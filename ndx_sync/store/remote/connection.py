"""Requests for parts of one file. remfile repeats those that fail; this adds what it leaves to its caller."""

import re
import time
from contextlib import suppress
from email.utils import parsedate_to_datetime
from typing import Any

import requests

from ndx_sync.errors import InputError

TIMEOUT = (30, 60)
_THROTTLED = (429, 503)
_EXPIRED = (400, 401, 403, 404)
_MOST_WAITS = 8
_LONGEST_WAIT = 300.0
_FIRST_TRIES = 5
_PRECONDITION_FAILED = 412


class Connection(requests.Session):
    """Goes straight to where ``address`` redirects, and asks again once that expires, as DANDI's does hourly."""

    def __init__(self, address: str) -> None:
        super().__init__()
        self.headers["Accept-Encoding"] = "identity"
        self._address = self._direct = address
        self.etag, self.has_changed = "", False
        try:
            self.size = self._first_contact()
        except BaseException:
            self.close()
            raise

    def get(self, url: Any, **options: Any) -> requests.Response:  # type: ignore[override]
        """Whatever the ``url``, a part of this file."""
        options["stream"] = True
        for waits in range(_MOST_WAITS + 1):
            direct = self._direct
            response = super().get(direct, **options)
            if response.status_code in _EXPIRED and direct != self._address:
                response.close()
                response = super().get(self._address, **options)
            if response.status_code not in _THROTTLED or waits == _MOST_WAITS:
                break
            response.close()
            time.sleep(_patience(response, waits))
        if response.ok:
            self._direct = response.url
            self._require_same_file(response)
        return response

    def _require_same_file(self, response: requests.Response) -> None:
        """Parts of two versions would make a file that never was. remfile gives up at once on this status."""
        if hasattr(self, "size") and (response.headers.get("ETag", ""), _total(response)) != (self.etag, self.size):
            response.close()
            self.has_changed, response.status_code = True, _PRECONDITION_FAILED

    def _first_contact(self) -> int:
        """A signed address of DANDI's refuses HEAD, so the size comes with the first byte."""
        for attempt in range(1, _FIRST_TRIES + 1):
            try:
                with self.get(self._address, headers={"Range": "bytes=0-0"}, timeout=TIMEOUT) as response:
                    if response.status_code < 500 or attempt == _FIRST_TRIES:
                        break
            except (requests.RequestException, ValueError) as error:
                if attempt == _FIRST_TRIES or isinstance(error, ValueError | requests.exceptions.SSLError):
                    raise unreachable(error) from None
            time.sleep(0.1 * 2**attempt)
        if not response.ok:
            raise refused(response.status_code)
        if (size := _total(response)) is None:
            if "html" in response.headers.get("Content-Type", ""):
                raise InputError("this is a web page, not a file", remedy="Give the link that downloads the file.")
            raise InputError("the server does not send parts of a file", remedy="Download the file, and give its path.")
        self.etag = response.headers.get("ETag", "")
        return size


def _total(response: requests.Response) -> int | None:
    found = re.fullmatch(r"bytes \d+-\d+/(\d+)", response.headers.get("Content-Range", ""))
    return int(found[1]) if found and response.status_code == 206 else None


def _patience(response: requests.Response, waits: int) -> float:
    """Retry-After is seconds or a date."""
    asked, seconds = response.headers.get("Retry-After", ""), 0.25 * 2.0**waits
    with suppress(ValueError):
        seconds = float(asked) if asked.isdigit() else parsedate_to_datetime(asked).timestamp() - time.time()
    return min(max(seconds, 0.05), _LONGEST_WAIT)


def unreachable(error: Exception) -> InputError:
    """The library's own text would repeat the address, with any signature in it."""
    return InputError(
        f"the server cannot be reached ({type(error).__name__})", remedy="Check the address and your connection."
    )


def refused(status: int) -> InputError:
    remedy = "Check the address, or try again later."
    if status in (401, 403):
        remedy = (
            "Check that the link has not expired. Download an embargoed file with dandi's client, and give its path."
        )
    return InputError(f"the server answers with status {status}", remedy=remedy)
