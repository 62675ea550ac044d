"""A dim panel keeps its hue and its evenness, and a fade shows no step, on the twins' light."""

import itertools
import json
import random
import time

import pytest

from backlit.panel import Panel
from backlit.streams.levels import SentLevels
from backlit_tools.virtual import wiring
from rigs.benches import KINDS, PULSED, RUNNING, SPI, Bench, config_of, load
from rigs.support import run_on_micropython

pytestmark = pytest.mark.slow


def bench_of(name, entry=None, vsync=None, **panel):
    kind = KINDS[name]
    width = kind.channels // (3 if "color" in panel else 1)
    return Bench(
        load(
            {"format": 1, "mcu": "rp2040", "chips": [kind.entry | (entry or {})],
             "vsync": vsync or kind.vsync, "panel": {"width": width, "height": 1} | panel}
        )
    )  # fmt: skip


def shown(bench, pixels, brightness):
    """The light of each pixel's three colours."""
    bench.panel.brightness(brightness)
    bench.panel.buffer[:] = bytes(itertools.chain(*pixels)).ljust(len(bench.panel.buffer), b"\0")
    bench.panel.show()
    light = bench.light()
    return [light[3 * index : 3 * index + 3] for index in range(len(pixels))]


def mean_ma(bench):
    bench.light()
    return [duty * ma for duty, ma in zip(bench.twin.light(), bench.twin.channel_ma(), strict=True)]


def shares(light):
    return [each / max(light) for each in light]


def ideal(pixel, white=(1, 1, 1)):
    return [(level / 255) ** 2.2 * gain for level, gain in zip(pixel, white, strict=True)]


def some_pixels(count, least_strongest, seed=1):
    chance, pixels = random.Random(seed), []
    for _ in range(count):
        strongest = chance.randint(least_strongest, chance.choice([255, least_strongest + 20]))
        pixels.append(chance.sample([strongest, *chance.choices(range(strongest + 1), k=2)], 3))
    return pixels


@pytest.mark.parametrize("name", ["lp_i2c_mode1", "lp_spi_mode2"])
@pytest.mark.parametrize(("current_ma", "least_strongest"), [(20, 44), (10, 60), (5, 82)])
@pytest.mark.parametrize("brightness", [0.005, 0.008, 0.03, 0.1, 0.6])
def test_an_lp586x_keeps_each_share_within_a_tenth(name, current_ma, least_strongest, brightness):
    bench = bench_of(name, {"current_ma": current_ma}, color="RGB")
    pixels = [(0x10, 0x20, 0x60), (0xFF, 0x20, 0x10), *some_pixels(46, least_strongest)]
    for pixel, light in zip(pixels, shown(bench, pixels, brightness), strict=True):
        assert shares(light) == pytest.approx(shares(ideal(pixel)), abs=0.1001), pixel
        assert max(light) == pytest.approx(max(ideal(pixel)) * brightness, rel=0.12)
    assert bench.chip.current_ma() == pytest.approx(current_ma, rel=0.02)
    assert min(bench.twin.channel_ma()) >= 0.1  # where the datasheet's range ends


@pytest.mark.parametrize(
    ("entry", "panel"),
    [
        ({}, {"white": [1, 0.7, 0.5]}),
        ({}, {"gains": [0.85, 1] * 24}),
        ({}, {"max_ma": 100}),
        ({}, {"max_ma": 300, "limit_first": False}),
    ],
)
def test_the_hue_holds_with_each_feature(entry, panel):
    bench, pixels = bench_of("lp_i2c_mode1", entry, color="RGB", **panel), some_pixels(48, 96)
    for pixel, light in zip(pixels, shown(bench, pixels, 0.005), strict=True):
        wanted = ideal(pixel, panel.get("white", (1, 1, 1)))
        assert shares(light) == pytest.approx(shares(wanted), abs=0.1001), pixel


def test_dot_currents_keep_their_proportions_and_their_values():
    bench = bench_of("lp_i2c_mode1", {"settings": {"dot_current": [0.8, 0.9, 1] * 48}}, color="RGB")
    (dim,) = shown(bench, [(255, 255, 255)], 0.005)
    assert dim == pytest.approx([0.004, 0.0045, 0.005], rel=0.1)
    assert shown(bench, [(255, 255, 255)], 1) == [pytest.approx([0.8, 0.9, 1], abs=0.004)]


