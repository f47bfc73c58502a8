"""The spectral core that the field methods share."""
