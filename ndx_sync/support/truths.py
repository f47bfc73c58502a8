"""Truth values as spreadsheets write them in each language, and as people tick a box."""

_TRUE = "true wahr waar vrai vero verdadero verdadeiro sant sann sand tosi prawda pravda igaz doğru истина αληθεσ"
_FALSE = "false falsch onwaar faux falso falskt falsk usann epätosi fałsz nepravda hamis yanliş ложь ψευδεσ"
_YES, _NO = "1 1.0 1,0 x y yes t ja j oui si sí sì sim", "0 0.0 0,0 - n no f nee nein nej nei non não na n/a nan"

_TRUTHS = dict.fromkeys(_TRUE.split(), True) | dict.fromkeys(_FALSE.split(), False)
_FLAGS = _TRUTHS | dict.fromkeys(_YES.split(), True) | dict.fromkeys([*_NO.split(), ""], False)


def truth_of(cell: str) -> bool | None:
    return _TRUTHS.get(cell.casefold())


def flag_of(cell: str) -> bool | None:
    """For a column that can only mean yes or no."""
    return _FLAGS.get(cell.casefold())