@pytest.mark.parametrize("name", [name for name in KINDS if not name.startswith("apw")])
@pytest.mark.parametrize("gain", [None, 0.3])
def test_a_weak_colour_is_never_raised_to_match_a_strong_one(name, gain):
    count = KINDS[name].channels // 3
    bench = bench_of(name, color="RGB", **({"gains": [gain] * count} if gain else {}))
    pixels = [(120, 8, 8), (3, 1, 1), (9, 9, 9), *some_pixels(count - 3, 1)]
    for brightness in (1, 0.3, 0.02, 0.004, 1e-5):
        for pixel, light in zip(pixels, shown(bench, pixels, brightness), strict=True):
            for wanted, share in zip(shares(ideal(pixel)), shares(light), strict=True):
                assert share < 1 if wanted < 0.48 else share > 0 or wanted < 0.52, pixel
                assert share == 0 or wanted > 0.001 or max(light) > 500 * min(filter(None, light))


def test_only_a_pixels_strongest_colour_is_kept_from_black():
    bench = bench_of("ap4201", color="RGB")
    assert shown(bench, [(120, 8, 8), (8, 8, 8)], 0.02) == [[1 / 255, 0, 0], [1 / 255] * 3]
    assert list(bench.panel.buffer[:3]) == [120, 8, 8]


def show_zones(bench, level, brightness):
    zones, packer = len(bench.chip), bench.panel.packer
    packer.levels = levels = SentLevels(packer, 16, True, 4095)
    levels.load(level.to_bytes(2, "little") * zones, 0)
    bench.panel.brightness(brightness)
    bench.panel.show()
    return bench.light()


@pytest.mark.parametrize("name", ["ape5035", "ape5035_vsync", "ape5039"])
@pytest.mark.parametrize(("level", "brightness"), [(205, 0.01), (205, 0.04), (23, 0.1)])
def test_an_even_field_stays_even_with_gains(name, level, brightness):
    gains = [0.85 + 0.15 * (zone % 16) / 15 for zone in range(KINDS[name].channels)]
    bench = bench_of(name, gains=gains, max_ma=500)
    light = show_zones(bench, level, brightness)
    evened = [each / gain for each, gain in zip(light, gains, strict=True)]
    assert evened == pytest.approx([level / 4095 * brightness] * len(gains), rel=0.045)
    assert bench.chip.current_ma() == pytest.approx(10, abs=0.15)


def test_no_zone_of_an_even_field_goes_off_however_dim():
    bench = bench_of("ape5035", gains=[0.85, 1] * 96)
    assert all(all(show_zones(bench, level, 0.1)) for level in range(1, 8))


class Eye:
    """The light of channel 0 at every transfer and VSYNC edge, and the most that it all drew."""

    def __init__(self, bench):
        self.samples, self.most_ma, self._bench = [], 0, bench
        circuit, i2c_write = bench.circuit, bench.circuit.i2c_write
        for pin in (17, 22):
            circuit.watch(pin, lambda _: self.look(), idle=int(pin == 17))
        circuit.i2c_write = lambda *arguments: (i2c_write(*arguments), self.look())[0]

    def look(self):
        twin = self._bench.twin
        self.samples.append((self._bench.circuit.now_ns / 1000, twin.look()[0]))
        self.most_ma = max(self.most_ma, twin.supply_ma())

    def follow(self, call):
        """The brightest moment, and how many microseconds' worth of light went missing."""
        self.samples.clear()
        self.look()
        call()
        time.sleep_ms(10)
        self.look()
        ends = self.samples[0][1], self.samples[-1][1]
        missing_us = sum(
            (later - at) * max(0, 1 - light / min(ends))
            for (at, light), (later, _) in itertools.pairwise(self.samples)
        )
        return max(light for _, light in self.samples) / max(ends), missing_us


FADES = {
    "ape": ("ape5039", None),
    "ape_running": ("ape5039", RUNNING),
    "ape_pulsed": ("ape5039", PULSED),
    "lp_i2c": ("lp_i2c_mode1", None),
    "lp_spi_running": ("lp_spi_mode2", None),
}


