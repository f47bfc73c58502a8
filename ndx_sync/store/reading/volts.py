"""Units of voltage, as files spell them."""

_PREFIXES = {"": 1.0, "m": 1e-3, "milli": 1e-3, "u": 1e-6, "μ": 1e-6, "micro": 1e-6}
_VOLTS_PER = {prefix + volt: scale for prefix, scale in _PREFIXES.items() for volt in ("v", "volt", "volts")}


def volts_per(unit: object) -> float | None:
    return _VOLTS_PER.get(str(unit).casefold().replace(" ", "").replace("-", ""))
