"""Each microcontroller of the table, from its board file to light, and what is particular to it."""

import json
import runpy
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from backlit_controller import app
from backlit_controller.boardfile import mcus
from backlit_controller.boardfile.plan import Plan, read
from backlit_controller.features import ntc as thermistor
from backlit_tools import cautions, paths
from backlit_tools.deploy import bundle, crosscompile, target
from backlit_tools.errors import Failure
from backlit_tools.virtual import host, wiring
from backlit_tools.virtual.circuit import Circuit
from backlit_tools.virtual.onboard import network
from rigs.controller import Board, flash_fixture  # noqa: F401
from rigs.doctor import examined

ZONES = {"mosi": 10, "sck": 11, "cs": 12, "layout": "amlogic"}


def board_for(mcu, **more):
    """An APE5035 on the first pins that will do."""
    if mcu.startswith("rp2"):
        spi, cs, vsync = {"id": 0, "sck": 18, "mosi": 19, "miso": 16}, 17, 22
    elif mcu == "esp32":
        spi, cs, vsync = {"id": 1, "sck": 18, "mosi": 23, "miso": 19}, 5, 22
    else:
        spi, cs, vsync = {"id": 1, "sck": 6, "mosi": 7, "miso": 5}, 10, 8
    return {
        "format": 1, "mcu": mcu, "panel": {"width": 12, "height": 8},
        "chips": [{"part": "APE5035", "current_ma": 10, "spi": spi, "cs": cs}],
    } | more | {"vsync": {"pin": vsync} | more.get("vsync", {"hz": 120})}  # fmt: skip


def warnings(data):
    Path("b.json").write_text(json.dumps(data))
    found = cautions.about(Path("b.json"), read("b.json").config)
    return [text for text in found if not text.startswith("chips[0].en:")]


@pytest.mark.parametrize("mcu", mcus.NAMES)
@pytest.mark.parametrize("vsync", [{"hz": 120}, {}, {"follow": 4}], ids=str)
def test_the_controller_lights_a_frame_with_every_kind_of_vsync(mcu, vsync):
    board = Board(board_for(mcu, vsync=vsync))
    assert max(board.run(0.05)) == 0
    board.send()
    assert min(board.run(0.15)) > 0.99


@pytest.mark.parametrize("mcu", mcus.NAMES)
def test_the_doctor_finds_a_sound_board_healthy(mcu):
    lines = []
    data = board_for(mcu, panel={"width": 2, "height": 2})
    assert examined(Plan(data).config, lines.append).healthy, lines


@pytest.mark.parametrize("mcu", ["rp2350", "esp32", "esp32c6"])
def test_the_doctor_finds_a_board_that_follows_a_vsync_healthy(monkeypatch, mcu):
    def wire_with_a_leader(*given, **options):
        circuit = wire(*given, **options)
        circuit.wave(4, 1e9 / 60, 200_000)
        return circuit

    lines, wire = [], wiring.wire
    monkeypatch.setattr(wiring, "wire", wire_with_a_leader)
    data = board_for(mcu, vsync={"follow": 4}, panel={"width": 2, "height": 2})
    assert examined(Plan(data).config, lines.append).healthy, lines
    assert "60.0 Hz" in "".join(lines)


@pytest.mark.parametrize(
    ("mcu", "change", "message"),
    [
        ("rp2350", {"vsync": {"pin": 30}}, "on the rp2350: 0-29"),
        ("esp32s2", {"vsync": {"pin": 46}}, "on the esp32s2: 0-18, 21, 33-42, 45$"),
        ("esp32c3", {"vsync": {"pin": 12}}, "on the esp32c3: 0-10$"),
        ("esp32c6", {"vsync": {"pin": 16}}, "on the esp32c6: 0-11, 14-15, 18-23$"),
        ("esp32s2", {"controller": {"knob": 11}}, "on the esp32s2: 1-10$"),
        ("esp32c3", {"controller": {"knob": 9}}, "on the esp32c3: 0-4$"),
        ("esp32c6", {"inputs": {"serial": {"uart": 2, "rx": 1, "tx": 2}}}, "uart: 2 is not"),
        ("rp2040", {"inputs": {"serial": {"uart": 0, "rx": 3, "tx": 2}}}, "serial.rx: 3 is not"),
        ("esp32c3", {"inputs": {"zones": ZONES}}, "gives the esp32c3 no way to be an SPI slave"),
        ("esp32c3", {"controller": {"ntc": {"pin": 1, "series_ohms": 4700}}}, "would seem open"),
    ],
)
def test_what_a_microcontroller_lacks_is_refused(mcu, change, message):
    with pytest.raises(ValueError, match=message):
        Plan(board_for(mcu, **change))


