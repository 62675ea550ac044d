"""The desktop as a source, on an X server that each test starts."""

import contextlib
import json
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
from PIL import Image

from backlit_tools import boards, cli
from backlit_tools.errors import BadInput, Failure
from backlit_tools.media import live, sources
from backlit_tools.media.dimming import sampling, scenes
from backlit_tools.virtual import geometry
from rigs.desktop import Desktop
from rigs.support import BACKLIT, Sim, eventually

pytestmark = pytest.mark.slow

NIGHT = next(iter(scenes.demo(1200, 800))).rgb


@pytest.fixture(autouse=True)
def no_desktop_of_the_users(monkeypatch, tmp_path):
    for name in ("DISPLAY", "WAYLAND_DISPLAY", "XDG_SESSION_TYPE"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def desktop(monkeypatch):
    with contextlib.closing(Desktop(1200, 800)) as desktop:
        monkeypatch.setenv("DISPLAY", desktop.display)
        desktop.draw(NIGHT)
        yield desktop


def frames_of(name):
    return contextlib.closing(iter(sources.open_named(name)))


def zones(light):
    grid = np.zeros((16, 24))
    for led in geometry.leds(boards.load("pico_ape5035")[1]):
        grid[led.y, led.x] = light[led.channel]
    return grid


def test_the_board_follows_the_desktop_until_ctrl_c(desktop):
    def shown_again():
        before = sim.status()["shown"]
        eventually(lambda: sim.status()["shown"] > before + 5)

    board = json.loads(boards.load("pico_ape5035")[0].read_text())
    board |= {"inputs": {"serial": True, "ddp": {"port": 0}}, "controller": {"brightness": 1}}
    board["panel"].pop("max_ma", None)
    desktop.draw(np.full_like(NIGHT, 255))
    with Sim(board) as sim:
        to = f"ddp://127.0.0.1:{sim.listening['ddp']}"
        options = ["--board=pico_ape5035", "--to", to, "--method=maximum", "--strength=0.75"]
        with subprocess.Popen(
            [*BACKLIT, "play", "screen", *options],
            stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True,
        ) as play:  # fmt: skip
            try:
                shown_again()
                desktop.draw(NIGHT)
                shown_again()
            finally:
                play.send_signal(signal.SIGINT)
            out, err = play.communicate(timeout=20)
        light = zones(sim.stop()["light"])
    assert (play.returncode, out[:5]) == (0, "Sent ") and "Traceback" not in err
    assert light == pytest.approx(0.25 + 0.75 * sampling.peaks(NIGHT, 24, 16), abs=0.01)


def test_sim_plays_the_screen_and_records_nothing_unasked(desktop, tmp_path):
    with subprocess.Popen(
        [*BACKLIT, "sim", "pico_ape5035", "--play", "screen"], stdout=subprocess.PIPE, text=True
    ) as sim:
        try:
            assert any("Ctrl-C ends it" in line for line in sim.stdout)
            time.sleep(1)
        finally:
            sim.send_signal(signal.SIGINT)
        summary = sim.stdout.read()
    assert sim.returncode == 0 and int(summary.split("frames")[1].split()[0]) > 1
    assert not list(tmp_path.iterdir())


def test_dim_takes_one_picture_of_every_pixel(desktop, capsys):
    Image.fromarray(NIGHT).save("night.png")
    options = ["--json", "--method=error-correction"]
    assert cli.main(["dim", "screen", *options]) == cli.main(["dim", "night.png", *options]) == 0
    screen, file = capsys.readouterr().out.splitlines()
    assert screen == file


def test_a_monitor_is_chosen_by_number(desktop):
    desktop.xrandr("--setmonitor left 500/1x800/1+0+0 screen")
    desktop.xrandr("--setmonitor right 700/1x600/1+500+0 none")
    seen = {}
    for name in ("screen:1", "screen:2", "screen:all"):
        with frames_of(name) as frames:
            rgb = next(frames).rgb
            seen[rgb.shape[1]] = rgb
    for part in (NIGHT[:, :500], NIGHT[:600, 500:], NIGHT):
        assert np.array_equal(seen[part.shape[1]], part)
    with pytest.raises(BadInput, match=r"no screen:3; allowed: screen:1 .*\(700 x 600\)"):
        sources.open_named("screen:3")


def test_the_screen_may_shrink_and_grow(desktop):
    desktop.xrandr("--newmode small 0 640 0 0 0 480 0 0 0")
    desktop.xrandr("--addmode screen small")
    with frames_of("screen") as frames:
        for mode, shape in (("small", (480, 640, 3)), ("1200x800", (800, 1200, 3))):
            desktop.xrandr(f"--output screen --mode {mode}")
            eventually(lambda shape=shape: next(frames).rgb.shape == shape)


def test_a_display_that_goes_away_is_one_message(desktop, monkeypatch):
    monkeypatch.setattr(live, "_PATIENCE_S", 0.3)
    with frames_of("screen") as frames:
        desktop.close()
        with pytest.raises(Failure, match=f"stopped: cannot read the screen {desktop.display}"):
            for frame in frames:
                assert np.array_equal(frame.rgb, NIGHT)


@pytest.mark.skipif(sys.platform != "linux", reason="only there can a desktop be missing")
@pytest.mark.parametrize(
    ("environment", "message"),
    [
        ({}, "DISPLAY is not set"),
        ({"WAYLAND_DISPLAY": "wayland-0", "DISPLAY": "none"}, "under Wayland"),
        ({"XDG_SESSION_TYPE": "wayland"}, "under Wayland"),
        ({"DISPLAY": "none"}, "pip install"),
    ],
)
def test_what_is_missing_is_named(monkeypatch, capsys, udp, environment, message):
    monkeypatch.setitem(sys.modules, "mss", None)
    for name, value in environment.items():
        monkeypatch.setenv(name, value)
    assert cli.main(["play", "screen", "--board=pico_ape5035", "--to", udp[1]]) == 1
    assert message in capsys.readouterr().err


def test_a_file_called_screen_is_a_file():
    with pytest.raises(BadInput, match="no such file"):
        sources.open_named("./screen")
    Image.new("L", (3, 2)).save("screen", "PNG")
    assert sources.open_named("screen").still
