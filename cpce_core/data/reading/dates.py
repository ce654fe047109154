"""Read a column of dates. The whole column decides between day and month first, never one cell."""

import datetime as dt
import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from cpce_core.data.options import LoadOptions
from cpce_core.data.reading.vocabulary import fold
from cpce_core.data.report import Report
from cpce_core.errors import InputError

_MONTH_NAMES = (
    "january januar janvier enero gennaio janeiro januari jänner stycznia января",
    "february februar février febrero febbraio fevereiro februari lutego февраля",
    "march märz mars marzo março maart mrz mrt marca марта",
    "april avril abril aprile kwietnia апреля",
    "may mai mayo maggio maio mei maja мая",
    "june juni juin junio giugno junho czerwca июня",
    "july juli juillet julio luglio julho lipca июля",
    "august août agosto augustus augusti sierpnia августа",
    "september septembre septiembre settembre setembro września сентября",
    "october oktober octobre octubre ottobre outubro października октября",
    "november novembre noviembre novembro listopada ноября",
    "december dezember décembre diciembre dicembre dezembro grudnia декабря",
)
_MONTHS = {
    fold(name)[:length]: month
    for month, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in range(3, 13)
    if fold(name)[:length] != "jui"
}
_TIME = re.compile(
    r"[T\s,]+(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,]\d+)?)?\s*([ap]\.?m\.?)?\s*(?:[A-Z]{1,4})?\s*(?:[-+]\d\d:?(?:\d\d)?)?$",
    re.IGNORECASE,
)
_FILLER = re.compile(
    r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\b|^[^\W\d]{2,10}\.?,(?= \d+\D+\d+\D*\d\d)|"
    r"(?<=\d)(?:st|nd|rd|th)\b|"
    r"\b(?:de|of)\b|[年月日년월일]|(?<=\d{4})m(?=\d)",
    re.IGNORECASE,
)
_ORDERS = {"day-first": (2, 1, 0), "month-first": (2, 0, 1), "year-first": (0, 1, 2)}
_EXCEL_EPOCH = dt.datetime(1899, 12, 30)


class Parts(NamedTuple):
    """Year, month and day if `settled`; otherwise three numbers as they were written."""

    numbers: tuple[int, int, int]
    settled: bool
    seconds: int = 0
    form: str = "text"


def month_number(text: str) -> int | None:
    return _MONTHS.get(fold(text))


def respelt(texts: Sequence[str]) -> Sequence[str]:
    """Dates that only their whole column tells from numbers, written out: 1871.1, DDMMYY, DDMMYYYY."""
    numbers = [text for text in texts[:2000] if re.fullmatch(r"[\d.,]+", text)]
    if all(re.fullmatch(r"\d{4}[.,](0[1-9]|1[0-2]?)", text) for text in numbers):
        if any(text[5] == "0" for text in numbers):
            return [re.sub(r"^(\d{4})[.,]1$", r"\1.10", text) for text in texts]
    elif all(re.fullmatch(r"\d{5,6}", text) for text in numbers):
        months = sum(bool(re.fullmatch(r"(18|19|20)\d\d(0[1-9]|1[0-2])", text)) for text in numbers)
        if months < 0.8 * len(numbers) and max(map(len, numbers)) == 6:
            return [re.sub(r"^(\d\d?)(\d\d)(\d\d)$", r"\1/\2/\3", text) for text in texts]
    elif all(re.fullmatch(r"[0-3]?\d[0-3]\d(19|20)\d\d", text) for text in numbers):
        return [re.sub(r"^(\d\d?)(\d\d)(\d{4})$", r"\1/\2/\3", text) for text in texts]
    return texts