@pytest.mark.parametrize(
    ("mcu", "change"),
    [
        ("rp2350", {"inputs": {"serial": {"uart": 0, "rx": 3, "tx": 2}, "zones": ZONES}}),
        ("esp32s2", {"vsync": {"follow": 46}}),
        ("esp32", {"controller": {"adjust": {"pin": 34, "signal": "analog"}}}),
        ("esp32s3", {"controller": {"ntc": {"pin": 1, "series_ohms": 4700}}}),
        ("esp32c3", {"controller": {"ntc": {"pin": 1}, "adjust": {"pin": 2, "signal": "pwm"}}}),
    ],
)
def test_what_it_has_is_taken(mcu, change):
    assert warnings(board_for(mcu, **change)) == []


@pytest.mark.parametrize("mcu", ["esp32c3", "esp32c6"])
def test_a_risc_v_esp32_has_one_of_each_bus(mcu):
    data = board_for(mcu)
    data["chips"][0]["spi"]["id"] = 2
    with pytest.raises(ValueError, match=r"spi\.id: 2 is not allowed"):
        Plan(data)
    data["chips"] = [{"part": "LP5868T", "current_ma": 5, "i2c": {"id": 1, "scl": 6, "sda": 7}}]
    with pytest.raises(ValueError, match=r"i2c\.id: 1 is not allowed"):
        Plan(data)


@pytest.mark.parametrize("mcu", mcus.TABLE, ids=mcus.NAMES)
def test_no_spi_clock_is_rounded_above_a_limit(mcu):
    for limit_hz in (5_000_000, 6_000_000, 10_000_000, 12_000_000, 26_000_000):
        assert 0.5 * limit_hz < mcu.spi_hz(mcu.spi_hz_at_most(limit_hz)) <= limit_hz


def test_a_c6_divides_its_spi_clock_from_40_mhz():
    rates = [mcus.named(name).spi_hz_at_most(12_000_000) for name in ("esp32c3", "esp32c6")]
    assert rates == [11_428_572, 10_000_000]


# As each build reports them. The last has RISC-V's extensions in its upper bits.
BUILDS = [
    ("Raspberry Pi Pico W with RP2040", 0x1306, "rp2040", "armv6m"),
    ("Raspberry Pi Pico2 with RP2350", 0x1F06, "rp2350", "armv6m"),
    ("LOLIN_S2_MINI with ESP32-S2FN4R2", 0x2B06, "esp32s2", "xtensawin"),
    ("ESP32C3 module with ESP32C3", 0x2F06, "esp32c3", "rv32imc"),
    ("LOLIN_C3_MINI with ESP32-C3FH4", 0x2F06, "esp32c3", "rv32imc"),
    ("ESP32C6 module with ESP32C6", 0x2F06, "esp32c6", "rv32imc"),
    ("Raspberry Pi Pico2 with RP2350-RISCV", 0x32F06, "rp2350", "rv32imc"),
]


@pytest.mark.parametrize(("machine", "mpy", "mcu", "arch"), BUILDS)
def test_deploy_compiles_for_the_architecture_that_the_board_reports(machine, mpy, mcu, arch):
    found = target.Target("micropython", (1, 24, 0), machine, mpy)
    assert found.arch_for(mcu) == arch
    kernels = paths.LIB / "backlit/kernels/packing.py"
    written = crosscompile.compile_module(kernels, arch)[2] >> 2
    assert written == (4 if arch == "armv6m" else mpy >> 10 & 15)
    with pytest.raises(Failure, match=f'"mcu": "{mcu}"'):
        found.arch_for("esp32")
    with pytest.raises(Failure, match="cannot load viper code, the native code"):
        target.Target("micropython", (1, 24, 0), machine, 0x0306).arch_for(mcu)


@pytest.mark.parametrize("mcu", mcus.NAMES)
def test_a_board_gets_only_its_own_ports_modules(mcu):
    more = {"inputs": {"usb": True}, "controller": {"adjust": {"pin": 2, "signal": "pwm"}}}
    names = bundle.needed(Plan(board_for(mcu, **more)).config)
    own, other = ("rp2", "esp32") if mcu in ("rp2040", "rp2350") else ("esp32", "rp2")
    assert {f"backlit.ports.{own}_vsync", f"backlit.ports.{own}_duty"} <= set(names)
    assert not [name for name in names if other in name or "wifi" in name]
    has_usb = mcu not in ("esp32", "esp32c3", "esp32c6")
    assert ("backlit.ports.usb_serial" in names) == has_usb
    assert ("cannot add a USB port" in " ".join(warnings(board_for(mcu, **more)))) != has_usb


