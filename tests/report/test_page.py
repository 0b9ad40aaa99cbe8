import re
import shutil

import pytest


def test_the_report_refers_to_nothing_outside_itself(demo_run):
    page = demo_run.report.read_text(encoding="utf-8")
    assert not re.search(r"https?:|<script|<link|<img|@import", page)
    identifiers = re.findall(r' id="([^"]*)"', page)
    assert len(identifiers) == len(set(identifiers))
    assert set(re.findall(r'(?:href="|url\()#?([^")]*)', page)) <= set(identifiers)


@pytest.mark.parametrize("width", [1280, 375])
def test_the_report_reads_well_in_a_browser(demo_run, width):
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if chromium is None:
        pytest.skip("Chromium is not on PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)
        page = browser.new_page(viewport={"width": width, "height": 700}, offline=True)
        complaints = []
        page.on("console", lambda message: complaints.append(message.text))
        page.goto(demo_run.report.as_uri())
        verdict = page.locator(".verdict")
        assert verdict.inner_text().startswith("PASS")
        assert verdict.bounding_box()["y"] < 150
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        widths = [plot.bounding_box()["width"] for plot in page.locator("figure svg").all()]
        assert len(widths) == 13
        assert min(widths) > 300
        assert page.locator(".settings tbody tr").count() == 20
        assert not complaints
