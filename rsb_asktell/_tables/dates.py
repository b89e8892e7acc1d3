"""From text to a date and a time of day.

A general parser, such as dateutil's, decides the order of day and month for each value on its own,
and is too slow for a long log. Here a date gives all its readings, and its column decides.
"""

from __future__ import annotations

import datetime as dt
import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from typing import NamedTuple

ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}

_TO_ZEROS = bytes.maketrans(b"123456789", b"000000000")
_HALF_DAY = r"\s*[ap]\.?\s?m\b\.?"
_TIME = re.compile(
    rf"""(?<!\d)
    (?P<clock>
        (?: \d\d? [:h] \d\d (?: :\d\d (?:[.,]\d+)? )?
          | (?<=\d\s) \d\d? \.\d\d (?: \.\d\d (?:[.,]\d+)? )?  # 9.05, but only after a date
          | (?<=\dT) \d{{4}} (?: \d\d (?:[.,]\d+)? )?
          | \d\d? (?={_HALF_DAY})
        ) (?![\d:]) (?:{_HALF_DAY})?
    )
    (?: \s* (?: (?P<utc> Z | UTC ) | Uhr | h | (?!OCT|SEPT) (?-i:[A-Z]{{2,3}}[TZ]) ) \b )?
    (?: \s* (?P<offset> [-+\u2212] \d\d? (?: :?\d\d )? ) (?![\d/.-]) )?
    (?: \s* (?: UTC | \[[\w/+-]+\] | \([a-z ]+\) ) )?""",
    re.VERBOSE | re.IGNORECASE,
)
_CLOCK = re.compile(
    r"(\d\d?)(?:[:.h]?(\d\d)(?:[:.]?(\d\d)(?:[.,](\d+))?)?)?\s*([ap])?", re.IGNORECASE
)
_FILLERS = re.compile("t|at|on|of|the|st|nd|rd|th|er|a|del?|feira|um|om|klo?|[年月日]")
# In English, German, French, Spanish, Italian, Portuguese and Dutch, without accents.
_MONTHS = (
    "january januar janner janvier enero gennaio janeiro januari",
    "february februar fevrier febrero febbraio fevereiro februari",
    "march marz maerz mrz mars marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
_WEEKDAYS = (
    " monday tuesday wednesday thursday friday saturday sunday montag dienstag mittwoch donnerstag"
    " freitag samstag sonntag lundi mardi mercredi jeudi vendredi samedi dimanche lunes martes"
    " miercoles jueves viernes sabado domingo lunedi martedi mercoledi giovedi venerdi sabato"
    " domenica segunda terca quarta quinta sexta maandag dinsdag woensdag donderdag vrijdag"
    " zaterdag zondag"
)


class _Places(NamedTuple):
    before: slice  # The date stands before or after the time, or on both sides.
    after: slice
    clock: slice
    offset: slice


def split(texts: Sequence[str]) -> tuple[list[str], list[str], set[str]]:
    """Return the date and the time of day in each text, as written, and the offsets among them."""
    # The parts lie in the same places whatever the digits are, so one search serves many texts.
    find = cache(_places)
    places = [find(text.encode().translate(_TO_ZEROS)) for text in texts]
    pairs = list(zip(texts, places, strict=True))
    return (
        [text[at.before] + text[at.after] for text, at in pairs],
        [text[at.clock] for text, at in pairs],
        {text[at.offset] for text, at in pairs} - {""},
    )


def _places(shape: bytes) -> _Places:
    if not (match := _TIME.search(shape.decode())):
        return _Places(slice(None), slice(0), slice(0), slice(0))
    clock, offset = match.span("clock"), match.span("offset" if match["offset"] else "utc")
    return _Places(slice(match.start()), slice(match.end(), None), slice(*clock), slice(*offset))


def microseconds(clock: str) -> int | None:
    """Return the time since midnight, if ``clock``, from `split`, is a time of day."""
    if not (match := _CLOCK.match(clock)):
        return None
    hour, minute, second, fraction, half = match.groups("0")
    hours, rest = int(hour), 60 * int(minute) + int(second)
    if half != "0":
        if hours > 12 or (hours == 0 and half in "pP"):
            return None
        hours = hours % 12 + 12 * (half in "pP")
    if int(minute) > 59 or int(second) > 60 or 3600 * hours + rest > 86_400:
        return None
    return (3600 * hours + rest) * 1_000_000 + int(fraction[:6].ljust(6, "0"))


def offset_hours(offset: str) -> float:
    """Return an offset from `split`, such as ``+05:30``, in hours."""
    if offset.isalpha():
        return 0
    digits = offset[1:].replace(":", "")
    hours = int(digits) if len(digits) <= 2 else int(digits[:-2]) + int(digits[-2:]) / 60
    return hours if offset[0] == "+" else -hours


def readings(text: str) -> dict[str, dt.date]:
    """Return the date that ``text`` is under each of the `ORDERS` that allows it.

    A date that shows its own order, such as ``2024-02-01`` or ``1 Feb 2024``, is allowed by all.
    """
    parts = _parts(text)
    if len(parts) != 3:
        return {}
    if len(parts[0]) == 4 and parts[0].isdecimal():
        layouts = dict.fromkeys(ORDERS, "ymd")
    elif parts[0].isalpha():
        layouts = dict.fromkeys(ORDERS, "mdy")
    elif parts[1].isalpha():
        layouts = {"dmy": "dmy", "mdy": "dmy", "ymd": "dmy" if len(parts[2]) == 4 else "ymd"}
    else:
        layouts = {order: order for order in ORDERS}
    found = {}
    for order, layout in layouts.items():
        with suppress(ValueError):
            found[order] = _date(*(parts[layout.index(letter)] for letter in "ymd"))
    return found


def _parts(text: str) -> list[str]:
    """Return the numbers and the month's name in a date."""
    letters = unicodedata.normalize("NFKD", text[:80].casefold())
    plain = "".join(letter for letter in letters if not unicodedata.combining(letter))
    parts = [part for part in re.findall(r"\d+|[^\W\d_]+", plain) if not _FILLERS.fullmatch(part)]
    if len(parts) == 4 and f" {parts[0]}" in _WEEKDAYS:
        return parts[1:]
    if len(parts) == 1 and (digits := re.fullmatch(r"(\d{4}|\d\d)(\d\d)(\d\d)", parts[0])):
        return list(digits.groups())
    return parts


def _date(year: str, month: str, day: str) -> dt.date:
    if month.isalpha() and len(month) >= 3:
        (number,) = (i for i, names in enumerate(_MONTHS, 1) if f" {month}" in f" {names}")
        month = str(number)
    full = int(year) + (len(year) == 2) * (2000 if int(year) < 69 else 1900)
    # A spreadsheet shows a time without a date as one in 1899 or 1900.
    if not 1900 < full <= 9999 or len(day) > 2 or len(month) > 2:
        raise ValueError(year, month, day)
    return dt.date(full, int(month), int(day))
