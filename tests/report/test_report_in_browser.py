import itertools
import os
import shutil

import corpus
import pytest
from selenium import webdriver

import exactrob
from exactrob.report import findings
from exactrob.report.page import report_html

MODELS = {name: corpus.model(name) for name in ("mi", "ncc", "fission_yeast")} | {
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
  frame: box(text.closest(".gene")?.querySelector("rect") ?? svg),
  size: parseFloat(getComputedStyle(text).fontSize) * svg.getScreenCTM().a,
})));
"""
OVERFLOWING = """
return [...document.querySelectorAll("html, .scroll, .card, td, th, pre")]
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


@pytest.fixture
def visit(browser, tmp_path, monkeypatch):
    # The formula of fission_yeast would only use up its share of the time.
    monkeypatch.setattr(findings, "_SHARE_FOR_CONSTRAINTS", 0.02)

    def show(model):
        (tmp_path / "report.html").write_text(report_html(model), encoding="utf-8")
        browser.get((tmp_path / "report.html").as_uri())

    return show


def overlap(a, b):
    return a[0] < b[2] and b[0] < a[2] and a[1] < b[3] and b[1] < a[3]


@pytest.mark.parametrize("name", MODELS)
def test_the_page_is_readable_on_a_desktop_and_a_phone(browser, visit, name):
    visit(MODELS[name])
    for width in (1280, 375):
        metrics = {"width": width, "height": 800, "deviceScaleFactor": 1, "mobile": width < 500}
        browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)
        assert browser.execute_script("return document.documentElement.scrollWidth") <= width
        assert browser.execute_script(OVERFLOWING) == []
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
    visit(model)

    def texts(selector):
        return [e.get_attribute("textContent") for e in browser.find_elements("css selector", selector)]

    assert texts("b, script, img, link") == []
    assert browser.title.startswith(model.name)
    assert texts("header > *") == [model.name, model.description]
    assert tuple(texts(".gene text")) == model.gene_names
    assert sorted(texts(".edge title")) == sorted(edge.name for edge in model.edges)
    assert exactrob.loads(texts("#model")[0]) == model