def split_date(text: str) -> Parts | None:
    """The parts of anything shaped like a date, valid or not."""
    if re.fullmatch(r"\d{4,13}(?:[.,]0+)?|\d{5}[.,]\d+", text) and not re.fullmatch(r"\d{4}\.00", text):
        return _from_number(float(text.replace(",", ".")))
    # Morningstar heads a return with its whole period.
    if period := re.search(r"\d{4}-\d\d-\d\d to (\d{4}-\d\d-\d\d)", text):
        text = period[1]
    if len(text) > 50:
        return None
    seconds = 0
    if time := _TIME.search(text):
        hour = int(time[1]) % 12 + 12 * (time[4][0] in "pP") if time[4] else int(time[1])
        seconds, text = 3600 * hour + 60 * int(time[2]) + int(time[3] or 0), text[: time.start()]
    if iso := re.fullmatch(r"(\d{4})-?(\d\d)-?(\d\d)", text):
        return Parts((int(iso[1]), int(iso[2]), int(iso[3])), True, seconds)
    if quarter := re.fullmatch(r"(\d{4})\W?Q([1-4])|Q([1-4])\W?(\d{4})", text, re.IGNORECASE):
        return Parts((int(quarter[1] or quarter[4]), 3 * int(quarter[2] or quarter[3]), 1), True)
    if week := re.fullmatch(r"(\d{4})-?W([0-4]\d|5[0-3])", text):
        friday = dt.date.fromisocalendar(max(int(week[1]), 2), 1, 5) + dt.timedelta(weeks=int(week[2]) - 1)
        return Parts((friday.year, friday.month, friday.day), True)
    parts = _from_words(_FILLER.sub(" ", text))
    return parts and parts._replace(seconds=seconds)


