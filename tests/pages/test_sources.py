import io

import pandas as pd
import pytest

import cpce_core as cpce
from tests.fake_yahoo import FakeYahoo


@pytest.fixture
def yahoo():
    with FakeYahoo() as fake:
        yield fake


def prices(*assets):
    return 100 * (1 + cpce.load_sample(assets=assets).returns).cumprod()


def test_a_link_fetches_its_tickers_once(open_app, yahoo):
    app = open_app(tickers="msft,aapl,jpm", start="2022-01-03", end="2022-12-30")
    assert list(app.space.draft.labels) == ["MSFT", "AAPL", "JPM"]
    assert app.space.draft.data.returns.index[-1] == pd.Timestamp("2022-12-30")
    assert app.space.draft.counts["masked"] == 0
    fetched = len(yahoo.requests)
    app.set(mask_percent=30).go("Data").set(read_return_type="log").go("Workbench")
    assert len(yahoo.requests) == fetched
    assert app.space.draft.counts["masked"] == 1


def test_retry_succeeds_after_an_outage(open_app, yahoo):
    yahoo.outage = "rate-limit"
    app = open_app(tickers="AAPL,MSFT")
    assert "rate limit" in app.text
    assert app.figures()["Assets"] == "20"
    yahoo.outage = None
    assert app.press("Retry").figures()["Assets"] == "2"
    assert not app.at.error


def test_retry_fetches_the_tickers_that_failed(open_app, yahoo):
    yahoo.replies["JPM"] = (404, "{}")
    app = open_app(tickers="AAPL,JPM,MSFT")
    assert "Left out JPM" in app.text
    del yahoo.replies["JPM"]
    assert list(app.press("Retry").space.draft.labels) == ["AAPL", "JPM", "MSFT"]


def test_markets_hours_apart_offer_weekly_returns(open_app, yahoo):
    app = open_app(tickers="AAPL,7203.T")
    assert "Mixed currencies" in app.text
    assert app.press("Use weekly returns").space.draft.data.frequency == "weekly"
    assert app.space.source.query["frequency"] == "weekly"
    assert "Mixed currencies" not in app.press("Dismiss").text


def test_a_bad_date_in_a_link_is_named(open_app, yahoo):
    assert "'soon' cannot be read" in open_app(tickers="AAPL,MSFT", start="soon").text


def test_the_readers_question_becomes_a_control(app):
    book = io.BytesIO()
    with pd.ExcelWriter(book) as writer:
        prices("AAPL", "MSFT").to_excel(writer, sheet_name="Tech")
        prices("BAC", "JPM", "KO").to_excel(writer, sheet_name="Other")
    app.upload("book.xlsx", book.getvalue())
    assert app.figures()["Assets"] == "20"
    assert list(app.press("Sheet: Other").space.draft.labels) == ["BAC", "JPM", "KO"]


def test_an_upload_replaces_the_last_unless_it_is_to_be_joined(app):
    app.upload("a.csv", prices("AAPL", "MSFT").to_csv()).upload("b.csv", prices("BAC", "JPM").to_csv())
    assert list(app.space.draft.labels) == ["BAC", "JPM"]
    app.set(join=True).upload("c.csv", prices("KO").to_csv())
    assert list(app.space.draft.labels) == ["BAC", "JPM", "KO"]
    assert list(app.press("Undo").space.draft.labels) == ["BAC", "JPM"]


def test_pasted_cells(app):
    app.set(source="File").at.text_area("pasted").set_value("\tA\tB\tC\nA\t1\nB\t0,5\t1\nC\t\t0,2\t1")
    assert app.press("Read the cells").space.draft.counts == {"known": 2, "masked": 0, "unknown": 1}


def test_a_guess_is_shown_and_can_be_overridden_and_restored(app):
    app.go("Data")
    assert app.at.selectbox("read_frequency").placeholder == "Auto: daily"
    app.set(read_frequency="monthly", read_estimate="linear-shrinkage", read_shrinkage=0.5)
    expected = cpce.load_sample(frequency="monthly", estimate="linear-shrinkage", shrinkage=0.5)
    pd.testing.assert_frame_equal(app.space.draft.data.matrix, expected.matrix)
    assert app.space.draft.counts["masked"] == 57
    assert app.press("Back to automatic").space.draft.data.frequency == "daily"


def test_a_bad_override_loses_nothing(app):
    draft = app.space.draft
    assert "no asset called TSLA" in app.go("Data").set(read_assets="AAPL, TSLA").text
    app.press("Keep 20 US stocks")
    assert app.space.draft is draft
    assert app.at.text_input("read_assets").value == ""


def test_the_currency_sample_keeps_its_real_gaps(app):
    app.set(sample="currencies").go("Data")
    counts = app.space.draft.counts
    assert counts["masked"] == 0 < counts["unknown"]
    assert "European Central Bank" in app.text
    assert app.figures()["Unknown pairs"] == str(counts["unknown"])
