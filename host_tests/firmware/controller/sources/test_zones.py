"""Zones from the modelled video chip, through the real controller, to the twins' light."""

import json
import time

import numpy as np
import pytest

from backlit_tools import boards, cautions
from backlit_tools.deploy import bundle
from backlit_tools.virtual import wiring
from backlit_tools.virtual.onboard import clock
from rigs.benches import KINDS, load
from rigs.controller import Board, flash_fixture  # noqa: F401
from rigs.support import backlit, board_file, run_on_micropython

pytestmark = pytest.mark.slow

PINS = {"mosi": 10, "sck": 11, "cs": 12}
APE_STEP = 1 / 16384
LAYOUTS = {
    "amlogic": "amlogic",
    "bytes": {"bits": 8},
    "rockchip": {"mode": 3, "header": "0xAA, 0x01", "bits": 16, "check": "xor"},
    "low_byte_first": {
        "mode": 1,
        "header": "55AA????",
        "bits": 16,
        "order": "little",
        "full": 4095,
    },
    "ten_in_twelve": {"bits": 12, "full": 1023},
    "ten_bits": {"header": "A5", "bits": 10, "check": "sum"},
    "twelve_summed": {"bits": 12, "check": "Sum"},
}


def config_with(layout="amlogic", kind="ape5035_vsync", **panel):
    entry, width = KINDS[kind], KINDS[kind].channels
    return {
        "format": 1,
        "mcu": "rp2040",
        "chips": [entry.entry],
        "vsync": entry.vsync,
        "panel": {"width": width, "height": 1} | panel,
        "inputs": {"zones": PINS | {"layout": layout}, "serial": True},
    }


def shown(board, levels):
    board.circuit.video.show(list(map(int, levels)))
    return np.array(board.run(0.08))


def spread(count, full, least=0.002):
    levels = np.random.default_rng(1).integers(least * full + 1, full + 1, count)
    return np.concatenate([[full, 0], levels])[:count]


def causes(board):
    return {trace["cause"]: trace["count"] for trace in board.status()["not_shown"]}


def test_the_amlogic_preset_reads_a_transfer_that_was_worked_out_by_hand():
    board = Board(config_with(width=4))
    board.circuit.video.send(bytes.fromhex("55AA0014 FFF000 800123 4DFF64"))
    light = board.run(0.05)[:4]
    assert light == pytest.approx([1, 0, 0x800 / 4095, 0x123 / 4095], abs=APE_STEP)
    assert board.status()["source"] == "zones"


@pytest.mark.parametrize("name", LAYOUTS)
def test_each_layout_gives_linear_light(name):
    board = Board(config_with(LAYOUTS[name], width=191))
    full = board.circuit.video.layout["full"]
    levels = spread(191, full)
    assert shown(board, levels)[:191] == pytest.approx(levels / full, abs=APE_STEP)
    assert board.status()["bad"] == 0


def test_a_level_above_full_is_full():
    board = Board(config_with(LAYOUTS["ten_in_twelve"], width=3), brightness=0.5)
    assert shown(board, [1023, 1024, 4095])[:3] == pytest.approx([0.5] * 3, abs=APE_STEP)


@pytest.mark.parametrize("kind", KINDS)
def test_every_chip_shows_a_level_within_one_of_its_steps(kind):
    board, chip = Board(config_with(kind=kind)), KINDS[kind]
    levels = spread(chip.channels, 4095, chip.shortest / chip.steps)[::-1]
    levels[0] = 1234
    assert shown(board, levels) == pytest.approx(levels / 4095, abs=1 / chip.steps)


def test_ten_bits_and_a_sum_as_written_out_by_hand():
    board = Board(config_with(LAYOUTS["ten_bits"], width=5))
    board.circuit.video.send(bytes.fromhex("A5 FF C0 08 01 55 AA 80 EC"))
    wanted = np.array([0x3FF, 0, 0x200, 0x155, 0x2AA]) / 1023
    assert board.run(0.05)[:5] == pytest.approx(wanted, abs=APE_STEP)


