"""Pacing on a pretend clock, and a picture's bytes for a panel."""

import numpy as np
import pytest

from backlit_tools.media import pictures, player


def board(**panel):
    panel = {"width": 4, "height": 2, "gamma": 2.2, "color": None, **panel}
    return {"chips": [{"part": "APE5035"}], "panel": panel}


def flat(colour):
    return np.full((8, 16, 3), colour, np.uint8)


def clip(*seconds):
    """Black and white in turn."""
    frames = [pictures.Frame(lambda i=i: flat(i % 2 * 255), s) for i, s in enumerate(seconds)]
    return pictures.Source(lambda: iter(frames))


class Clock:
    """Stands in for both the time module and the stop event."""

    def __init__(self):
        self.now, self.stop_at, self.send_s, self.sent = 0.0, 1e9, 0.0, []

    def monotonic(self):
        return self.now

    def is_set(self):
        return self.now >= self.stop_at

    def wait(self, seconds):
        self.now += seconds
        return self.is_set()

    def send(self, pixels):
        self.sent.append((round(self.now, 6), pixels))
        self.now += self.send_s

    def play(self, source, config=None, **options):
        return player.play(source, config or board(), self.send, stop=self, **options)


@pytest.fixture
def clock(monkeypatch):
    monkeypatch.setattr(player, "time", Clock())
    return player.time


def test_frames_go_out_at_their_own_times(clock):
    assert clock.play(clip(0.1, 0.3, 0.05)) == 3
    assert clock.sent == [(0, bytes(8)), (0.1, b"\xff" * 8), (0.4, bytes(8))]
    assert clock.now == pytest.approx(0.45)


def test_a_slow_link_drops_frames_but_never_the_last(clock):
    clock.send_s = 0.035
    source, shown, dropped = clip(*[0.01] * 100), [], []
    clock.play(source, on_frame=shown.append, on_drop=dropped.append)
    assert clock.now < 1.08
    assert len(shown) + len(dropped) == 100 and 25 < len(shown) < 35
    assert shown[-1] is list(source)[-1]


def test_slow_decoding_still_shows_something(clock):
    def frames():
        for frame in clip(*[0.01] * 50):
            clock.now += 0.05
            yield frame

    assert clock.play(pictures.Source(frames)) > 8


def test_a_still_ends_by_itself(clock):
    clock.play(pictures.still(flat(255)))
    assert clock.now == pytest.approx(1)
    assert {pixels for _, pixels in clock.sent} == {b"\xff" * 8}


@pytest.mark.parametrize("source", [pictures.still(flat(99)), clip(30, 30)])
def test_the_controller_never_hears_silence_while_playing(clock, source):
    clock.stop_at = 100
    clock.play(source, loop=True)
    times = [time for time, _ in clock.sent]
    assert 99 < times[-1] <= 100 and np.diff(times).max() < 0.5


@pytest.mark.parametrize("gamma", [1, 2.2, 2.8])
def test_the_panel_s_gamma_gives_back_the_linear_level(clock, gamma):
    clock.play(pictures.still(flat(128)), board(gamma=gamma), method="maximum")
    assert clock.sent[0][1][0] == round(255 * 0.21586 ** (1 / gamma))


def test_a_colour_panel_is_averaged_in_linear_light(clock):
    rgb = flat((0, 0, 128))
    rgb[::2, :, 0] = 255
    clock.play(pictures.still(rgb), board(color="GRB", gamma=1))
    assert clock.sent[0][1] == bytes([128, 0, 55]) * 8


def test_the_board_file_s_dead_zones_are_made_up_for(clock):
    clock.play(pictures.still(flat(100)), board(dead=[[1, 0]]))
    pixels = clock.sent[0][1]
    assert pixels[1] == 0 and pixels[0] > 110
