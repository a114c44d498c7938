"""Take the manual's picture of the app. It needs Chromium and Playwright.

python docs/screenshot.py
"""

import io
import re
import shutil
import subprocess
import sys
from pathlib import Path

from PIL import Image
from playwright.sync_api import expect, sync_playwright

PICTURE = Path(__file__).resolve().parent / "images/app.png"
COMMAND = [sys.executable, "-m", "abm", "app", "witset-canyon", "--port", "0", "--no-browser"]
FLAGS = ["--disable-gpu", "--disable-background-networking", "--disable-component-update"]


def capture(address: str) -> bytes:
    """Step well into the season, and return a screenshot."""
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=FLAGS)
        page = browser.new_page(viewport={"width": 1280, "height": 990})
        expect.set_options(timeout=120_000)
        page.goto(address)
        clock, pace = page.locator(".clock"), page.locator(".slider-stride")
        expect(clock).to_be_visible()
        pace.locator(".v-slider").click(position={"x": 92, "y": 10})
        expect(pace.locator(".value")).not_to_have_text("1")
        for _ in range(2):
            before = clock.inner_text()
            page.get_by_role("button", name="Step", exact=True).click()
            expect(clock).not_to_have_text(before)
        page.mouse.move(0, 0)
        page.wait_for_timeout(3000)  # for the charts
        return page.screenshot()


def main() -> None:
    with subprocess.Popen(COMMAND, stdout=subprocess.PIPE, text=True) as app:
        try:
            if not (app.stdout and (address := re.search(r"http://\S+/", app.stdout.readline()))):
                sys.exit("The app did not start.")
            picture = Image.open(io.BytesIO(capture(address[0]))).convert("RGB")
        finally:
            app.terminate()
    picture.quantize(128, Image.Quantize.MAXCOVERAGE).save(PICTURE, optimize=True)


if __name__ == "__main__":
    main()
