"""Stopping from the page, in every state and at every size, in real Chromium."""

import json
from contextlib import contextmanager
from itertools import combinations

import pytest
from on_the_page import SIZES, armed_until, flicker, stop_centre, stops, visit
from support import address_of, running, shows, wait_until

pytestmark = pytest.mark.realtime
DEMO = ("demo", "--speed", 0.02, "--mode", "assisted")
KEYBOARD = ("demo", "--show", "speller", "--keys", 40)
BOXES = "[...document.querySelectorAll('.patch')].map(patch => patch.getBoundingClientRect().toJSON())"


@pytest.fixture
def page(browser):
    context, problems = browser.new_context(viewport=SIZES["laptop"], has_touch=True), []
    context.on("weberror", problems.append)
    yield context.new_page()
    context.close()
    assert not problems


@contextmanager
def opened(page, *arguments):
    with running(*arguments) as process:
        visit(page, address_of(process))
        yield process


def stop_works(page, prepare, views=("rider", "operator")):
    for number, size in enumerate(SIZES.values()):
        page.set_viewport_size(size)
        for turn, view in enumerate(views):
            page.evaluate(f"document.getElementById('show-{view}').click()")
            press = page.mouse.click if (number + turn) % 2 else page.touchscreen.tap
            stops(page, prepare, lambda press=press: press(*stop_centre(page)), "emergency stop")


@pytest.mark.parametrize(
    "arguments",
    [
        DEMO,
        (*DEMO, "--wake", "left,right,left"),
        ("demo", "--show", "speller"),
        KEYBOARD,
        ("calibrate", "--source", "sim"),
    ],
    ids=["driving", "asleep", "speller", "keyboard", "calibration"],
)
def test_stop_works_in_each_kind_of_run(page, tmp_path, arguments):
    more = ("--freqs", "12,14", "--out", tmp_path / "p.json") if "calibrate" in arguments else ()
    with opened(page, *arguments, *more):
        stop_works(page, lambda: armed_until(page))


def test_a_stop_that_cannot_work_says_so(page):
    with opened(page, *DEMO) as process:
        process.kill()
        shows(page, "#banner", "NO LINK.*STOP may not work", timeout=20)
        page.click("#stop")
        shows(page, "#banner", "STOP did not reach hbci")


@pytest.mark.parametrize(
    ("flickers", "act", "reason"),
    [
        (True, lambda page: page.keyboard.press("Escape"), "flicker was stopped"),
        (True, lambda page: page.click("#flicker"), "flicker was stopped"),
        (False, lambda page: page.keyboard.press("Escape"), "emergency stop"),
    ],
    ids=["Esc", "button", "Esc without flicker"],
)
def test_esc_or_stopping_the_flicker_stops_the_demo_too(page, flickers, act, reason):
    with opened(page, *DEMO):
        stops(page, lambda: (flickers and flicker(page), armed_until(page)), lambda: act(page), reason)
        page.evaluate("begin.click()")
        armed_until(page, lambda: "going forward" in page.text_content("#prompt"))  # it still needs no flicker


@pytest.mark.parametrize(
    ("style", "reason"),
    [
        ("width: 90px", "too small.*Size"),
        ("translate: 0 -100vh", "out of view"),
        ("clip-path: inset(0 0 50% 0)", "covered"),
    ],
    ids=["small", "out of view", "covered"],
)
def test_targets_that_cannot_be_used_are_a_fault(page, style, reason):
    restyle = "style => { stage.style.cssText = style }"

    def prepare():
        page.evaluate(restyle, "")
        flicker(page)
        armed_until(page)

    with opened(page, *DEMO):
        stops(page, prepare, lambda: page.evaluate(restyle, style), reason)


@pytest.mark.parametrize(("arguments", "sizes"), [(DEMO, SIZES), (KEYBOARD, ["laptop"])], ids=["driving", "keyboard"])
def test_targets_stay_usable_in_both_views(page, arguments, sizes):
    beats = []
    page.on("websocket", lambda socket: socket.on("framesent", lambda text: beats.append(json.loads(text))))
    with opened(page, *arguments):
        flicker(page)
        for size in sizes:
            page.set_viewport_size(SIZES[size])
            for view in ("operator", "rider"):
                page.click(f"#show-{view}")
                stop_centre(page)
                assert min(box["width"] for box in page.evaluate(BOXES)) >= 32, (size, view)
                beats.clear()
                wait_until(lambda: page.wait_for_timeout(50) or sum("targets" in beat for beat in beats) > 2)
                assert [beat["targets"] for beat in beats if "targets" in beat][-1] == "", (size, view)


def test_cautions_are_plain_text_and_move_nothing(page):
    caution = "<b>one</b> false command of the cca detector can move the vehicle further than 0.5 m or 30 degrees"
    page.add_init_script(
        "const parse = JSON.parse;"
        "JSON.parse = (text) => ({ ...parse(text), ...(window.extra && { cautions: window.extra }) })"
    )
    with opened(page, *DEMO):
        for size in SIZES.values():
            page.set_viewport_size(size)
            page.evaluate("window.extra = null")
            page.wait_for_selector("#cautions", state="hidden")
            before = page.evaluate(BOXES)
            page.evaluate("text => { window.extra = Array(5).fill(text) }", caution)
            shows(page, "#cautions li", caution, timeout=20)
            assert page.evaluate(BOXES) == before
            stop_centre(page)