def _from_number(number: float) -> Parts | None:
    whole = int(number)
    if 1800 <= number <= 2100:
        return Parts((whole, 12, 31), True, form="years")
    if 180001 <= number <= 210012:
        return Parts((whole // 100, whole % 100, 1), True, form="YYYYMM")
    if 18000101 <= number <= 21001231:
        return Parts((whole // 10000, whole // 100 % 100, whole % 100), True, form="YYYYMMDD")
    if 10000 <= number <= 73000:
        moment, form = _EXCEL_EPOCH + dt.timedelta(seconds=round(number * 86400)), "Excel serial numbers"
    elif 3e8 <= number <= 4e9 or 3e11 <= number <= 4e12:
        moment, form = (
            dt.datetime(1970, 1, 1) + dt.timedelta(seconds=whole // (1000 if number > 4e9 else 1)),
            "Unix time",
        )
    else:
        return None
    return Parts(
        (moment.year, moment.month, moment.day),
        True,
        3600 * moment.hour + 60 * moment.minute + moment.second,
        form,
    )


def _from_words(text: str) -> Parts | None:
    if re.search(r"[^\w\s./,'’-]|^-", text):
        return None
    tokens = re.findall(r"\d+|[^\W\d_]+", text)
    digits = [token for token in tokens if token.isdecimal()]
    words = [token for token in tokens if not token.isdecimal()]
    numbers, widths = [int(token) for token in digits], [len(token) for token in digits]
    if len(words) > 1 or not set(widths) <= {1, 2, 4} or widths.count(4) > 1:
        return None
    if any(width == 4 and not 1700 <= number <= 2200 for number, width in zip(numbers, widths, strict=True)):
        return None
    if words:
        month = month_number(words[0])
        if month and len(numbers) == 2:
            year, day = numbers if widths[0] == 4 else numbers[::-1]
            return Parts((year, month, day), True)
        if month and (widths == [4] or (widths == [2] and tokens[0] == words[0])):
            return Parts((numbers[0], month, 1), True)
    elif len(numbers) == 3 and widths[1] != 4:
        return Parts(
            (numbers[0], numbers[1], numbers[2]), widths[0] == 4, form="dots" if "." in text else "text"
        )
    elif (
        len(numbers) == 2
        and 4 in widths
        and 1 <= min(numbers) <= 12
        and (2 in widths or not re.search("[.,]", text))
    ):
        return Parts((max(numbers), min(numbers), 1), True)
    return None


def read_dates(
    texts: Sequence[str], where: Callable[[int], str], name: str, options: LoadOptions, report: Report
) -> pd.DatetimeIndex:
    """Distinct texts as dates. `where` gives the cell of a text, for messages."""

    def fault(k: int, reason: str = "is not a valid date", orders: Sequence[str] = ()) -> InputError:
        message = f"{name}: {texts[k]!r} in cell {where(k)} {reason}."
        return InputError(message, option="date_order" if orders else None, choices=orders)

    found = [split_date(text) for text in respelt(texts)]
    if None in found:
        raise fault(found.index(None))
    parts = [part for part in found if part]
    forms = pd.Series([part.form for part in parts]).replace("dots", "text")
    usual = forms.mode()[0]
    # A spreadsheet leaves some dates as serial numbers, but no other mixture is innocent.
    if (
        stray := (forms != usual) & (forms != "Excel serial numbers") & (usual != "Excel serial numbers")
    ).any():
        raise fault(int(stray.argmax()), "is not written like the other dates")
    if usual != "text":
        report.note(f"The dates were read as {usual}.", code="date_form")
    unsettled = [k for k, part in enumerate(parts) if not part.settled]
    orders = list(_ORDERS) if options.date_order == "auto" else [options.date_order]
    readings = {order: _assemble(parts, order) for order in (orders if unsettled else orders[:1])}
    valid = {order: dates for order, dates in readings.items() if not dates.hasnans}
    if not valid:
        order = min(readings, key=lambda order: readings[order].isna().sum())
        k = int(readings[order].isna().argmax())
        if parts[k].settled:
            raise fault(k)
        sound = [other for other in _ORDERS if not _assemble(parts, other).hasnans]
        raise fault(k, f"is not a valid date when the column is read {order}", sound)
    if unsettled and options.date_order != "auto":
        report.guess("date_order", options.date_order)
    if not unsettled or options.date_order != "auto":
        return next(iter(valid.values()))
    likely = _likely_orders(valid, dotted=parts[unsettled[0]].form == "dots")
    if len(likely) > 1:
        k = int((valid[likely[0]] != valid[likely[1]]).argmax())
        either = " or ".join(f"{valid[order][k]:%d %B %Y}" for order in likely)
        raise fault(k, f"could be {either}. Set date_order to {' or '.join(likely)}", likely)
    first = unsettled[0]
    report.guess(
        "date_order",
        likely[0],
        f"Dates were read {likely[0]}: {texts[first]} is {valid[likely[0]][first]:%d %B %Y}.",
    )
    return valid[likely[0]]


def _assemble(parts: list[Parts], order: str) -> pd.DatetimeIndex:
    """NaT where the parts make no date in this order."""
    numbers = np.array([part.numbers for part in parts])
    settled = np.array([part.settled for part in parts])
    year, month, day = np.where(settled[:, None], numbers, numbers[:, _ORDERS[order]]).T
    century = np.where(year + 2000 > dt.date.today().year + 5, 1900, 2000)
    months = ((np.where(year < 100, year + century, year) - 1970) * 12 + month - 1).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + (day - 1)
    valid = (
        (month >= 1)
        & (month <= 12)
        & (days.astype("datetime64[M]") == months)
        & ((year < 100) | (abs(year - 1950) <= 250))
    )
    moments = days.astype("datetime64[us]") + np.array(
        [part.seconds for part in parts], dtype="timedelta64[s]"
    )
    return pd.DatetimeIndex(np.where(valid, moments, np.datetime64("NaT", "us")))


def _likely_orders(readings: dict[str, pd.DatetimeIndex], *, dotted: bool) -> list[str]:
    """The wrong order scatters a regular series into clumps, so keep only the most even readings."""

    def unevenness(dates: pd.DatetimeIndex) -> float:
        steps = np.diff(np.unique(dates.to_numpy().astype("datetime64[D]")).astype(float))
        # Up to a long weekend is as even as a market gets.
        return max(steps.max() / np.quantile(steps, 0.25), 4.0) if len(steps) else 4.0

    scores = {order: unevenness(dates) for order, dates in readings.items()}
    likely = [order for order, score in scores.items() if score < 2.5 * min(scores.values())]
    if all(readings[order].equals(readings[likely[0]]) for order in likely) or (
        dotted and "day-first" in likely
    ):
        return likely[:1]
    # Two-digit years seldom come first, so that reading must be the most even of all.
    return [
        order for order in likely if order != "year-first" or order == min(scores, key=scores.__getitem__)
    ]
