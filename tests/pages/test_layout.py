"""Reports can be read on a phone and on paper."""

from pathlib import Path

import pytest
from matplotlib.text import Text

import abm
from abm.pages.phone import narrowed
from abm.pages.style import canvas, styled
from tests.browser import PHONE
from tests.browser import page as page

A4 = {"width": 680, "height": 1000}  # between its margins
CUT_OFF = """[document.documentElement, ...document.querySelectorAll(".frame")]
    .filter(each => each.scrollWidth > each.clientWidth).map(each => each.innerText.slice(0, 60))"""
SHRINKING = "[...document.images].map(each => each.clientWidth / each.naturalWidth)"
SITES = "site,pass1,pass2,pass3\n" + "".join(
    f"St._Mary_Creek_above_the_second_bridge_{n},{40 + n},20,9\n" for n in range(3)
)


def test_reports_fit_a_phone_and_a_sheet_of_paper(page, steelhead):
    Path("sites.csv").write_text(SITES)
    steelhead("estimate", "removal", "sites.csv", "--report", "sites.html")
    steelhead("stress", "closed-site", "--replicates", 3, "--threads", 1, "--output", "stress.h5")
    for name in ("sites.html", "stress.html"):
        page.emulate_media(media="screen")
        page.set_viewport_size(PHONE)
        page.goto(Path(name).resolve().as_uri())
        assert page.evaluate(CUT_OFF) == []
        assert min(page.evaluate(SHRINKING)) > 0.9  # so 8-point type is still 10 pixels high
        assert not page.locator("pre").is_visible()
        page.emulate_media(media="print")
        page.set_viewport_size(A4)
        assert page.evaluate(CUT_OFF) == []
        assert page.evaluate("document.querySelector('pre').checkVisibility()")
    assert page.get_by_role("heading", name="Remedies", exact=True).is_visible()


@styled
def wordy_figure():
    figure, panels = canvas(1, 2, sharey=True)
    for axes in panels:
        axes.barh(["a very long name for an assumption that is broken", "short"], [1e6, 2e5])
        axes.plot([], [], label="one of several long entries in a key")
        axes.set(title="A title that is too long for the width of any phone at all")
        axes.set_xticks(ticks := range(0, 1_000_001, 100_000), [f"{x:,}" for x in ticks])
        axes.legend()
    return figure


def test_a_narrowed_figure_keeps_its_words_on_the_page_and_apart():
    (figure := narrowed(wordy_figure())).draw_without_rendering()
    texts = [each for each in figure.findobj(Text) if each.get_visible() and each.get_text()]
    boxes = [each.get_window_extent() for each in texts]
    assert sum("assumption" in each.get_text() for each in texts) == 2
    assert [
        t for t, box in zip(texts, boxes, strict=True) if not 0 <= box.x0 < box.x1 <= figure.bbox.x1
    ] == []
    assert all(box.count_overlaps(boxes) == 1 for box in boxes)


def test_a_script_cannot_replace_a_page_that_is_not_a_report(tmp_path):
    (path := tmp_path / "notes.html").write_text("mine")
    with pytest.raises(abm.InputError, match="would replace"):
        abm.report.write_report(abm.simulate(abm.load("closed-site")), path)
    assert path.read_text() == "mine"