def test_a_detector_that_cannot_keep_the_bound_is_named_on_the_page(page):
    with opened(page, *DEMO, "--detector", "cca"):
        shows(page, "#cautions", "cca")


FIVE = ("--freqs", "12,14,8.5,13,7.5", "--commands", "forward,left,right,back,stop")
MORE_SIZES = [*SIZES.values(), {"width": 720, "height": 800}]


def overlap(one, other):
    sides = (("left", "right"), ("top", "bottom"))
    return all(min(one[end], other[end]) > max(one[start], other[start]) for start, end in sides)


def layouts(page):
    for size in MORE_SIZES:
        page.set_viewport_size(size)
        for view in ("rider", "operator"):
            page.evaluate(f"document.getElementById('show-{view}').click()")
            page.evaluate("() => new Promise((laidOut) => requestAnimationFrame(() => requestAnimationFrame(laidOut)))")
            yield size, view


def test_five_targets_are_large_enough_wherever_the_size_slider_is(page):
    with opened(page, *DEMO, *FIVE):
        for share in ("80", "40"):
            page.locator("#size").fill(share)
            for layout in layouts(page):
                assert min(box["width"] for box in page.evaluate(BOXES)) >= 32, layout


@pytest.mark.parametrize("targets", [(), FIVE, ("--show", "speller")], ids=["3", "5", "row"])
def test_a_long_prompt_stays_off_the_targets(page, targets):
    write = """() => {
      document.getElementById("prompt").textContent = "Look 6.5° beside left (a thumb at arm's length is 2°), and attend to it";
      progress.hidden = false;
      return centre.getBoundingClientRect().toJSON();
    }"""  # noqa: E501
    with opened(page, *DEMO, *targets):
        page.locator("#size").fill("100")
        for layout in layouts(page):
            centre = page.evaluate(write)
            assert not any(overlap(centre, box) for box in page.evaluate(BOXES)), layout


@pytest.fixture(scope="module")
def demo():
    """One run for the tests below, which may find it stopped. They come last so that it runs beside no other."""
    with running(*DEMO) as process:
        yield address_of(process)


def test_stop_works_with_the_notice_open(page, demo):
    visit(page, demo)
    page.click("#flicker")
    stop_works(page, lambda: armed_until(page))
    assert page.is_visible("#notice")


def test_stop_latches_while_disarmed_and_is_in_reach_after_a_fault(page, demo):
    def disarm():
        armed_until(page)
        page.evaluate("disarm.click()")
        shows(page, "#state", "DISARMED|STOPPED")

    visit(page, demo)
    stop_works(page, disarm, ["rider"])
    for size in SIZES.values():
        page.set_viewport_size(size)
        stop_centre(page)


def test_stop_works_under_a_finger_that_stays_down(page, demo):
    touch = page.context.new_cdp_session(page).send

    def press():
        x, y = stop_centre(page)
        touch("Input.dispatchTouchEvent", {"type": "touchStart", "touchPoints": [{"x": x, "y": y}]})

    visit(page, demo)
    stops(page, lambda: armed_until(page), press, "emergency stop")


@pytest.mark.parametrize(
    "socket",
    [
        "",
        "window.WebSocket = class { static OPEN = 1; readyState = 0 }",
        "WebSocket = class extends WebSocket { constructor(url) { super(url); this.onopen = () => this.close() } }",
    ],
    ids=["not in control", "connecting", "closed"],
)
def test_stop_works_from_another_page_whatever_its_socket(page, demo, socket):
    visit(page, demo)
    other = page.context.new_page()
    other.add_init_script(socket)
    other.goto(page.url)
    for size in SIZES.values():
        other.set_viewport_size(size)
        stops(page, lambda: armed_until(page), lambda: other.touchscreen.tap(*stop_centre(other)), "emergency stop")
        shows(other, "#banner", "STOPPED")


def test_a_link_that_goes_silent_is_not_shown_as_working(page, demo):
    page.add_init_script(
        "window.WebSocket = class extends WebSocket { constructor(url) { super(url);"
        "this.addEventListener('message', (event) => window.cut && event.stopImmediatePropagation()) } }"
    )
    visit(page, demo)
    page.evaluate("window.cut = true")
    shows(page, "#banner", "NO LINK.*not answering", timeout=20)


def test_a_double_tap_on_take_control_cannot_arm(page, demo):
    places = "[...document.querySelectorAll('header button')].map(button => button.getBoundingClientRect().toJSON())"
    visit(page, demo)
    other = page.context.new_page()
    visit(other, page.url)
    for size in MORE_SIZES:
        page, other = other, page
        page.set_viewport_size(size)
        page.click("#stop")
        shows(page, "#state", "STOPPED")  # control cannot be taken until the stop has disarmed the vehicle
        before, box = page.evaluate(places), page.locator("#take").bounding_box()
        for _ in range(2):
            page.touchscreen.tap(box["x"] + 0.65 * box["width"], box["y"] + box["height"] / 2)
            page.wait_for_selector("#arm:enabled")
        assert page.evaluate(places) == before
        assert not any(overlap(*pair) for pair in combinations(before, 2)), size
        assert page.text_content("#state") == "STOPPED"