@pytest.mark.parametrize("width", [189, 190, 191, 192])
def test_what_follows_the_levels_does_not_count_against_the_limit(width):
    board = Board(config_with(width=width, max_ma=100))
    video = board.circuit.video
    video.send(video.encode([4095] * 10 + [0] * (width - 10))[:-3] + b"\xff" * 3)
    light = board.run(0.05)
    assert min(light[:10]) > 0.95 * 100 / 10 / board.twin.channel_ma()[0] - 0.02
    assert not any(light[10:])


def test_all_4096_levels_are_right_at_any_brightness():
    config = config_with(width=1056)
    config["chips"] = [config["chips"][0] | {"devices": 11}]
    board = Board(config)
    for start, brightness in zip(range(0, 4096, 1056), (1, 0.3, 1, 0.7), strict=True):
        levels = np.arange(start, start + 1056).clip(max=4095)
        board.set(brightness=brightness)
        at_first = shown(board, levels)
        assert list(at_first) == board.run(0.05)
        wanted = levels / 4095 * brightness
        lit = wanted >= 17 * APE_STEP
        assert at_first[lit] == pytest.approx(wanted[lit], abs=APE_STEP)
        assert at_first[~lit] == pytest.approx(wanted[~lit], abs=9 * APE_STEP)


def test_the_map_gains_and_brightness_apply():
    gains = [1, 0.5, 0.25, 0, 0.9, 1]
    board = Board(config_with(width=3, height=2, serpentine=True, gains=gains), brightness=0.5)
    levels = np.array([4095, 4095, 2000, 4095, 1000, 300])
    wanted = (levels / 4095 * gains * 0.5)[[0, 1, 2, 5, 4, 3]]
    light = shown(board, levels)
    assert light[:6] == pytest.approx(wanted, abs=APE_STEP) and not light[6:].any()


def test_a_colour_panel_shows_zones_in_its_white():
    board = Board(config_with(kind="lp_spi_mode3", width=47, color="GRB", white=[1, 0.5, 0.25]))
    levels = spread(47, 4095)
    light = shown(board, levels)
    assert light[:141] == pytest.approx(np.outer(levels / 4095, [0.5, 1, 0.25]).ravel(), abs=1e-4)
    assert not light[141:].any()


@pytest.mark.parametrize("kind", ["ape5035_vsync", "lp_i2c_mode1", "ap4201"])
def test_max_ma_holds(kind):
    board = Board(config_with(kind=kind, max_ma=100))
    for levels in (spread(board.pixels, 4095), [4095] * board.pixels):
        shown(board, levels)
        assert 80 < board.twin.supply_ma() <= 100 and board.status()["limiting"]


def test_a_hot_chip_dims_the_zones():
    board = Board(config_with())
    shown(board, [2048] * 192)
    board.twin.set_temperature(1, 142)
    assert board.run(2) == pytest.approx([0.125] * 192, abs=0.001)


def flipped(data, at):
    return data[:at] + bytes([data[at] ^ 4]) + data[at + 1 :]


