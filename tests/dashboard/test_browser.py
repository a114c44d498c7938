"""Drive the real command in headless Chromium."""

import re
import subprocess
import sys

import pytest

from tests.browser import PHONE
from tests.browser import page as page

_NAME = "<i>Skeena</i> {{ 6 * 7 }}"
_FITS = """[...document.querySelectorAll(".map, canvas, .v-btn, .v-slider, .story, .count")]
    .every(each => each.getBoundingClientRect().right <= innerWidth)
    && document.documentElement.scrollWidth <= innerWidth"""


@pytest.fixture
def address(page, tmp_path):
    command = [sys.executable, "-m", "abm", "app", "--port", "0", "--no-browser"]
    for setting in (f"name={_NAME}", f"fleets.seine.name={_NAME}", "stocks.summer.run_size=8000"):
        command += ["--set", setting]
    command += ["--set", "fleets.gillnet.tagging.acoustic_share=0.053"]  # between two notches
    errors = tmp_path / "errors.txt"
    with (
        errors.open("w") as log,
        subprocess.Popen(command, stdout=subprocess.PIPE, stderr=log, text=True) as server,
    ):
        try:
            found = re.search(r"http://127\.0\.0\.1:\d+/", server.stdout.readline())
            assert found, errors.read_text()
            yield found[0]
        finally:
            server.terminate()
    assert "Traceback" not in errors.read_text()


def test_a_user_steps_moves_a_slider_plays_and_resets(page, address):
    from playwright.sync_api import expect

    expect.set_options(timeout=30_000)
    fetched, failed = [], []
    page.on("request", lambda request: fetched.append(request.url))
    page.on("response", lambda response: response.status < 400 or failed.append(response.url))
    page.goto(address)
    clock, followed = page.locator(".clock"), page.locator(".story-head .heading")
    catch, tagged = (
        page.locator(".count", has_text=label).locator(".value") for label in ("Catch", "Tagged")
    )

    def press(name):
        page.get_by_role("button", name=name, exact=True).click()

    def slide(name, share):
        track = page.locator(f".slider-{name} .v-slider")
        track.click(position={"x": max(track.bounding_box()["width"] * share, 0.5), "y": 10})

    expect(page.locator(".results canvas")).to_have_count(3)
    expect(page.locator(".controls .name")).to_have_text(_NAME)
    opening, fish = clock.inner_text(), page.locator(".map path.none").get_attribute("d")
    assert fish.count("M") > 20
    reading = page.locator(".estimate .reading")
    expect(reading).to_contain_text("no estimate yet")

    press("Step")
    expect(clock).not_to_have_text(opening)
    expect(page.locator(".map path.none")).not_to_have_attribute("d", fish)
    slide("stride", 0.4)
    expect(page.locator(".slider-stride .value")).not_to_have_text("1")
    press("Step")
    expect(clock).to_contain_text("August")
    today = clock.inner_text()
    expect(page.locator(".map .area title").first).to_contain_text(f"Open: gillnet, {_NAME}")

    page.locator(".choices .v-select").click()
    page.get_by_role("option", name="Tag loss before the net").click()
    expect(reading).to_have_text(re.compile(r"so far is 0\.\d+ \(95% .*The truth is 0\.\d+"))

    page.set_viewport_size(PHONE)  # the rest is done on a phone
    page.wait_for_function(_FITS)
    before = followed.inner_text()
    press("Tagged")
    expect(followed).not_to_have_text(before)
    expect(page.locator(".story")).to_contain_text("Given two floy tags")

    before = tagged.inner_text()
    slide("quota", 0.03)
    expect(page.locator(".slider-quota .value")).not_to_have_text("700")
    expect(tagged).not_to_have_text(before)
    assert int(tagged.inner_text()) < int(before)
    expect(page.locator(".status")).to_contain_text("A slider reruns")
    before = catch.inner_text()
    slide("catchability", 0.99)
    expect(catch).not_to_have_text(before)
    assert int(catch.inner_text().replace(",", "")) < int(before.replace(",", ""))
    expect(clock).to_have_text(today)

    spread = page.locator(".slider-catchability .value").inner_text()
    press("▶")
    expect(clock).to_contain_text("the end of the season")
    expect(reading).to_contain_text("The estimate is")
    page.wait_for_function(_FITS)
    press("Reset")
    expect(clock).to_have_text(opening)
    expect(page.locator(".slider-catchability .value")).to_have_text(spread)

    expect(page.locator(".slider-acoustic .value")).to_have_text("0.053")
    assert page.locator(".steelhead i").filter(has_text="Skeena").count() == 0
    assert [url for url in fetched if not url.startswith((address, "data:"))] == []
    assert failed == []
