"""The board's own page, in headless Chromium at a phone's size."""

import contextlib
import http.server
import itertools
import json
import re
import socket
import threading
from datetime import datetime
from http.client import HTTPConnection
from urllib.parse import urlsplit

import pytest
import serial
from playwright.sync_api import expect

from backlit_controller.features import strobe
from backlit_tools.deploy import web
from backlit_tools.link import causes, control, senders
from rigs.browser import browser_fixture as browser_fixture
from rigs.packets import ddp
from rigs.support import board_file, eventually
from rigs.web import PASSWORD, simulated

pytestmark = pytest.mark.slow
MARKUP = "<img src=x onerror=alert(1)>"
REDS = """() => {
  const canvas = document.querySelector("canvas");
  const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
  return [...data].filter((_, at) => at % 4 == 0);
}"""


@contextlib.contextmanager
def phone(browser, sim):
    """Fails on a script error, or on a request to anywhere but the board."""
    with browser.new_context(
        viewport={"width": 360, "height": 740}, is_mobile=True, has_touch=True,
        http_credentials={"username": "", "password": PASSWORD},
    ) as context:  # fmt: skip
        page, problems = context.new_page(), []
        page.on("pageerror", lambda error: problems.append(error))
        page.on("console", lambda said: "Policy" in said.text and problems.append(said.text))
        page.on("request", lambda made: sim.url in made.url or problems.append(made.url))
        page.goto(sim.url)
        expect(page.locator("main")).to_be_visible()
        yield page
        assert problems == []


def command(sim, **request):
    with serial.Serial(sim.listening["serial"]) as port:
        return control.ask(port, request, timeout_s=10)


def lit(page):
    return [at for at, red in enumerate(page.evaluate(REDS)) if red > 60]


@pytest.fixture(scope="module")
def wall(tmp_path_factory):
    scenes = [*board_file("pico_lp5868t_wall")["scenes"], {"name": MARKUP, "effect": "fire"}]
    with simulated(tmp_path_factory.mktemp("wall"), name=MARKUP, scenes=scenes) as sim:
        yield sim


@pytest.fixture
def page(browser, wall):
    command(wall, set={"on": True, "brightness": 1, "night": False, "scene": "auto", "hold_s": 1})
    with phone(browser, wall) as page:
        yield page


def test_every_control_reaches_the_board(page, wall):
    page.get_by_role("slider", name="Brightness").fill("35")
    page.get_by_role("radio", name="Tank").tap()
    page.get_by_role("textbox", name="Text").fill("Back soon")
    page.get_by_role("button", name="Set text").tap()
    expect(page.get_by_role("status")).to_have_text("The text is set")
    status = wall.status()
    assert status["settings"]["brightness"] == 0.35
    assert (status["scenes"]["held"], status["scenes"]["text"]) == (3, "Back soon")

    page.get_by_role("textbox", name="Notice").fill("Tea")
    page.get_by_role("radio", name="Red").tap()
    page.get_by_role("combobox", name="Icon").select_option("bell")
    with page.expect_request(lambda made: "Tea" in (made.post_data or "")) as sent:
        page.get_by_role("button", name="Send").tap()
    assert sent.value.post_data_json == {
        "notify": {"text": "Tea", "color": "#ff3020", "icon": "bell"}
    }
    expect(page.locator("#doing")).to_have_text("Notice: Tea")

    command(wall, set={"time": round(1000 * datetime(2030, 6, 1, 12).timestamp())})
    expect(page.locator("#time")).to_contain_text("2030-06-01")
    page.get_by_role("button", name="Set to now").tap()
    expect(page.get_by_role("status")).to_have_text("The clock is set")
    assert abs(datetime.fromisoformat(wall.status()["time"]["local"]) - datetime.now()).seconds < 60

    page.get_by_role("switch", name="Night").check()
    eventually(lambda: wall.status()["night"]["active"])


def test_a_notice_that_was_obeyed_without_a_status_counts_as_sent(page):
    def short_of_heap(route):
        is_notice = "Tea" in route.request.post_data
        route.fulfill(status=202, json={}) if is_notice else route.continue_()

    page.route("**/api", short_of_heap)
    page.get_by_role("textbox", name="Notice").fill("Tea")
    page.get_by_role("button", name="Send").tap()
    expect(page.get_by_role("status")).to_have_text("The notice is sent")
    expect(page.get_by_role("textbox", name="Notice")).to_be_empty()


def test_it_follows_the_board_and_shows_the_panel(page, wall):
    command(wall, set={"brightness": 0.5, "scene": "Outside", "hold_s": None})
    expect(page.get_by_role("radio", name="Outside")).to_be_checked()
    expect(page.get_by_role("slider", name="Brightness")).to_have_value("50")
    with serial.Serial(wall.listening["serial"]) as port:
        port.write(senders.tpm2(bytes(3 * 50) + b"\xff\0\0\0\xff\xff" + bytes(3 * 140)))
        eventually(lambda: lit(page) == [50])
    page.get_by_role("switch", name="Light on").tap()
    eventually(lambda: lit(page) == [])
    expect(page.locator("#doing")).to_have_text("Off")


