"""Validation and DANDI staging. The public functions are ``ndx_sync.validate`` and ``ndx_sync.stage``."""

from ndx_sync.publish.staging import stage as stage
from ndx_sync.publish.validation import validate as validate
