"""What needs the converters as well as the analyses: the demo, ``verify`` and ``batch``."""