@pytest.mark.parametrize(
    ("layout", "spoil", "cause"),
    [
        ("amlogic", lambda data: (data[:-1],), "short"),
        ("amlogic", lambda data: (data, 3), "short"),
        ("amlogic", lambda data: (data + b"\0", 8 * len(data) + 1), "stray_clock"),
        ("amlogic", lambda data: (flipped(data, 3),), "header"),
        ("rockchip", lambda data: (flipped(data, 0),), "header"),
        ("rockchip", lambda data: (flipped(data, 77),), "check"),
        ("ten_bits", lambda data: (flipped(data, 77),), "check"),
        ("ten_bits", lambda data: (flipped(data, len(data) - 1),), "check"),
        ("rockchip", lambda data: (flipped(data, len(data) - 1),), "check"),
    ],
)
def test_a_bad_transfer_is_counted_and_never_shown_and_the_next_good_one_is(layout, spoil, cause):
    board = Board(config_with(LAYOUTS[layout]))
    video = board.circuit.video
    full = video.layout["full"]
    video.send(*spoil(video.encode([full] * 192)))
    assert not any(board.run(0.05)) and causes(board) == {cause: 1}
    video.send(video.encode([full // 2] * 192) + bytes(40))
    assert board.run(0.05) == pytest.approx([0.5] * 192, abs=0.001)
    assert [board.status()[key] for key in ("bad", "received", "shown")] == [1, 1, 1]


def test_a_chip_select_that_stays_low_is_reported():
    board = Board(config_with())
    board.circuit.drive(PINS["cs"], 0)
    board.run(1.2)
    assert list(causes(board)) == ["endless"]


def test_a_serial_sender_has_the_panel_once_the_video_chip_is_silent():
    board = Board(config_with())
    shown(board, [2048] * 192)
    assert board.show(255) == pytest.approx([0.5] * 192, abs=0.001)
    board.circuit.video.stop()
    board.run(2.6)
    assert board.show(128) == pytest.approx([(128 / 255) ** 2.2] * 192, abs=APE_STEP)


def test_frames_are_right_and_allocate_nothing_on_micropython():
    config = load(config_with(max_ma=900, gains=[0.5] * 192))
    circuit = wiring.wire(config)
    circuit.video.show([2048] * 192)
    seen = []
    circuit.watch(22, lambda _: seen.append(circuit.light()[0]))
    source = """
import micropython
from backlit_controller.app import Controller
loop = Controller()._start()
source, packer = loop.inputs.sources[1], loop.board.panel.packer
while loop.status.shown < 5:
    loop.step()
micropython.heap_lock()
source._on_end(8 * len(source._buffers[0]))
source._on_end(3)
source.poll()
source._take(source._buffers[0])
packer.pack()
micropython.heap_unlock()
print(loop.status.bad)
"""
    printed = run_on_micropython(source, circuit, files={"board.json": json.dumps(config).encode()})
    assert printed.split()[-1] == "0" and max(seen) == pytest.approx(0.25, abs=0.001)


def test_the_source_gains_no_attribute_once_its_interrupt_is_live(monkeypatch):
    """MicroPython empties an object's table while it grows, and a handler that fails is dropped."""
    from backlit_tools.virtual.onboard import spi_slave

    real, at_start = spi_slave.SpiSlave, set()

    def spy(*arguments):
        at_start.update(vars(arguments[5].__self__))
        return real(*arguments)

    monkeypatch.setattr(spi_slave, "SpiSlave", spy)
    board = Board(config_with())
    shown(board, [2048] * 192)
    assert set(vars(board.part("ZoneSource"))) == at_start


def taken_levels(board):
    """The first zone's level in each frame that is waiting."""
    inputs, levels = board.loop.inputs, []
    for _ in range(3):
        if inputs.poll():
            levels.append(int.from_bytes(board.loop.board.panel.packer.levels.buffer[:2], "little"))
    return [level >> 4 for level in levels]


def stalled(hz):
    board = Board(config_with() | {"vsync": {"pin": 22, "hz": hz}})
    board.run(0.05)
    board.circuit.video.stop()
    return board


def send_unseen(board, level):
    board.circuit.video.send(board.circuit.video.encode([level] * 192))
    time.sleep_ms(2)


@pytest.mark.parametrize(("hz", "kept"), [(120, [300]), (480, [200, 300])])
def test_a_busy_loop_finds_the_newest_frames_in_order(hz, kept):
    board = stalled(hz)
    for level in (100, 200, 300):
        send_unseen(board, level)
    assert taken_levels(board) == kept
    board.run(0.05)
    assert causes(board) == {"overtaken": 3 - len(kept)}


def test_a_loop_that_stays_a_frame_behind_catches_up():
    board = stalled(480)
    send_unseen(board, 1)
    for level in range(2, 80):
        send_unseen(board, level)
        while not board.loop.inputs.poll():
            pass
    assert taken_levels(board) == [] and causes(board) == {"overtaken": 1}


def test_while_no_zones_come_the_interrupt_is_looked_after():
    board, looks = Board(config_with()), []
    board.part("ZoneSource")._slave.keep_armed = lambda: looks.append(True)
    board.run(1.2)
    assert len(looks) in (2, 3)


def test_a_start_that_is_interrupted_stops_the_input(monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("backlit_controller.features.watchdog.start", interrupt)
    board = Board(config_with(), start=False, watchdog_s=2)
    board.controller.run()
    assert "SpiSlave" not in [type(alarm).__name__ for alarm in clock.alarms]


def test_sim_plays_through_the_video_chip():
    result = backlit("sim", "pico_ape5035_zones", "--play", "demo", "--seconds", 1.5, "--json")
    end = json.loads(result.stdout.splitlines()[-1])
    assert end["status"]["source"] == "zones" and end["status"]["bad"] == 0
    assert end["violations"] == [] and max(end["light"]) > min(end["light"])


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"layout": "sony"}, '"amlogic", or an object'),
        ({"layout": {"bits": 11}}, "layout.bits"),
        ({"layout": {"bits": 8, "mode": 4}}, "layout.mode"),
        ({"layout": {"bits": 8, "full": 256}}, "layout.full"),
        ({"layout": {"bits": 8, "header": "55 A"}}, "pairs of hex digits"),
        ({"layout": {"bits": 8, "check": "crc"}}, "layout.check"),
        ({"cs": 18}, "18"),
    ],
)
def test_a_wrong_key_is_named(change, words):
    config = config_with()
    config["inputs"]["zones"] |= change
    with pytest.raises(ValueError, match=words):
        load(config)


