"""The page of `o3 report`, driven in headless Chromium. `.ci/run` has the command."""

import os
import pathlib
import shutil
import subprocess

import pytest
from playwright.sync_api import expect, sync_playwright

ROOT = pathlib.Path(__file__).resolve().parents[3]
PROGRAM = os.environ.get("O3", ROOT / "target/debug/o3")
MODEL = """
(deffacts plant (needs shop db) (needs web shop) (fault "</script><img src=x onerror=alert(1)>"))
(defrule fails (logical (fault ?x)) => (assert (down ?x)))
(defrule spreads (logical (down ?base) (needs ?user ?base)) => (assert (down ?user)))
(defrule counts => (loop-for-count (?i 250) (assert (filler ?i))))
"""
QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-quic",
    "--disable-sync",
]


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    (folder / "plant.clp").write_text(MODEL)
    command = [PROGRAM, "report", "plant.clp", "--assume", "(fault db)", "-o", "page.html"]
    subprocess.run(command, cwd=folder, check=True)
    return (folder / "page.html").as_uri()


@pytest.fixture(scope="module")
def browser():
    path = os.environ.get("CHROMIUM") or shutil.which("chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=QUIET)


@pytest.fixture
def page(browser, report):
    """The open page. A test fails if the page throws, alerts or fetches anything."""
    page, faults = browser.new_page(), []
    page.on("pageerror", faults.append)
    page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
    page.on("request", lambda request: request.url == report or faults.append(request.url))
    page.goto(report)
    yield page
    page.close()
    assert faults == []


def open_tab(page, name):
    tab = page.locator("nav").get_by_role("button", name=name)
    tab.click()
    expect(tab).to_have_attribute("aria-current", "true")


def test_worlds_show_what_differs(page):
    open_tab(page, "Worlds")
    expect(page.locator("summary b")).to_have_text(["root", "1. (fault db)"])
    expect(page.locator("button.added")).to_have_text(
        ["+ (fault db)", "+ (down db)", "+ (down shop)", "+ (down web)"]
    )


def test_objects_come_a_page_at_a_time_and_can_be_searched(page):
    open_tab(page, "Objects")
    expect(page.locator(".row")).to_have_count(200)
    page.get_by_role("button", name="Show more").click()
    expect(page.locator(".row").filter(has_text="(filler")).to_have_count(250)
    page.get_by_label("Search").fill("NEEDS web")
    expect(page.locator(".row button")).to_have_text(["(needs web shop)"])


def test_a_users_markup_is_shown_as_text(page):
    open_tab(page, "Objects")
    page.get_by_label("Search").fill("(fault")
    expect(page.locator(".row button")).to_contain_text(["<img src=x"])
    expect(page.locator("img")).to_have_count(0)


def test_firings_can_be_searched(page):
    open_tab(page, "Firings")
    page.get_by_label("Search").fill("spreads")
    expect(page.locator(".row b")).to_have_text(["spreads", "spreads"])


def test_the_network_shows_each_rule(page):
    open_tab(page, "Network")
    expect(page.locator(".branch")).to_have_count(3)
    page.get_by_label("Search").fill("spreads")
    expect(page.locator(".branch .node")).to_contain_text(["down", "needs"])


def test_a_derivation_is_drawn_and_can_be_followed(page):
    page.get_by_role("button", name="+ (down web)").click()
    boxes = page.locator("aside svg g")
    expect(boxes).to_have_count(6)
    expect(boxes.first).to_contain_text("by spreads")
    boxes.filter(has_text="(down db)").click()
    expect(boxes).to_contain_text(["(down db)", "(fault db)"])
    expect(boxes).to_have_count(2)
    page.get_by_role("button", name="Close").click()
    expect(page.locator("aside")).to_be_hidden()
