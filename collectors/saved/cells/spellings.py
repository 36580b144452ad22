"""The ways in which a date and time are written. The patterns match shapes, whose digits are all 0."""

import functools
import itertools
import re
import unicodedata

from collectors.saved.cells.zones import ZONE_HOURS
from collectors.saved.table import shape_of

_NAME = r"(?P<name>[^\W\d_]{3,10})\.?"
_DAY = r"(?P<day>00?)(?:st|nd|rd|th|\.)?"
_DATES = (
    r"(?P<year>0000)[-/._年년] {0,2}(?P<month>00?)[-/._月월] {0,2}(?P<day>00?)[日일.]?"
    r"(?: 星期.| .曜日| \(.\))?",
    r"(?P<first>00?)(?P<mark>[-/.]) ?(?P<second>00?)(?P=mark) ?(?P<year>0000|00)",
    r"(?P<year>0000)(?P<month>00)(?P<day>00)",
    rf"{_DAY}[-/ ]?{_NAME}[-/ ,]*(?P<year>0000|00(?!:00(?::00)?(?![:0])))(?!0)",
    rf"(?P<year>0000)[-/ ]{_NAME}[-/ ]{_DAY}",
    rf"{_NAME}[-/ ]+{_DAY}(?:[-/, ]+(?P<year>0000))?(?!0)",
    r"(?P<days>0{1,5}) days?(?=,? 0)",
)
_HALF = r"(?:\s*(?P<half>[ap])\.? ?m\.?)?"
AFTERNOON = ("p", "下午", "午後", "오후")
_HALF_AHEAD = r"(?:(?P<half_ahead>[上下]午|午[前後]|오[전후]) ?)?"
_FRACTION = r"(?:[.,:](?P<fraction>0{1,12}))?"
_CLOCK = (
    r"(?P<hour>00?)(?:[-:._h時时시] ?|(?<=00))(?P<minute>00)"
    rf"(?:(?:[-:._m分분] ?)?(?P<seconds>00){_FRACTION}[s秒초]?)??{_HALF}"
)
_ZONE = (
    r"\s*(?P<zone>[a-z]{1,5})?\s*(?:(?P<sign>[-+])(?P<zone_hour>00?)(?::?(?P<zone_minute>00))?)?"
    r"(?: [a-z]{3,5}| ?\([^()]*\)|\[[\w/]*\])?(?: m=[-+][0.]+)?"
)
_PATTERNS = [
    *(
        rf"(?:[^\W\d_]{{2,10}}\.?,? +)??{date}"
        rf"(?:(?:[\s,_:@t-]{{0,3}}| at ){_HALF_AHEAD}{_CLOCK}{_ZONE}(?: (?P<late_year>0000))?)?"
        for date in _DATES
    ),
    rf"(?P<hour>0{{1,4}})[:時时시] ?(?P<minute>00)(?:[:分분] ?(?P<seconds>00){_FRACTION}[秒초]?)?{_HALF}",
    rf"(?P<first>00?)[-/.](?P<second>00?)\.?[ _t]{{1,2}}(?=00?:){_CLOCK}",
    rf"[iwef](?P<month>00)(?P<day>00) (?=00:){_CLOCK}",
    rf"(?:[^\W\d_]{{2,10}}\.?,? +)?{_DAY}[-/ ]{_NAME},? (?=00?:){_CLOCK}{_ZONE}(?: (?P<late_year>0000))?",
]
_MONTHS = (
    "jan ene gen", "feb fev", "mar mrz maa mrt", "apr avr abr", "may mai mag mei maj", "jun juin giu",
    "jul juil lug", "aug aou ago", "sep set", "oct okt ott out", "nov", "dec dez dic",
)  # fmt: skip
_LONGEST = 80
_WEEKDAY = r"(?:[^\W\d_]{2,9}\.?,? {1,2})?"
_IN_A_LINE = re.compile(
    r"(?<![^\W_])(?<!0[-/.:])(?P<date>(?:0000[-/.]00?[-/.]00?|00?[-/.]00?[-/.]00(?:00)?|00000000|00[-/]00"
    rf"|[IWEF]0000|{_WEEKDAY}(?:[^\W\d_]{{3,9}}\.? {{1,2}}00?(?:,? 0000)?"
    r"|00?\.?[-/ ][^\W\d_]{3,9}(?:[-/ ]0000)?))"
    r"(?:T|[ _:@-]{1,3}|, ))?"
    r"(?P<time>00?:00(?::00(?:[.,]0{1,9}(?![.0]|,0))?)?(?:\s?[AaPp][Mm]\b)?)(?![0:])"
    r"(?P<zone>Z\b|(?: ?GMT)? ?[-+]00:?00\b| [A-Z]{3,4}\b(?![:=])| [-+]00(?= 0000))?"
    r"(?P<year> 0000(?![^\s\]\"']))?"
)


def find_time(shape: str) -> slice | None:
    """Where the first date with a time, or time of day, stands in a line of this shape."""
    for found in itertools.islice(_IN_A_LINE.finditer(shape), 3):
        date, zone = found["date"] or "", (found["zone"] or "").strip()
        has_year = bool(re.search(r"0000(?:\D|$)(?<![IWEF].{5})|0[-/.]00?[-/.]0", date))
        late_year = found["year"] and date and not has_year
        zoned = not zone.isalpha() or zone.lower() in ZONE_HOURS or zone in ("CST", "IST")
        end = found.end() if late_year else found.end("zone" if zone and zoned and date else "time")
        weekday = re.match(r"[^\W\d_]+\.?,? +", date)
        starts = [found.start(), found.start("time")]
        if weekday and not month_number(weekday[0]) and not re.match("Mon|Tue|Wed|Thu|Fri|Sat|Sun", date):
            starts.insert(0, found.start() + weekday.end())
        for span in (slice(start, end if start < starts[-1] else found.end("time")) for start in starts):
            if spelling(shape[span]):
                return span
    return None


@functools.cache
def _compiled() -> list[re.Pattern[str]]:
    return [re.compile(rf"\s*['\[]?{pattern}\]?\s*", re.IGNORECASE) for pattern in _PATTERNS]


@functools.lru_cache(4096)
def spelling(shape: str) -> re.Match[str] | None:
    """Where each field stands in the dates or times of this shape."""
    for pattern in _compiled() if len(shape) <= _LONGEST else ():
        found = pattern.fullmatch(shape)
        if found and ("name" not in pattern.groupindex or month_number(found["name"])):
            return found
    return None


def is_date(cell: str) -> bool:
    """A date, a time of day or both, and not just digits."""
    return not re.fullmatch(r"[\d.,]*", cell) or cell.count(".") == 2 if spelling(shape_of(cell)) else False


def month_number(name: str) -> int:
    """From 1, for a month in a language of western Europe; 0 for any other word."""
    letters = unicodedata.normalize("NFKD", name.lower()).encode("ascii", "ignore").decode()
    return next(
        (month for month, starts in enumerate(_MONTHS, 1) if letters.startswith((*starts.split(),))), 0
    )
