"""What headers mean, in the languages and vendor spellings that downloads come in."""

import re
import unicodedata
from functools import lru_cache


@lru_cache(maxsize=4096)
def fold(text: str) -> str:
    """Lower case, without accents, punctuation, spaces or a bracketed unit."""
    text = re.sub(r"(?<=\S)\s*[(\[].*[)\]]$", "", text).replace("ł", "l")
    return "".join(c for c in unicodedata.normalize("NFKD", text.casefold()) if c.isalnum())


def _words(text: str) -> frozenset[str]:
    return frozenset(map(fold, text.split()))


_DATES = _words(
    "date dates datetime timestamp time day week month quarter year period datum data fecha dato päivä "
    "tarih tag monat jahr jour mois année mes año дата 日付 日期 날짜 일자 caldt dt yyyymm yyyymmdd ds "
    "asof dtyyyymmdd mthcaldt dlycaldt 交易日期 时间"
)
SYMBOLS = _words(
    "ticker tickers symbol symbols asset security instrument stock isin ric cusip sedol permno tic code "
    "fund name company id symbole símbolo simbolo titre titel wertpapier aktie тикер 代码 銘柄 コード "
    "variable 名称 股票名称 证券名称"
)
IDENTIFIERS = _words(
    "id no nr row obs code permno permco gvkey iid cusip ncusip sedol cik secid fundno fundid siccd "
    "shrcd exchcd sno serialno 序号 股票代码 证券代码"
)
SIZE = re.compile(
    "marketcap(s|itali[sz]ation)?|mktcap|mcap|capmrkt|(total)?netassets|aum|sharesoutstanding|总市值|流通市值"
)
"""Found in a folded header."""
TIMES = _words("time zeit uhrzeit heure hora ora время 时间 時刻")
# In order of preference. Only the first four are ever chosen unasked.
_FIELDS = {
    "adjusted close": _words(
        "adjclose adjustedclose adjusted closeadj closeadjusted adjprice adjustedprice adjustedclosingprice "
        "totreturnindexgrossdvds totreturnindexnetdvds totalreturnindex clôtureajustée coursdeclôtureajusté "
        "cierreajustado fechamentoajustado chiusuraaggiustata bereinigterschlusskurs adjschluss 調整後終値"
    ),
    "close": _words(
        "close closelast closeprice closingprice closing pxlast pxclose last lastprice schluss schlusskurs "
        "zuletzt letzter clôture fermeture dernier cierre último fechamento chiusura slot slotkoers laatste "
        "zamknięcie ostatnio stängning stängningskurs senaste kapanış закрытие 終値 收盘 收盘价 收盤價 종가 "
        "settle settlement"
    ),
    "price": _words(
        "price prices prc nav value kurs preis cours prix precio prezzo preço koers cena цена 价格 pxmid "
        "dlyprc mthprc"
    ),
    "return": _words(
        "return returns ret rendite rendement rentabilidad totalreturn dailyreturn monthlyreturn dlyret "
        "mthret"
    ),
    "volume": _words(
        "volume vol volumen wolumen volym pxvolume adjvolume turnover umsatz stück объем totalvolume "
        "totalvolumes 出来高 成交量 거래량"
    ),
    "other": _words(
        "open high low pxopen pxhigh pxlow openprice highprice lowprice adjopen adjhigh adjlow bid ask "
        "pxbid pxask change dividends dividend stocksplits capitalgains openint vwap eröffnung eröffn "
        "erster hoch tief ouverture plushaut plusbas haut bas apertura abertura máximo mínimo máxima mínima "
        "massimo minimo otwarcie najwyższy najniższy 始値 高値 安値 开盘 最高 最低 开盘价 最高价 最低价 "
        "시가 고가 저가 前收盘 涨跌额 涨跌幅 换手率 成交金额 成交额 retx shrout bidlo askhi openprc cfacpr "
        "cfacshr vwretd ewretd sprtrn"
    ),
}
PREFERRED = ("adjusted close", "close", "price", "return")


def is_date_header(text: str) -> bool:
    word = fold(text)
    return word in _DATES or bool(
        re.search(r"(?<![a-z])(date|datum)(?![a-z])|^(trade|as ?of|data|price)date$", text.casefold())
    )


def field_of(text: str) -> str | None:
    """What a header such as "Adj Close" or "PX_LAST" names, if it is not an asset."""
    # Some vendors number their fields, and Yahoo's page runs a tooltip into the header.
    word = fold(re.sub(r"^\d\. |(?<=Close) (Close price|Adjusted close price) .*", "", text))
    return next((field for field, words in _FIELDS.items() if word in words), None)


def split_header(text: str) -> tuple[str, str] | None:
    """The asset and the field in a header such as "AAPL.Close", "Adj Close_AAPL" or "('Close', 'AAPL')"."""
    text = text.replace("'", "").strip("()") if text.startswith("(") else text
    cuts = [
        (text[: cut.start()], text[cut.end() :].rstrip(")")) for cut in re.finditer(r"[\s._:,|(-]+", text)
    ]
    # The longest field wins, so that "Adj Close" is not taken for "Close".
    for asset, field in cuts + [(after, before) for before, after in reversed(cuts)]:
        if asset and field_of(field) and not field_of(text):
            return asset, field
    return None
