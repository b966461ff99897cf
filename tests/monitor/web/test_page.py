"""The page in Chromium, whose own clock and time zone are both wrong."""

import shutil
from contextlib import ExitStack
from types import SimpleNamespace

import numpy as np
import pytest
import soundfile
from playwright.sync_api import expect

from monitor.store.journal import Acknowledgement, Cause, Clip
from monitor.store.store import Store
from monitor.web.server import serving
from tests.support.page import (
    BUSY_SITE,
    DESKTOP,
    NEIGHBOURS_SECRET,
    NOW_NS,
    PHONE,
    SECRET,
    SECRETS,
    busy_site,
    chromium,
)
from tests.support.records import sheets_of
from tests.support.servers import http_server
from tests.support.sites import Replay, make_site

HOSTILE = "<img src=x onerror=alert(1)></b>&amp;" + "W" * 60
WIDTHS = pytest.mark.parametrize("viewport", [PHONE, DESKTOP], ids=["phone", "desktop"])
expect.set_options(timeout=20_000)


@pytest.fixture(scope="module")
def tab():
    """One for all the tests, since opening it costs more than most of them. Its clock runs on from 1970."""
    faults = []
    with chromium() as browser:
        page = browser.new_page(timezone_id="Asia/Tokyo")
        page.clock.install(time=0)
        page.on("pageerror", faults.append)
        page.on("dialog", faults.append)
        page.on("console", lambda said: "Content Security" in said.text and faults.append(said.text))
        page.on(
            "request",
            lambda sent: "//127.0.0.1:" in sent.url or sent.url[:5] == "data:" or faults.append(sent),
        )
        yield page, faults


@pytest.fixture(scope="module")
def record(tmp_path_factory):
    site = make_site(tmp_path_factory.mktemp("busy"), BUSY_SITE)
    with Store(site.site.data_dir, create=True) as store:
        busy_site(site, store, days=1)
        store.clips.mkdir()
        soundfile.write(store.clips / "clip.flac", np.zeros(16000), 8000)
        store.journal.add("footing", NOW_NS - 1, NOW_NS, "", Clip("clip.flac", ""), 1)
    return site.site.data_dir


@pytest.fixture
def visit(tab, record, tmp_path):
    """Any script error, alert, breach of the content policy or request to another place fails the test."""
    page, faults = tab
    faults.clear()
    shutil.copytree(record, tmp_path / "data")

    def opened(view="now", viewport=PHONE, text=BUSY_SITE):
        site, server = make_site(tmp_path, text), stack.enter_context(ExitStack())
        address = server.enter_context(serving(site, lambda: True, lambda: NOW_NS))
        page.set_viewport_size(viewport)
        page.goto(f"{address}#{view}")
        return page, SimpleNamespace(site=site, address=address, stop=server.close)

    with ExitStack() as stack:
        yield opened
        page.unroute_all(behavior="ignoreErrors")
        page.goto("about:blank")
        page.context.clear_cookies()
    assert not faults


def assert_fits(page):
    assert page.evaluate("document.documentElement.scrollWidth") <= page.viewport_size["width"]
    heights = "all => all.filter(each => each.checkVisibility()).map(each => each.offsetHeight)"
    assert min(page.locator("button, .button, nav a, select, input, summary").evaluate_all(heights)) >= 44


def sign_in(page, secret):
    page.get_by_label("Secret").fill(secret)
    page.get_by_role("button", name="Sign in").click()