@pytest.mark.parametrize(("name", "vsync"), FADES.values(), ids=FADES)
def test_a_fade_has_no_step_flash_or_blink(name, vsync):
    bench = bench_of(name, vsync=vsync)
    panel, eye, currents = bench.panel, Eye(bench), set()
    panel.fill(255)
    panel.show()
    time.sleep_ms(20)
    down = [0.93**step for step in range(73)]
    for brightness in down + down[::-1]:
        panel.brightness(brightness)
        brightest, missing_us = eye.follow(panel.show)
        assert brightest <= 1.001 and missing_us < 1200  # a period at half the light would be 4,000
        assert bench.twin.look()[0] == pytest.approx(brightness, rel=0.02)
        currents.add(bench.twin.channel_ma()[0])
    assert len(currents) >= 10 and bench.circuit.violations == []


@pytest.mark.parametrize("name", ["lp_i2c_mode1", "lp_spi_mode2"])
@pytest.mark.parametrize("color", [{}, {"color": "RGB"}])
def test_no_dim_dot_flickers_in_a_fade(name, color):
    bench = bench_of(name, **color)
    bench.panel.buffer[:] = bytes(range(len(bench.panel.buffer)))
    frames = set()
    for step in range(130):
        bench.panel.brightness(0.96**step)
        bench.panel.show()
        assert bench.light()[-1] / bench.twin.light()[-1] == pytest.approx(0.96**step, rel=0.02)
        frames.add(tuple(bench.twin.light()))
    assert len(frames) == 1


@pytest.mark.parametrize("name", ["ape5035", "lp_i2c_mode1"])
def test_a_brightness_that_a_callback_sets_amid_a_frame_waits_for_the_next(name):
    bench = bench_of(name, gamma=1)
    panel, packer = bench.panel, bench.panel.packer
    recode = packer._recode
    packer._recode = lambda: (recode(), panel.brightness(1))
    panel.fill(51)
    panel.brightness(0.01)
    for brightness in (0.01, 1):
        panel.show()
        assert bench.light()[0] == pytest.approx(0.2 * brightness, rel=0.02)


@pytest.mark.parametrize("reads", [True, False])
@pytest.mark.parametrize(("register", "code"), [(0x100, 128), (9, 50)])
def test_a_raw_write_of_a_current_is_dimmed_too(reads, register, code):
    spi = {key: pin for key, pin in SPI.items() if reads or key != "miso"}
    bench = bench_of("lp_spi_mode2", {"spi": spi})
    bench.panel.fill(255)
    bench.panel.brightness(0.1)
    bench.panel.show()
    eye = Eye(bench)
    bench.chip.write(register, code)
    assert max(light for _, light in eye.samples) <= 0.102
    assert mean_ma(bench)[0] == pytest.approx(2 * code / (255 if register > 9 else 127), rel=0.05)


@pytest.mark.parametrize("name", ["ape5039", "lp_i2c_mode1", "lp_spi_mode3"])
@pytest.mark.parametrize("brightness", [0.3, 0.05])
def test_a_rise_of_current_leaves_a_dim_limited_picture_as_it_is(name, brightness):
    bench = bench_of(name, max_ma=150)
    bench.panel.fill(255)
    bench.panel.brightness(brightness)
    bench.panel.show()
    before_ma = bench.supply_ma()
    bench.chip.current_ma(40)
    assert bench.supply_ma() == pytest.approx(before_ma, rel=0.06)


@pytest.mark.parametrize("is_polled", [False, True])
def test_a_corrupted_hdr_level_is_read_back_or_mended_by_the_next_poll(is_polled, monkeypatch):
    if not is_polled:
        monkeypatch.setattr("backlit_controller.boardfile.parts.when_polled", lambda entry: {})
    bench, writes = bench_of("ape5035"), []

    def spoil_the_second(device, data, is_frame):
        writes.append(device == 1 and not is_frame)
        return data[:1] + b"\x21" if writes[-1] and sum(writes) == 2 else data

    bench.twin.tamper = spoil_the_second
    bench.panel.fill(255)
    bench.panel.brightness(0.01)
    bench.panel.show()
    if is_polled:
        bench.chip.repeat_current()  # which the controller calls with each poll
    assert bench.light() == pytest.approx([0.01] * 192, rel=0.01) and sum(writes) == 3


@pytest.mark.parametrize(("name", "vsync"), FADES.values(), ids=FADES)
def test_the_first_dim_frame_does_not_flash(name, vsync):
    bench = bench_of(name, vsync=vsync)
    eye = Eye(bench)
    bench.panel.fill(255)
    bench.panel.brightness(0.005)
    bench.panel.show()
    time.sleep_ms(20)
    eye.look()
    assert max(light for _, light in eye.samples) == pytest.approx(0.005, rel=0.02)


