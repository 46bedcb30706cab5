"""The words in dates: months, weekdays and time zones."""

import unicodedata

# English, French, German, Spanish, Italian, Portuguese, Dutch, Swedish, Polish and Russian.
_MONTHS = (
    "january janvier januar janner enero gennaio janeiro januari stycznia января",
    "february fevrier februar febrero febbraio fevereiro februari lutego февраля",
    "march mars marz maerz mrz marzo marco maart mrt marca марта",
    "april avril abril aprile kwietnia апреля",
    "may mai mayo maggio maio mei maja мая маи",
    "june juin juni junio giugno junho czerwca июня",
    "july juillet juli julio luglio julho lipca июля",
    "august aout agosto augustus augusti sierpnia августа",
    "september septembre septiembre settembre setembro wrzesnia сентября",
    "october octobre oktober octubre ottobre outubro pazdziernika октября",
    "november novembre noviembre novembro listopada ноября",
    "december decembre dezember diciembre dicembre dezembro grudnia декабря",
)
_FILLERS = (
    "monday tuesday wednesday thursday friday saturday sunday lundi mardi mercredi jeudi vendredi "
    "samedi dimanche montag dienstag mittwoch donnerstag freitag samstag sonntag lunes martes "
    "miercoles jueves viernes sabado domingo st nd rd th er t at of de a um uhr г 年 月 日"
)

ZONE_HOURS = {
    "z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "cet": 1, "cest": 2, "mez": 1, "mesz": 2,
    "eet": 2, "eest": 3, "msk": 3, "jst": 9, "kst": 9, "awst": 8, "acst": 9.5, "acdt": 10.5,
    "aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13, "est": -5, "edt": -4, "cdt": -5, "mst": -7,
    "mdt": -6, "pst": -8, "pdt": -7,
}  # fmt: skip
"""Only names with one usual meaning: CST, IST and BST each have several."""


def _plain(word: str) -> str:
    return "".join(c for c in unicodedata.normalize("NFD", word) if not unicodedata.combining(c))


def month_number(word: str) -> int | None:
    """The month that a lower-case name, or its first three or more letters, stands for."""
    start = _plain(word)
    months = [
        number
        for number, names in enumerate(_MONTHS, 1)
        if any(name.startswith(start) for name in names.split())
    ]
    return months[0] if len(months) == 1 and len(start) >= 3 else None


def is_filler(word: str) -> bool:
    """Whether a lower-case word, such as a weekday, adds nothing to a date."""
    start = _plain(word)
    return any(filler.startswith(start) for filler in _FILLERS.split())