@pytest.mark.parametrize(("machine", "mcu"), [(b[0], b[2]) for b in BUILDS if b[2][:3] == "rp2"])
def test_spi_by_dma_is_tried_only_where_the_table_has_it(monkeypatch, machine, mcu):
    class Spi:
        def __repr__(self):
            return "SPI(0, baudrate=24000000, bits=8, sck=18)"

    tried = []

    def no_free_channel():
        tried.append(True)
        raise OSError

    monkeypatch.setitem(sys.modules, "machine", SimpleNamespace(mem32=None))
    monkeypatch.setitem(sys.modules, "rp2", SimpleNamespace(DMA=no_free_channel))
    monkeypatch.setattr(sys.implementation, "_machine", machine, raising=False)
    assert runpy.run_path(paths.LIB / "backlit/ports/rp2_dma.py")["attach"](Spi()) is None
    assert bool(tried) == mcus.named(mcu).spi_dma == (mcu == "rp2040")


@pytest.mark.parametrize("mcu", ["rp2040", "rp2350"])
def test_the_pins_of_a_pico_ws_radio_are_warned_of(mcu):
    found = warnings(board_for(mcu, vsync={"pin": 23}, controller={"knob": 29}))
    assert [text.split(":")[0] for text in found] == ["vsync.pin", "controller.knob"]
    assert "GPIO 23 belongs to the radio" in found[0]
    assert warnings(board_for("esp32", vsync={"pin": 25})) == []


@pytest.mark.parametrize(
    ("mcu", "change", "key", "rail"),
    [
        ("esp32", {"controller": {"enable": {"pin": 34}}}, "controller.enable.pin", "GND"),
        ("esp32", {"controller": {"adjust": {"pin": 39}}}, "controller.adjust.pin", "GND"),
        ("esp32", {"vsync": {"follow": 35}}, "vsync.follow", "GND"),
        ("esp32", {"fault": 36}, "chips[0].fault", "3.3 V"),
        (
            "esp32s2",
            {"controller": {"enable": {"pin": 46, "invert": True}}},
            "controller.enable.pin",
            "3.3 V",
        ),
    ],
)
def test_an_input_without_the_pull_that_it_needs_is_warned_of(mcu, change, key, rail):
    data = board_for(mcu, **change)
    if "fault" in data:
        data["chips"][0]["fault"] = data.pop("fault")
    [found] = warnings(data)
    assert found.startswith(key + ": ") and found.count(f"10 kohm to {rail}") == 1


@pytest.mark.parametrize(("pin", "light"), [(33, 0), (34, 1)])
def test_a_loose_enable_wire_means_dark_only_on_a_pin_with_a_pull(pin, light):
    board = Board(board_for("esp32"), enable={"pin": pin, "invert": True})
    board.circuit.drive(pin, None)
    board.send()
    assert max(board.run(1)) == pytest.approx(light, abs=0.01)


def long_chain(mcu, hz, **more):
    data = board_for(mcu, vsync={"hz": hz}, panel={"width": 24, "height": 16}, **more)
    data["chips"][0]["devices"] = 4
    return data


def test_a_vsync_slow_enough_to_overflow_an_esp32s_console_is_warned_of():
    [found] = warnings(long_chain("esp32", 44))
    assert found.startswith("vsync.hz: ") and "260 bytes" in found and "45 Hz or more" in found
    for harmless in (
        long_chain("esp32", 45),
        long_chain("rp2040", 40),
        long_chain("esp32", 40, inputs={"serial": {"uart": 1, "rx": 16, "tx": 17}}),
        board_for("esp32", vsync={"hz": 40}),  # two of its frames fit
    ):
        assert warnings(harmless) == []


def test_so_is_a_slow_bus():
    data = long_chain("esp32c3", 60)
    del data["vsync"]
    data["chips"][0]["spi"]["hz"] = 200_000
    [found] = warnings(data)
    assert found.startswith("inputs.serial: ") and "faster bus" in found


