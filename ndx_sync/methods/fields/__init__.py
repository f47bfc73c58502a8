"""Methods on fields: power and synchrony."""