def test_the_boards_words_stay_text_and_fit_the_screen(page, wall):
    command(wall, set={"text": MARKUP, "scene": 5})
    expect(page.get_by_role("heading", level=1)).to_have_text(MARKUP)
    expect(page.get_by_role("radio", name=MARKUP)).to_be_checked()
    expect(page.get_by_role("textbox", name="Text")).to_have_value(MARKUP)
    assert page.locator("img").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_the_keyboard_reaches_every_control_by_its_name(page, wall):
    reached = []
    for _ in range(11):
        page.keyboard.press("Tab")
        reached += re.findall(r'\w+ "(.*?)"', page.locator(":focus").aria_snapshot())[:1]
        if reached[-1] == "Brightness":
            page.keyboard.press("ArrowLeft")
    assert reached == [
        "Light on", "Brightness", "Auto", "Text", "Set text", "Notice", "Send", "The usual", "Icon",
        "Night", "Set to now",
    ]  # fmt: skip
    eventually(lambda: wall.status()["settings"]["brightness"] == 0.99)


def test_a_dragged_slider_stays_within_the_rate_and_ends_where_it_is_left(page, wall):
    codes = []
    page.on("response", lambda got: got.url.endswith("/api") and codes.append(got.status))
    box = page.get_by_role("slider", name="Brightness").bounding_box()
    page.mouse.move(box["x"] + box["width"] - 20, box["y"] + 18)
    page.mouse.down()
    page.mouse.move(box["x"] + box["width"] / 2, box["y"] + 18, steps=100)
    page.mouse.up()
    eventually(lambda: wall.status()["settings"]["brightness"] == 0.5)
    assert set(codes) == {200}


def test_another_sites_page_can_neither_drive_nor_frame_it(page, wall):
    class Site(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(200)
            self.send_header("Content-Type", "text/html")
            self.end_headers()
            self.wfile.write(f'<iframe src="{wall.url}/"></iframe>'.encode())

    post = """url => fetch(url, {
      method: "POST", mode: "no-cors", credentials: "include", body: '{"set": {"on": false}}',
    }).catch(() => {})"""
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Site) as site:
        threading.Thread(target=site.serve_forever, daemon=True).start()
        other = page.context.new_page()
        other.goto(f"http://127.0.0.1:{site.server_port}/")
        site.shutdown()
    assert other.frames[1].locator("main").count() == 0
    other.evaluate(post, f"{wall.url}/api")
    assert wall.status()["settings"]["on"]
    page.evaluate(post, f"{wall.url}/api")
    assert not wall.status()["settings"]["on"]


def test_the_browser_keeps_the_cookie_that_spares_it_the_guessers_wait(page):
    with page.expect_response(lambda got: got.request.is_navigation_request()) as loaded:
        page.reload()
    assert "backlit=" in loaded.value.request.all_headers()["cookie"]
    assert page.evaluate("document.cookie") == ""


def test_a_backlight_has_its_strobe_and_is_found_again_after_a_restart(browser, tmp_path):
    backlight = {"board": "pico_ape5035"}
    with contextlib.ExitStack() as stack:
        sim = stack.enter_context(simulated(tmp_path, **backlight))
        page = stack.enter_context(phone(browser, sim))
        expect(page.get_by_role("heading", name="Scene")).to_be_hidden()
        for key, share in strobe.SETTINGS.items():
            expect(page.locator(f"#{key}")).to_have_value(f"{100 * share:.0f}")
        page.get_by_role("slider", name="Lit share").fill("30")
        expect(page.locator("#pulse")).to_contain_text("On, with")
        assert sim.status()["settings"]["strobe"] == 0.3

        sim.stop()
        expect(page.get_by_role("alert")).to_contain_text("out of reach")
        port = {"port": sim.listening["web"]}
        stack.enter_context(simulated(tmp_path, web=port, name="Again", **backlight))
        expect(page.get_by_role("heading", level=1)).to_have_text("Again")
        expect(page.get_by_role("alert")).to_be_empty()


def test_a_large_panels_16_bit_levels_and_its_faults_show(browser, tmp_path):
    chips = [board_file()["chips"][0] | {"devices": 8}]
    keys = {"chips": chips, "panel": {"width": 32, "height": 24}, "inputs": {"ddp": {"port": 0}}}
    controller = {"brightness": 1, "hold_s": None}
    with (
        simulated(tmp_path, board="pico_ape5035", controller=controller, **keys) as sim,
        phone(browser, sim) as page,
        socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as udp,
    ):
        levels = b"".join(b"\xff\0" if at in (3, 760) else b"\0\xff" for at in range(768))
        for at in (0, 768):
            packet = ddp(levels[at:][:768], offset=at, push=bool(at), kind=0x24)
            udp.sendto(packet, ("127.0.0.1", sim.listening["ddp"]))
        eventually(lambda: lit(page) == [3, 760])

        fault = json.dumps({"chip": 0, "channel": 3, "state": "open"}).encode()
        live = urlsplit(sim.listening["page"])
        with contextlib.closing(HTTPConnection(live.hostname, live.port)) as view:
            headers = {"Content-Type": "application/json", "Origin": f"http://{live.netloc}"}
            view.request("POST", "/api/led", fault, headers)
            assert view.getresponse().status == 200
        expect(page.get_by_role("list", name="Problems")).to_have_text(
            "Open LED: chip 0, device 1, channel 3, at x 3, y 0"
        )
        page.get_by_role("button", name="Clear faults").tap()
        expect(page.get_by_role("status")).to_have_text("The faults are cleared")


def test_the_page_has_words_for_every_fault():
    files = web.files({"web": {}})
    assert all(f"{kind}: ".encode() in files["backlit_web/words.js"] for kind in causes._FAULTS)


def test_the_page_asks_for_one_thing_at_a_time(page):
    """So that a phone that vanishes leaves little in that queue."""
    page.reload()
    expect(page.locator("main")).to_be_visible()
    spans = page.evaluate(
        "performance.getEntriesByType('resource').map(each => [each.startTime, each.responseStart])"
    )
    assert len(spans) >= 6 and all(last[1] <= this[0] for last, this in itertools.pairwise(spans))