@WIDTHS
def test_each_station_in_a_word_and_then_its_history(visit, viewport):
    page, _ = visit(viewport=viewport)
    cards = page.locator(".card")
    expect(cards.locator(".standing")).to_contain_text(["Over", "Warning", "No data", "Fine"])
    expect(page.locator("#clock")).to_have_text("Live 13:40:00")
    expect(page.locator("#simulated")).to_be_visible()
    expect(cards.nth(1)).to_contain_text("dBA now")
    expect(cards.nth(1)).to_contain_text("of today's 8-hour limit")
    expect(cards.nth(2)).to_contain_text("The last reading was 47 min ago")
    expect(cards.nth(2).locator(".level, .budget")).to_have_count(0)
    expect(cards.nth(3)).to_contain_text("Indicative")
    expect(page.get_by_text("Fine").locator("visible=true").first).to_be_in_viewport()
    assert_fits(page)

    cards.nth(1).get_by_role("link", name="History").click()
    expect(page.locator(".key li")).to_contain_text(["Leq(1h)", "90.0", "Predicted", "each 1 min"])
    expect(page.locator("#levels .when")).to_have_text("Thu 12 Mar, 13:39")
    expect(page.locator("#spectrum canvas")).to_be_visible()
    expect(page.locator(".heat td[title]")).to_have_count(14)
    page.get_by_label("Metric").select_option("leq_8h")
    page.get_by_role("button", name="7 d").click()
    expect(page.locator(".key li")).to_contain_text(["Leq(8h)", "80.0", "Predicted", "each 15 min"])
    assert_fits(page)
    page.locator("#levels").get_by_role("button", name="Earlier").click()
    expect(page.locator("#levels")).to_contain_text("No data from Thu 26 Feb")

    page.get_by_role("button", name="12 Elm St footing").click()
    expect(page.locator("summary .badge")).to_have_text(["Over", "Within", "Within"])
    page.get_by_text("0.244 in/s at 24 Hz").click()  # 6.2 mm/s
    expect(page.locator("details canvas")).to_have_count(3)
    expect(page.locator(".heat .exceeded")).to_have_text(".24*")
    assert_fits(page)


@WIDTHS
def test_acknowledging_and_excluding_and_names_stay_text(visit, viewport):
    text = BUSY_SITE.replace("Harbor Street", HOSTILE).replace("12 Elm St footing", HOSTILE)
    page, served = visit(viewport=viewport, text=text)
    expect(page.locator(".card h2").first).to_have_text(HOSTILE)
    assert_fits(page)
    page.get_by_role("link", name="Acknowledge 1").click()
    page.get_by_role("button", name="Acknowledge").click()
    dialog = page.get_by_role("dialog")
    dialog.get_by_label("Your name").fill(HOSTILE)
    dialog.get_by_label("Cause").select_option(label="The sensor was knocked")
    dialog.get_by_label("What was done").fill(HOSTILE)
    assert_fits(page)
    dialog.get_by_role("button", name="Save").click()
    expect(page.locator("#exceedances dl")).to_contain_text(f"{HOSTILE}, Thu 12 Mar, 13:40")

    page.get_by_role("button", name="Exclude", exact=True).click()
    expect(dialog.get_by_label("From")).to_have_value("2026-03-12T13:28")
    dialog.get_by_label("Reason").fill(" ")
    dialog.get_by_role("button", name="Exclude").click()
    expect(dialog.get_by_role("alert")).to_contain_text("Reason: ")
    dialog.get_by_label("Reason").fill(HOSTILE)
    dialog.get_by_role("button", name="Exclude").click()
    expect(page.locator("#exclusions")).to_contain_text("Thu 12 Mar, 13:28 to 13:29")
    with Store(served.site.site.data_dir) as store:
        (note,) = store.journal.about(Acknowledgement, 1)
        Replay(served.site, store, NOW_NS).tick(NOW_NS)
    assert (note.author, note.body) == (HOSTILE, Acknowledgement(Cause.KNOCKED_SENSOR, HOSTILE))
    page.reload()
    expect(page.locator("#exceedances .badge")).to_have_text("Withdrawn")
    expect(page.locator("img")).to_have_count(0)
    assert_fits(page)


def test_the_link_in_an_alert_opens_its_exceedance(visit):
    page, served = visit("log?exceedance=1")
    expect(page.locator("#exceedances .linked")).to_contain_text("Number1")
    page.goto(f"{served.address}#log?exceedance=99")
    expect(page.locator("#exceedances .error")).to_have_text("There is no exceedance 99.")


def test_a_window_that_is_over_before_it_has_a_value_shows_the_least_it_can_be(visit):
    page, _ = visit()

    def without_values(route):
        status = route.fetch().json()
        for window in status["stations"][0]["windows"]:
            window |= {"value": None, "figure": "\N{GREATER-THAN OR EQUAL TO} 91.2", "verdict": "exceeded"}
        route.fulfill(json=status)

    expect(page.locator(".card")).to_have_count(4)
    page.route("**/api/status", without_values)
    page.clock.run_for(2500)
    expect(page.locator("tr.exceeded", has_text="Leq(1h)")).to_contain_text(
        "\N{GREATER-THAN OR EQUAL TO} 91.2"
    )


