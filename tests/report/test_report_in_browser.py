import functools
import itertools
import os
import shutil

import corpus
import pytest
from selenium import webdriver
from selenium.webdriver.support.wait import WebDriverWait

import exactrob
from exactrob.report import findings
from exactrob.report.page import page

pytestmark = pytest.mark.xdist_group("browser")
MODELS = {
    "fission_yeast": corpus.model("fission_yeast"),
    "long sites": corpus.model("mi").override(input_length=150, edge_length=40),
    "odd names": exactrob.load(corpus.FOLDER.parent / "odd_names.yaml"),
}
FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking"
    " --disable-component-update --disable-sync"
)
# For each picture, each label's box, its size on the screen, and the box that must hold it.
LABELS = """
const box = e => { const r = e.getBoundingClientRect(); return [r.left, r.top, r.right, r.bottom]; };
return [...document.querySelectorAll("svg")].map(svg => [...svg.querySelectorAll("text")].map(text => ({
  text: text.textContent,
  box: box(text),
  frame: box(svg),
  size: parseFloat(getComputedStyle(text).fontSize) * svg.getScreenCTM().a,
})));
"""
OVERFLOWING = """
return [...document.querySelectorAll(arguments[0])]
  .filter(e => e.scrollWidth > e.clientWidth + 1).map(e => e.outerHTML.slice(0, 80));
"""


@pytest.fixture(scope="module")
def browser():
    chromium, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not (chromium and driver):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("needs chromium and chromedriver")
    options = webdriver.ChromeOptions()
    options.binary_location = chromium
    for flag in FLAGS.split() + ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0):
        options.add_argument(flag)
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as started:
        yield started


@functools.cache
def page_of(name):
    # These parts of fission_yeast take long, and the other models have them.
    slow = {"constraints", "cells", "fates", "screen"} if name == "fission_yeast" else set()
    return page(
        findings.find(MODELS[name], "auto", exactrob.Budget(timeout=600), findings.SHARES.keys() - slow)
    )


@pytest.fixture
def visit(browser, tmp_path):
    def show(name):
        (tmp_path / "report.html").write_text(page_of(name), encoding="utf-8")
        browser.get((tmp_path / "report.html").as_uri())

    return show


def overlap(a, b):
    """A text's box is a little taller than its letters."""
    return a[0] < b[2] and b[0] < a[2] and a[1] + 2 < b[3] and b[1] + 2 < a[3]


@pytest.mark.parametrize("name", MODELS)
def test_the_page_is_readable_on_a_desktop_and_a_phone(browser, visit, name):
    visit(name)
    for width in (1280, 375):
        metrics = {"width": width, "height": 800, "deviceScaleFactor": 1, "mobile": width < 500}
        browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)
        assert browser.execute_script("return document.documentElement.scrollWidth") <= width
        # On a phone a wide figure scrolls by itself.
        assert browser.execute_script(OVERFLOWING, ".card, td, th, pre" + ", .scroll" * (width > 500)) == []
        pictures = browser.execute_script(LABELS)
        assert any(pictures)
        for labels in pictures:
            for label in labels:
                (left, top, right, bottom), frame = label["box"], label["frame"]
                assert min(left - frame[0], top - frame[1], frame[2] - right, frame[3] - bottom) >= 0, label
                assert label["size"] >= 10, label
            assert not [
                pair for pair in itertools.combinations(labels, 2) if overlap(*(p["box"] for p in pair))
            ]
    # The page's policy forbids every request, and Chromium logs any that is tried.
    assert browser.get_log("browser") == []


def test_names_stay_text(browser, visit):
    model = MODELS["odd names"]
    visit("odd names")

    def texts(selector):
        return [e.get_attribute("textContent") for e in browser.find_elements("css selector", selector)]

    assert texts("b, script, img, link") == []
    assert browser.title.startswith(model.name)
    assert texts("header > *") == [model.name, model.description]
    assert tuple(texts(".name text")) == model.gene_names
    assert exactrob.loads(texts("#model")[0]) == model


def test_a_click_saves_the_figure_with_its_legend(browser, visit, tmp_path):
    visit("odd names")
    browser.execute_cdp_cmd(
        "Browser.setDownloadBehavior", {"behavior": "allow", "downloadPath": str(tmp_path)}
    )
    browser.find_element("css selector", "#network a[download]").click()
    WebDriverWait(browser, 60).until(lambda _: (tmp_path / "network.svg").exists())
    browser.get((tmp_path / "network.svg").as_uri())
    words = {e.get_attribute("textContent") for e in browser.find_elements("css selector", "text")}
    assert {"<b>x</b>", "activates", "represses", "does not matter"} <= words
