import base64

import pytest

from service.reports.page import render_report
from tests.reports import cases
from tests.reports.browser import DESKTOP, PHONE, chromium_or_skip
from tests.servers import ForkedServer, eventually
from tests.service.samples import POISSON, draw, fit, ok

pytestmark = pytest.mark.slow

TABLET = (840, 1000)
SIZES = pytest.mark.parametrize("size", [DESKTOP, TABLET, PHONE], ids=["desktop", "tablet", "phone"])


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    with chromium_or_skip(tmp_path_factory.mktemp("profile")) as running:
        yield running


@pytest.fixture(scope="module")
def site(browser, tmp_path_factory):
    with ForkedServer(tmp_path_factory.mktemp("site")) as server:
        ok(server.client.post("/models", json={"spec": {"response": cases.SCRIPT + cases.LONG[:150]}}), 201)
        model = fit(server.client, draw(300), POISSON, alias="demand")
        for seed in (1, 2):
            ok(server.client.post(f"{model}/observe", json=draw(50, seed)))
        yield server.url


def check_page(browser, url, size):
    """It asked for nothing but itself, its style sheet passed the policy, and it fits the screen."""
    assert browser.traffic() == ([url], [])
    assert browser.ask("getComputedStyle(document.body).marginTop") == "0px"
    browser.ask("document.querySelectorAll('details').forEach(each => each.open = true)")
    assert browser.ask("document.documentElement.scrollWidth") == size[0]


def saved(name, folder):
    path = folder / "report.html"
    path.write_text(render_report(cases.model(name)), encoding="utf-8")
    return path.as_uri()


@SIZES
def test_the_home_page_leads_to_a_report(browser, site, size):
    browser.open(f"{site}/", size)
    check_page(browser, f"{site}/", size)
    link = browser.driver.find_element("link text", "demand")
    address = link.get_attribute("href")
    link.click()
    eventually(lambda: "Diagnostics" in browser.texts("h2"))
    check_page(browser, address, size)
    assert "Loss on new rows" in browser.texts("h3")
    widths = browser.ask("[...document.querySelectorAll('.chart')].map(c => c.getBoundingClientRect().width)")
    assert min(widths) > 250


@pytest.mark.parametrize("name", ["odd", "wide", "scales", "huge"])
def test_a_saved_report_stands_alone_at_every_width(browser, tmp_path, name):
    url = saved(name, tmp_path)
    for size in (DESKTOP, TABLET, PHONE):
        browser.open(url, size)
        check_page(browser, url, size)
    assert browser.ask("document.querySelectorAll('script, img, i, u').length") == 0
    assert name != "odd" or {cases.SCRIPT, "$x$", "_hidden", "東京都"} <= set(browser.texts(".legend li"))


def test_the_policy_in_a_saved_report_stops_a_script(browser, tmp_path):
    browser.open(saved("intercept", tmp_path))
    browser.ask(
        "document.body.append(Object.assign(document.createElement('script'), {text: 'self.ran = 1'}))"
    )
    assert browser.ask("self.ran") is None
    assert "Content Security Policy" in browser.traffic()[1][0]


def test_three_hundred_coefficients_print_on_a_few_pages(browser, tmp_path):
    browser.open(saved("wide", tmp_path))
    document = base64.b64decode(browser.driver.print_page())
    assert 4 <= document.count(b"/Type /Page\n") <= 10


@pytest.mark.parametrize("size", [DESKTOP, PHONE], ids=["desktop", "phone"])
def test_the_explorer_works_with_no_other_host(browser, site, size):
    browser.open(f"{site}/docs", size)
    eventually(lambda: "Get a report with plots" in browser.texts(".opblock-summary-description"))
    asked, failures = browser.traffic()
    assert failures == []
    assert f"{site}/openapi.json" in asked
    assert all(url.startswith(f"{site}/") for url in asked)
    assert browser.ask("document.documentElement.scrollWidth") == size[0]