@pytest.mark.parametrize(
    ("mcu", "more", "first"),
    [
        ("esp32s2", {"inputs": {"ddp": {"port": 0}}}, "radio"),
        ("esp32c3", {"scenes": [{"clock": "%H"}], "time": {"ntp": "127.0.0.1"}}, "radio"),
        ("esp32", {}, "buffers"),
        ("rp2040", {"inputs": {"ddp": {"port": 0}}}, "buffers"),
    ],
)
def test_an_esp32_starts_its_radio_before_the_large_buffers(monkeypatch, mcu, more, first):
    order = []

    def make_buffers(_config, drawing):
        order.append("buffers")
        raise KeyboardInterrupt

    board = Board(board_for(mcu, **more), start=False)
    network.reset()
    monkeypatch.setattr(network.WLAN, "active", lambda _, on: order.append("radio"))
    monkeypatch.setattr(app, "Board", make_buffers)
    board.controller.run()
    assert order[0] == first and board.controller.error is None


def test_a_radio_that_fails_to_start_leaves_the_rest_running(monkeypatch):
    def fail(_self, _on):
        raise OSError("WiFi Out of Memory")

    network.reset()
    monkeypatch.setattr(network.WLAN, "active", fail)
    board = Board(board_for("esp32", inputs={"serial": True, "ddp": {"port": 0}}))
    assert min(board.show()) > 0.99 and "Out of Memory" in board.status()["problem"]


def test_an_esp32s_knob_asks_for_the_adcs_whole_range(monkeypatch):
    board = Board(board_for("esp32c3"), start=False, knob=1)
    from machine import ADC

    asked, make = [], ADC.__init__
    monkeypatch.setattr(ADC, "__init__", lambda *given, **how: asked.append(how) or make(*given))
    board.controller._start()
    assert asked == [{"atten": ADC.ATTN_11DB}]


def analog_at(monkeypatch, chip, saturates_mv, level_mv, calibrated=True):
    """ESP-IDF's tests expect 3350 of 4095 from a C6 at 3.3 V. A C3 has given 3590 at 2.5 V."""
    host.attach(Circuit(), "esp32c3")
    from machine import ADC

    from backlit.ports.analog import Analog

    def read_uv(_adc):
        if not calibrated:
            raise OSError(95, "ESP_ERR_NOT_SUPPORTED")
        return 1000 * min(level_mv, saturates_mv)

    monkeypatch.setattr(sys.implementation, "_machine", "A board with " + chip, raising=False)
    monkeypatch.setattr(ADC, "read_u16", lambda _: min(65535, 65535 * level_mv // saturates_mv))
    monkeypatch.setattr(ADC, "read_uv", read_uv)
    return Analog(1)


@pytest.mark.parametrize(
    ("chip", "saturates_mv", "top_mv"),
    [
        ("ESP32C6", 4030, 3100),
        ("ESP32-C3FH4", 2850, 2500),
        ("ESP32S2", 2650, 2500),
        ("ESP32-S3-FN8", 3100, 3100),
    ],
)
def test_an_adc_is_full_at_the_voltage_on_its_page(monkeypatch, chip, saturates_mv, top_mv):
    for level_mv in (0, top_mv // 2, top_mv, 3300):
        reading = analog_at(monkeypatch, chip, saturates_mv, level_mv).of_range()
        assert reading / 65535 == pytest.approx(min(1, level_mv / top_mv), abs=0.001)


def test_a_c6_sees_an_open_ntc_on_a_supply_that_is_3_percent_low(monkeypatch):
    assert thermistor.fault_of(analog_at(monkeypatch, "ESP32C6", 4030, 3200).of_supply()) == "open"


def test_a_chip_without_calibration_keeps_its_knob(monkeypatch):
    assert analog_at(monkeypatch, "ESP32C6", 4000, 2000, calibrated=False).of_range() == 32767


@pytest.mark.parametrize("part", ["LP5868T", "APW8739"])
def test_i2c_registers_are_read_in_one_call(monkeypatch, part):
    chip = {"part": part, "current_ma": 40, "i2c": {"id": 0, "scl": 6, "sda": 7}}
    data = {"format": 1, "mcu": "esp32c6", "chips": [chip], "panel": {"width": 1, "height": 1}}
    board = Board(data)
    from machine import I2C

    callers, read_into = set(), I2C.readfrom_into

    def spy(*given):
        callers.add(sys._getframe(1).f_code.co_name)
        read_into(*given)

    monkeypatch.setattr(I2C, "readfrom_into", spy)
    board.run(0.3)
    assert callers == {"readfrom_mem_into"}