def test_an_esp32_refuses_with_the_reason():
    with pytest.raises(ValueError, match="needs the PIO"):
        load(board_file("esp32_ape5035", inputs={"zones": PINS | {"layout": "amlogic"}}))


def test_an_order_that_has_no_effect_is_pointed_out(tmp_path):
    path = tmp_path / "typed.json"
    path.write_text(json.dumps(config_with({"bits": 12, "order": "little"})))
    assert ["layout.order" in text for text in cautions.about(*boards.load(path))] == [True]


def test_a_board_without_zones_installs_none_of_it():
    def installed(name):
        paths = bundle.files(boards.load(name)[1], "armv6m")
        words = ("zones", "spi_slave")
        return [path for path in paths if any(word in path for word in words)]

    assert installed("pico_ape5035") == [] and len(installed("pico_ape5035_zones")) == 2


@pytest.mark.parametrize("name", ["amlogic", "bytes"])
@pytest.mark.parametrize(("zones", "level"), [(384, 0), (384, 100), (384, 255), (208, 100)])
def test_more_zones_than_the_panel_has_are_listed(name, zones, level):
    board = Board(config_with(LAYOUTS[name]))
    video = board.circuit.video
    video.send(video.encode([level] * zones))
    board.run(0.05)
    traces = board.status()["not_shown"]
    assert [(trace["cause"], trace["value"]) for trace in traces] == [("size", zones)]


@pytest.mark.parametrize("padding", [b"", b"\x5a\x01\x77", bytes(40), bytes(1000), b"\xff" * 63])
def test_padding_is_not_listed(padding):
    board = Board(config_with())
    video = board.circuit.video
    video.send(video.encode([4095] * 192) + padding)
    assert set(board.run(0.05)) == {1} and causes(board) == {}


@pytest.mark.parametrize("first_bytes", [100, None])
def test_transfers_that_a_save_has_joined_are_neither_shown_nor_too_many_zones(first_bytes):
    board = Board(config_with())
    video = board.circuit.video
    board.set(hold_s=20)
    while board.loop.light.settings.unsaved:
        board.loop.step()
    white = video.encode([4095] * 192)
    video.send(white[:first_bytes] + white)
    assert not any(board.run(0.05)) and causes(board) == {"crowded": 1}