def test_a_page_that_loses_the_daemon_says_so_and_nothing_is_fine(visit):
    page, served = visit()
    expect(page.locator(".card.fine")).to_have_count(1)
    served.stop()
    page.clock.run_for(2500)
    expect(page.locator("#offline")).to_contain_text("cannot be reached. Nothing here is newer than 13:40:00")
    expect(page.locator(".standing")).to_contain_text(["No data"] * 4)
    expect(page.locator("main")).to_have_css("filter", "grayscale(1)")
    expect(page.get_by_text("Fine")).to_have_count(0)
    expect(page.locator(".level")).to_have_count(0)


def test_a_link_that_hangs_goes_stale_and_recovers(visit):
    page, _ = visit()
    expect(page.locator(".card.fine")).to_have_count(1)
    held = []
    page.route("**/api/status", lambda route: held.append(route))
    with page.expect_request("**/api/status"):
        page.clock.run_for(2500)
    page.clock.run_for(4000)
    expect(page.locator("#offline")).to_contain_text("not answering")
    expect(page.locator(".card.fine")).to_have_count(0)
    page.unroute("**/api/status")
    expect(page.locator(".card.fine")).to_have_count(1)
    expect(page.locator("#offline")).to_be_hidden()


def test_a_hidden_page_asks_for_nothing(visit):
    page, _ = visit()
    expect(page.locator(".card")).to_have_count(4)
    page.evaluate(
        "Object.defineProperty(document, 'hidden', {value: true});"
        "document.dispatchEvent(new Event('visibilitychange'));"
        "window.asked = 0; window.fetch = () => new Promise(() => asked++); null"
    )
    page.clock.run_for(60_000)
    assert page.evaluate("asked") == 0
    expect(page.locator(".card.fine")).to_have_count(0)


def test_the_secrets_open_what_they_should(visit):
    page, served = visit("log", text=BUSY_SITE + SECRETS)
    sign_in(page, "not the secret at all")
    expect(page.get_by_text("That is not the secret.")).to_be_visible()
    assert "Harbor" not in page.content()

    sign_in(page, NEIGHBOURS_SECRET)
    expect(page.locator("#exceedances")).to_contain_text("0.244")
    expect(page.locator("audio")).to_have_count(0)
    expect(page.get_by_role("button")).to_have_text(["Sign out"])
    expect(page.locator("nav").get_by_role("link")).to_have_text(["Now", "History", "Log"])
    assert page.evaluate("async () => (await fetch('api/clips/clip.flac')).status") == 403
    page.get_by_role("button", name="Sign out").click()

    sign_in(page, SECRET)
    expect(page.get_by_role("button", name="Acknowledge")).to_be_visible()
    assert page.locator("audio").evaluate("async clip => { await clip.play(); return clip.duration }") == 2
    assert (page.url, page.evaluate("document.cookie")) == (f"{served.address}#log", "")


def test_another_site_in_the_same_browser_cannot_acknowledge(visit):
    page, served = visit()
    with http_server() as elsewhere:
        page.goto(elsewhere.url)
        with page.expect_request("**/acknowledge"):
            page.evaluate(
                "url => fetch(url, {method: 'POST', mode: 'no-cors', body: '{\"by\": \"x\"}'}).catch(() => null)",
                f"{served.address}api/exceedances/1/acknowledge",
            )
    with Store(served.site.site.data_dir) as store:
        assert store.journal.about(Acknowledgement, 1) == []


def test_a_report_downloads(visit):
    page, _ = visit("report")
    expect(page.get_by_label("Last day")).to_have_value("2026-03-12")
    page.get_by_label("First day").fill("2026-03-09")
    page.get_by_label("Last day").fill("2026-03-10")
    page.get_by_label("Format").select_option("xlsx")
    with page.expect_download(timeout=120_000) as download:
        page.get_by_role("button", name="Download").click()
    assert download.value.suggested_filename == "report-2026-03-09-to-2026-03-10.xlsx"
    assert "Mon 9 Mar 2026 to Tue 10 Mar 2026" in sheets_of(download.value.path())["Summary"][1][0]
