"""Where things are on the page and how large they are, in real Chromium."""

import itertools

import pytest
from on_the_page import SIZES, armed_until, flicker, visit
from support import address_of, running, shows, wait_until

PHONES = ["phone", "phone on its side"]
# The size of every visible text, in CSS pixels.
TEXTS = """() => [...document.querySelectorAll("body *")]
  .filter((node) => [...node.childNodes].some((child) => child.nodeType === 3 && child.data.trim()))
  .filter((node) => node.checkVisibility({ visibilityProperty: true }))
  .map((node) => [node.textContent, parseFloat(getComputedStyle(node).fontSize)])"""
CLIPPED = """() => [...document.querySelectorAll(".caption, #screen, #state-why, #centre")]
  .filter((node) => node.scrollHeight > node.clientHeight + 1 || node.scrollWidth > node.clientWidth + 1)
  .map((node) => node.textContent)"""
CONTROLS = """() => [...document.querySelectorAll("button, input")]
  .filter((node) => node.checkVisibility({ visibilityProperty: true }))
  .map((node) => [node.outerHTML, ((node.type !== "range" && node.closest("label")) || node).offsetHeight])"""
# Notes the height at which each channel's name is drawn.
WATCH_NAMES = """{
  const fill = CanvasRenderingContext2D.prototype.fillText;
  window.names = {};
  CanvasRenderingContext2D.prototype.fillText = function (text, x, y) {
    if (this.canvas.id === "eeg" && x === 0) names[text] = y;
    fill.call(this, text, x, y);
  };
}"""
CROSS = """hasWords => {
  const [range, text] = [new Range(), document.getElementById("prompt").firstChild];
  if (!text?.data.endsWith("+") || text.length > 1 !== hasWords) return null;
  range.setStart(text, text.length - 1), range.setEnd(text, text.length);
  const [cross, around] = [range, centre].map((part) => part.getBoundingClientRect());
  const offset = (low, high) => (cross[low] + cross[high] - around[low] - around[high]) / 2;
  return [offset("left", "right"), offset("top", "bottom")];
}"""


@pytest.fixture(scope="module")
def driving(tmp_path_factory):
    with running("demo", "--mode", "assisted", "--speed", 0.02, cwd=tmp_path_factory.mktemp("clips")) as process:
        yield address_of(process)


def open_at(page, address, size, view):
    page.set_viewport_size(SIZES[size])
    visit(page, address)
    page.click(f"#show-{view}")
    shows(page, "#screen", "Screen")
    if view == "operator":
        shows(page, "#stream", "lost")


@pytest.mark.parametrize("size", SIZES)
def test_record_keeps_its_place_and_the_channels_names_stay_apart(page, driving, size):
    def layout():
        page.wait_for_timeout(600)  # for the traces to be drawn again
        heights = sorted(page.evaluate("Object.values(names)"))
        assert min(below - above for above, below in itertools.pairwise(heights)) >= 14
        return page.locator("#record").bounding_box()

    page.add_init_script(WATCH_NAMES)
    open_at(page, driving, size, "operator")
    page.locator("#record").scroll_into_view_if_needed()
    page.evaluate("take.hidden || take.click(), disarm.click()")
    before = page.locator("#record").bounding_box()
    for news in ("recording to", "saved"):
        page.click("#record")
        shows(page, "#recording", news)
        assert layout() == before
    page.evaluate("document.getElementById('jog-note').style.fontSize = '20px'")  # as wide as any longer note
    assert layout() == before


@pytest.mark.parametrize("view", ["rider", "operator"])
@pytest.mark.parametrize("size", PHONES)
def test_a_phone_has_text_to_read_and_controls_for_a_thumb(page, driving, size, view):
    open_at(page, driving, size, view)
    assert [text for text in page.evaluate(TEXTS) if text[1] < 12] == []
    assert page.evaluate(CLIPPED) == []
    assert [control for control in page.evaluate(CONTROLS) if control[1] < 44] == []
    assert min(page.locator(slider).bounding_box()["width"] for slider in ("#size", "#contrast")) >= 80


@pytest.mark.parametrize(("detector", "has_words"), [("adaptive", False), ("covert", True)])
def test_a_calibrations_fixation_cross_is_centred(page, tmp_path, detector, has_words):
    flags = ("--source", "sim:1", "--freqs", "12,14", "--detector", detector, "--out", tmp_path / "ana.json")
    with running("calibrate", *flags) as process:
        visit(page, address_of(process))
        if page.is_visible("#flicker"):
            flicker(page)
        armed_until(page)
        for size in SIZES.values():
            page.set_viewport_size(size)
            page.wait_for_timeout(200)
            offset = wait_until(lambda: page.evaluate("arm.click()") or page.evaluate(CROSS, has_words), 60, every=0.1)
            assert offset == pytest.approx([0, 0], abs=2)
            assert page.is_visible("#progress")