@pytest.mark.parametrize("limit_first", [True, False])
@pytest.mark.parametrize("settings", [{}, {"hdr_level": 0.5}])
def test_max_ma_holds_even_if_hdr_level_does_nothing(limit_first, settings):
    bench = bench_of("ape5035", {"settings": settings}, max_ma=300, limit_first=limit_first)
    for device in bench.twin.chain:
        device.hdr_share = lambda: 1
    eye = Eye(bench)
    bench.panel.fill(255)
    for brightness in (1, 0.45, 0.3, 0.16, 0.1, 0.04, 0.01, 0.001, 0.2, 1):
        bench.panel.brightness(brightness)
        bench.panel.show()
    assert 290 < eye.most_ma <= 300


@pytest.mark.parametrize("name", ["ape5035", "lp_i2c_mode1", "lp_spi_mode2"])
def test_the_dimming_outlives_a_power_cut_and_a_change_of_current(name):
    bench = bench_of(name)
    bench.panel.fill(255)
    bench.panel.brightness(0.01)
    bench.panel.show()
    assert not any(bench.chip.poll() for _ in range(8))
    bench.twin.set_power(0, False)
    bench.twin.set_power(0, True)
    time.sleep_ms(200)
    bench.chip.restore()
    bench.chip.current_ma(15)
    most_ma = 0.01 * bench.chip.current_ma() * 1.02
    assert max(mean_ma(bench)) <= most_ma
    bench.panel.show()
    assert mean_ma(bench) == pytest.approx([most_ma] * len(bench.chip), rel=0.04)
    assert bench.panel.current_ma() == pytest.approx(bench.supply_ma(), rel=0.02)


@pytest.mark.parametrize("name", ["ape5035", "lp_i2c_mode1", "lp_spi_mode2"])
@pytest.mark.parametrize("mishap", ["lost", "error"])
def test_a_write_of_the_current_that_goes_astray_is_made_good(name, mishap):
    bench = bench_of(name)
    bench.panel.fill(255)
    bench.panel.brightness(0.01)
    if mishap == "lost":
        bench.twin.lose_next_write(0, after_settings=0)
    else:
        bench.circuit.fail_transfer()
        with pytest.raises(OSError):
            bench.panel.show()
    bench.panel.show()
    assert bench.light() == pytest.approx([0.01] * len(bench.chip), rel=0.02)


@pytest.mark.parametrize("name", ["ape5035", "lp_i2c_mode1"])
def test_a_panel_may_leave_the_current_alone_and_gives_it_back(name):
    bench = bench_of(name)
    full_ma = bench.twin.channel_ma()
    bench.panel.brightness(0.01)
    bench.panel.show()
    assert max(bench.twin.channel_ma()) < 0.11 * full_ma[0]
    other = Panel(bench.chip, 8, 1, dim_by_current=False)
    other.brightness(0.01)
    other.show()
    assert bench.twin.channel_ma() == full_ma


ON_MICROPYTHON = """
import micropython, sys
from backlit_controller.boardfile import board
panel = board.Board(board.load("board.json")).panel
panel.fill(0x4080C0)
panel.show()
packer, chip = panel.packer, panel._chips[0]
# The virtual board's buses allocate, so they are left out while the heap is locked.
class Bus:
    def write(self, data): pass
    def write_readinto(self, data, reply):
        for at in range(len(data)): reply[at] = data[at]
    def __call__(self, level): pass
link = chip.burst or chip.link
link.spi = link.cs = Bus()
shares = [0] * 40
def fade():
    micropython.heap_lock()
    for step in range(40):
        packer.dim(65536 >> step // 4, 65536)
        panel.show()
        shares[step] = chip.current_share
    micropython.heap_unlock()
fade()
print(len(set(shares)))
"""


@pytest.mark.parametrize("name", ["ape5035", "lp_spi_mode2"])
def test_a_fade_allocates_nothing(name):
    config = config_of(name, width=8, color="RGB", max_ma=20, dither=True)
    config.pop("vsync", None)
    files = {"board.json": json.dumps(config).encode()}
    assert int(run_on_micropython(ON_MICROPYTHON, wiring.wire(config), files=files)) >= 4
