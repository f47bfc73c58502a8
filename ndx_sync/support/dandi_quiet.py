"""The dandi library, kept from phoning home and out of the user's cache."""

import logging
import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def quiet_dandi() -> Iterator[None]:
    """Import and call dandi inside this. Its findings are returned, so its log and warnings only repeat them."""
    os.environ.update(NO_ET="1", DANDI_NO_ET="1")
    os.environ.setdefault("DANDI_CACHE", "ignore")
    logger = logging.getLogger("dandi")
    silence = logging.NullHandler()
    logger.addHandler(silence)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    finally:
        logger.removeHandler(silence)
