"""Dates as people and programs spell them, to microseconds since 1970 in UTC. A time without a zone is in UTC."""

import datetime
import email.utils
import re
import warnings
from collections.abc import Iterable
from functools import lru_cache

from tagmill.corpus.records import MISSING, Ambiguous, BadRecord

DAY = 86_400_000_000
_EPOCH = datetime.datetime(1970, 1, 1, tzinfo=datetime.UTC)
_NAIVE_EPOCH = _EPOCH.replace(tzinfo=None)
_from_iso = datetime.datetime.fromisoformat
_SPREADSHEET_DAYS_TO_1970 = 25_569
_FIRST, _LAST = -135_000 * DAY, 84_000 * DAY  # about the years 1600 and 2200
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_TWITTER_HOUR = re.compile(r"\w{3} (\w{3}) (\d\d) (\d\d): \+0000 (20\d\d)")
_SECONDS = {f"{second // 60:02}:{second % 60:02}": second * 1_000_000 for second in range(3600)}
_NUMBER = re.compile(r"-?\d+(\.\d+)?([eE]\+?\d+)?")
_MAIL = re.compile(r"\w{3}, \d\d? [A-Z][a-z]{2} \d{4} \d\d:\d\d(:[0-5]\d)? (GMT|UT|[+-]\d{4})")
_YEAR_LAST = re.compile(
    r"(?P<before>(?:[A-Za-z]+\.?,? +)?(?:\d\d?:[\d:.]+(?: ?[A-Za-z]{1,4}){0,2},? +)?)"  # a weekday, a time
    r"(?P<first>\d\d?)(?P<separator>[/. -]) ?(?P<second>\d\d?)(?P=separator) ?(?P<year>\d{4}|\d\d)(?!\d)(?P<after>.*)"
)
# JavaScript, Java and Go name the zone after its offset.
_ZONE_AGAIN = re.compile(r" \([A-Za-z ]+\)$|\[[\w/+-]+\]$|(?<=[+-]\d{4}) [A-Z]{3,5}$")
_ZONE_HOURS = {"EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7}
_ZONE_HOURS |= {"BST": 1, "CET": 1, "CEST": 2, "EET": 2, "EEST": 3, "MSK": 3, "JST": 9, "AEST": 10, "AEDT": 11}


@lru_cache(maxsize=1 << 16)
def day_numbered(days_since_1970: int) -> datetime.date:
    return datetime.date.fromordinal(_EPOCH.toordinal() + days_since_1970)


def detect_order(values: Iterable[object]) -> str | None:
    """Whether dates such as 01/02/2024 have the day or the month first, if any of them shows it."""
    for value in values:
        if isinstance(value, str) and (match := _YEAR_LAST.match(value.strip())):
            if int(match["first"]) > 12 >= int(match["second"]):
                return "day-first"
            if int(match["second"]) > 12 >= int(match["first"]):
                return "month-first"
    return None


def parse_date(value: object, order: str | None = None) -> int | None:
    if type(value) is str:
        if len(value) == 30 and (moment := _from_twitter(value)):
            return moment
        if "1700" < value < "2100" and value[4:5] == "-":  # the quick way for ISO 8601
            try:
                return _from_datetime(_from_iso(value))
            except ValueError:
                pass
    if value is None or value != value:
        return None
    if isinstance(value, dict) and len(value) == 1 and next(iter(value)).startswith("$"):
        return parse_date(next(iter(value.values())), order)  # as MongoDB exports it
    try:
        if isinstance(value, datetime.datetime):
            moment = _from_datetime(value)
        elif isinstance(value, dict | list | bool):
            raise ValueError
        elif (text := str(value).strip()).lower() in MISSING:
            return None
        else:
            moment = _from_text(text, order)
        if not _FIRST < moment < _LAST:
            raise ValueError
    except (ValueError, ArithmeticError, KeyError, Warning):
        raise BadRecord(
            f"'{str(value)[:60]}' is not a date such as 2024-01-31; mend it, or set --date-column to another or none"
        ) from None
    return moment


def _from_twitter(text: str) -> int | None:
    """The quick way for `Wed Oct 10 20:19:24 +0000 2018`: tweets share their hour with their neighbours."""
    hour, seconds = _twitter_hour(text[:14] + text[19:]), _SECONDS.get(text[14:19])
    return None if hour is None or seconds is None else hour + seconds


@lru_cache(maxsize=1 << 16)
def _twitter_hour(text: str) -> int | None:
    if not (match := _TWITTER_HOUR.fullmatch(text)):
        return None
    try:
        return _from_datetime(
            datetime.datetime(int(match[4]), _MONTHS.index(match[1]) + 1, int(match[2]), int(match[3]))
        )
    except ValueError:
        return None


def _from_datetime(moment: datetime.datetime) -> int:
    since = moment - (_EPOCH if moment.tzinfo else _NAIVE_EPOCH)
    return since.days * DAY + since.seconds * 1_000_000 + since.microseconds  # Dividing timedeltas is much slower.


def _from_text(text: str, order: str | None) -> int:
    if len(text) > 100:
        raise ValueError
    if _NUMBER.fullmatch(text):
        return _from_number(text)
    if _MAIL.fullmatch(text):  # as feeds have it; dateutil is ten times slower
        return _from_datetime(email.utils.parsedate_to_datetime(text))
    try:
        return _from_datetime(datetime.datetime.fromisoformat(text))
    except ValueError:
        return _from_words(text, order)


def _from_number(text: str) -> int:
    digits = text.removesuffix(".0")
    if len(digits) in (8, 12, 14) and digits.isdigit() and digits.startswith(("19", "20")):
        return _from_datetime(datetime.datetime.strptime(digits.ljust(14, "0"), "%Y%m%d%H%M%S"))
    number = int(digits) if digits.isdigit() else float(digits)
    if 10_000 <= number < 80_000:
        return round((number - _SPREADSHEET_DAYS_TO_1970) * 86_400) * 1_000_000
    if abs(number) < 1e8:
        raise ValueError  # a year or a count, more likely than a moment in 1970
    for limit, scale in ((1e11, 1_000_000), (1e14, 1000), (1e17, 1)):
        if abs(number) < limit:
            return round(number * scale)
    return int(number // 1000)


@lru_cache(maxsize=4096)
def _from_words(text: str, order: str | None) -> int:
    from dateutil import parser

    if match := _YEAR_LAST.fullmatch(text):
        before, first, separator, second, year, after = match.groups()
        order = order or ("day-first" if separator == "." else detect_order([text]))
        if order is None and int(first) != int(second):
            raise Ambiguous(
                f"the date '{text}' could have the day or the month first. "
                "Say which with --date-order day-first or --date-order month-first."
            )
        day, month = (first, second) if order == "day-first" else (second, first)
        if len(year) == 2:
            year = ("19" if year >= "69" else "20") + year
        text = f"{datetime.date(int(year), int(month), int(day))}{after} {before}".strip()
    # dateutil takes GMT+2 as POSIX does, for two hours behind. People mean ahead.
    text = re.sub(r"(?:GMT|UTC) ?(?=[+-]\d)", "", text)
    text = _ZONE_AGAIN.sub("", text).replace("·", " ")
    zones = {name: hours * 3600 for name, hours in _ZONE_HOURS.items()} | {"UTC": 0, "GMT": 0}
    with warnings.catch_warnings():
        warnings.simplefilter("error", parser.UnknownTimezoneWarning)
        # What the text leaves out comes from the default, so two defaults show whether it names a year and month.
        one, other = (parser.parse(text, default=datetime.datetime(n, n, 1), tzinfos=zones) for n in (4, 8))
    if one != other:
        raise ValueError
    return _from_datetime(one)
