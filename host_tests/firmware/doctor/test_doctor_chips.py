"""`backlit doctor` against each family's miswired and faulty twins."""

import pytest

from backlit_tools.virtual.circuit import Circuit
from backlit_tools.virtual.lines import Refresh
from backlit_tools.virtual.twins.ap4201 import AP4201Twin
from backlit_tools.virtual.twins.ape503x import READ_MODELS, APE503xTwin
from rigs.doctor import APE, APE39, APW, CASCADE, LP, LP_SPI, NO_MISO, SCI, VSYNC, Bench, without

pytestmark = pytest.mark.slow


@pytest.fixture
def bench(tmp_path, monkeypatch):
    return Bench(tmp_path, monkeypatch)


def own_ape(bench, chip=APE, **options):
    """Three devices that differ from the usual twin."""
    bench.build(chip, vsync=VSYNC)
    bench.circuit = Circuit()
    options = {"bus": 0, "cs": 17, "devices": 3, "en": 20, "vsync": 22} | options
    return APE503xTwin(bench.circuit, chip["part"], **options)


# APE503x


@pytest.mark.parametrize("model", READ_MODELS)
def test_the_read_offset_is_found(bench, model):
    own_ape(bench, read_model=model)
    assert bench.run().healthy
    assert f"bit {READ_MODELS[model](3)} " in bench.found("read offset")


def test_the_opposite_broadcast_order_is_harmless_with_reads(bench):
    own_ape(bench, farthest_first=True).set_led(5, "open")
    report = bench.run()
    assert bench.found("broadcast order").startswith("contradicted: the farthest")
    assert bench.problems == [(0, "open LEDs")]
    assert [led["channel"] for led in report.leds] == [5]


@pytest.mark.parametrize("wrong", [{"miso": False}, {"cs": 9}, {"en": 9}])
def test_a_silent_chain_names_the_pins_to_check(bench, wrong):
    own_ape(bench, **wrong)
    bench.assert_stops_at("presence", "MISO stays low", "MISO on pin 16", "CS on pin 17", "EN on")


@pytest.mark.parametrize(("devices", "words"), [(2, "silent: device 3"), (7, "7 found, 3 in")])
def test_a_chain_of_another_length(bench, devices, words):
    own_ape(bench, devices=devices)
    bench.assert_stops_at("chain length", words)


def test_a_broken_chain_names_the_first_silent_device(bench):
    own_ape(bench).break_chain(1)
    bench.assert_stops_at("chain length", "1 of 3 answer", "SDI of device 2")


@pytest.mark.parametrize(("listed", "fitted"), [(APE, APE39), (APE39, APE)])
def test_the_other_part_is_recognised(bench, listed, fitted):
    bench.build(listed, really={"chips": [fitted]})
    bench.assert_stops_at("presence", f"like an {fitted['part']}")


def test_an_unknown_asicid(bench):
    own_ape(bench).asic_id = 0x7771
    bench.assert_stops_at("ASICID", "contradicted: 0x777, revision 1")


@pytest.mark.parametrize("chip", [APE, LP_SPI, SCI], ids=lambda chip: chip["part"])
def test_a_clock_too_fast_for_the_wires(bench, chip):
    twin = bench.build(chip)
    exchange = twin.spi_exchange

    def slow_miso(data, hz, mode):
        reply = exchange(data, hz, mode)
        return reply if hz <= 2_000_000 else None

    twin.spi_exchange = slow_miso
    bench.assert_stops_at("presence", "lower spi.hz")


@pytest.mark.parametrize("answers", [False, True])
@pytest.mark.parametrize("reset_ms", [1.5, 40, 900])
def test_a_slow_reset_is_harmless_with_miso(bench, reset_ms, answers):
    twin = own_ape(bench)
    twin.reset_us, twin.answers_in_reset = 1000 * reset_ms, answers
    assert bench.run().healthy, "\n".join(bench.lines)
    found = bench.found("software reset")
    assert found.startswith("contradicted: over within ")
    assert reset_ms <= int(found.split()[3]) <= reset_ms + 7
    assert bench.found("reset values").startswith("confirmed")
    assert len(bench.lit) == len(twin) and bench.violations == []


def test_a_quick_reset_is_confirmed(bench):
    own_ape(bench).reset_us = 900
    bench.run()
    assert bench.found("software reset").startswith("confirmed: over within 1 ms")


@pytest.mark.parametrize("answers", [False, True])
def test_a_reset_that_outlasts_the_drivers_wait_is_not_blamed_on_the_wiring(bench, answers):
    twin = own_ape(bench)
    twin.reset_us, twin.answers_in_reset = 1_100_000, answers
    bench.assert_stops_at("software reset", "contradicted: not over")


def test_a_device_without_power_good(bench):
    device = own_ape(bench).chain[1]
    status = device.status
    device.status = lambda: status() & ~1
    bench.assert_stops_at("power good", "not on device 2", "VIN")


def test_a_device_that_loses_a_bit(bench):
    device = own_ape(bench).chain[1]
    read = device.read
    device.read = lambda address: read(address) & ~(0x100 * (address > 0x100))
    bench.assert_stops_at("read-back", "device 2")


def test_other_reset_values_and_a_missing_bist_byte_are_reported(bench):
    device = own_ape(bench).chain[0]
    read = device.read
    device.read = lambda address: read(address) & (0xFF if address in (0xDA, 0xFC) else 0xFFFF)
    assert bench.run().healthy
    assert "contradicted: 0xfc is 0x00cf, not 0x07cf" in bench.found("reset values")
    assert bench.found("FB2's BIST byte").startswith("contradicted")


@pytest.mark.parametrize("chip", [APE, APW], ids=lambda chip: chip["part"])
def test_en_tied_high_is_noticed(bench, chip):
    bench.build(chip, really={"chips": [without(chip, "en")]})
    assert bench.run().healthy
    assert bench.found("EN").startswith("contradicted")


@pytest.mark.parametrize("vsync", [VSYNC, {"pin": 22}])
def test_vsync_that_does_not_reach_the_chips(bench, vsync):
    bench.build(APE, vsync=vsync, really={"vsync": {"pin": 9}})
    bench.assert_stops_at("VSYNC", "devices 1, 2, 3", "pin 22")


def test_a_dpll_that_does_not_lock(bench):
    own_ape(bench).dpll_can_lock = lambda: False
    bench.assert_stops_at("DPLL lock", "oscillator")


def test_a_vsync_pin_that_is_held_low_stops_only_the_chips_that_use_it(bench):
    bench.build(APE, APW, vsync=VSYNC)
    bench.circuit.wave = lambda *_: None
    bench.run()
    assert bench.problems == [(None, "VSYNC rate")]
    assert bench.lit == {288}


@pytest.mark.parametrize("hz", [0, 60])
def test_an_outside_vsync_is_measured(bench, hz):
    bench.build(APE | {"devices": 1}, vsync={"pin": 22, "follow": 9, "hz": 60})
    if hz:
        bench.circuit.add_output(9, lambda: int(bench.circuit.now_ns % (1e9 / hz) < 200_000))
    assert bench.run(watch=False).healthy == bool(hz)
    assert ("60.0 Hz" if hz else "no pulses") in bench.found("outside VSYNC", None)


def test_an_outside_vsync_may_vary(bench):
    bench.build(APE | {"devices": 1}, vsync={"pin": 22, "follow": 9, "hz": 165})
    Refresh(bench.circuit, {"follow": 9}).set([(40, 165)])
    assert bench.run(watch=False).healthy
    assert "a rate that varies" in bench.found("VSYNC rate", None)


def test_a_hot_chip_is_not_lit(bench):
    own_ape(bench).set_temperature(2, 130)
    bench.assert_stops_at("temperature", "device 3")


def test_a_fault_pin_that_is_stuck_low(bench):
    bench.build(APE | {"fault": 21})
    bench.circuit.add_output(21, lambda: 0)
    bench.assert_stops_at("fault pin", "pin 21 is low")


def test_settings_that_would_flood_the_panel_or_hide_faults_are_set_aside(bench):
    settings = {"dc_mode": True, "invert": True, "on_short": "ignore", "channel_ma": 2}
    bench.build(APE | {"settings": settings}).set_led(100, "short")
    assert [led["channel"] for led in bench.run().leds] == [100]
    assert 1.9 < bench.peak_ma["APE5035"] <= 2


def test_without_feedback_opens_are_left_to_the_eye(bench):
    bench.build(APE | {"devices": 1, "settings": {"feedback": None}}).set_led(3, "open")
    bench.run()
    assert bench.found("LEDs").startswith("not checkable")


@pytest.mark.parametrize("fb_wired", [False, True])
@pytest.mark.parametrize("live_status", [False, True])
@pytest.mark.parametrize("part", [APE, APE39], ids=lambda chip: chip["part"])
def test_an_open_and_a_short_are_named_however_status_works(bench, part, live_status, fb_wired):
    twin = own_ape(
        bench, part | {"fault": 21}, fault=21, live_status=live_status, fb_wired=fb_wired
    )
    twin.set_led(17, "open")
    twin.set_led(100, "short")
    found = [(led["kind"], led["channel"]) for led in bench.run().leds]
    assert found == [("open", 17), ("short", 100)]
    assert bench.problems == [(0, "open LEDs"), (0, "shorted LEDs")] and bench.violations == []


def test_a_short_that_an_open_string_fakes_is_not_listed(bench):
    twin = own_ape(bench, fb_wired=True)
    twin.volts_per_ua = 0.04
    twin.set_led(0, "open")
    twin.set_led(200, "short")

    def led_1_is_flagged():
        seen.append(twin.chain[0].read(twin.map.bitmaps["shortled"]) & 2)

    seen = []
    found = [(led["kind"], led["channel"]) for led in bench.run(led_1_is_flagged).leds]
    assert any(seen)
    assert found == [("open", 0), ("short", 200)]


@pytest.mark.ports
def test_the_longest_chain_takes_under_a_minute(bench):
    twin = bench.build(APE | {"devices": 126}, vsync={"pin": 22, "hz": 60})
    twin.set_led(12095, "open")
    assert [led["pin"] for led in bench.run(watch=False).leds] == ["LED95 of device 126"]
    assert bench.circuit.now_ns < 60e9


# The other families


def test_an_lp586x_at_another_address(bench):
    bench.build(LP, really={"chips": [LP | {"address": 2}]})
    bench.assert_stops_at("presence", '"address": 2')


@pytest.mark.parametrize(
    ("chip", "wrong"),
    [(LP, {"en": 9}), (LP_SPI, {"cs": 9}), (LP_SPI, {"spi": NO_MISO}), (SCI, {"cs": 9}),
     (SCI, {"spi": NO_MISO}), (APW, {"en": 9})],
)  # fmt: skip
def test_a_silent_chip_names_the_pins_to_check(bench, chip, wrong):
    bench.build(chip, really={"chips": [chip | wrong]})
    role = "miso" if "spi" in wrong else next(iter(wrong))
    bench.assert_stops_at("presence", f"{role.upper()} on pin")


@pytest.mark.parametrize("chip", [LP, LP_SPI], ids=["I2C", "SPI"])
def test_an_lp586x_with_a_slow_reset_is_still_found(bench, chip):
    bench.build(chip).reset_us = 20_000
    bench.run()
    assert bench.found("presence").startswith("ok")
    assert bench.found("reset values").startswith("confirmed")
    assert bench.found("read-back").startswith("ok")


def test_an_lp586x_with_fewer_lines(bench):
    bench.build(LP, really={"chips": [LP | {"part": "LP5866T"}]})
    bench.assert_stops_at("read-back", "only 6 lines")


def test_an_lp586x_with_another_bit_layout(bench):
    twin = bench.build(LP)
    twin._writable[2] = 0xF0
    bench.assert_stops_at("bit layout", "contradicted")


@pytest.mark.parametrize("crosses", [True, False])
def test_the_burst_across_300h_is_settled_either_way(bench, crosses):
    twin = bench.build(LP)
    write = twin.i2c_write
    if not crosses:
        twin.i2c_write = lambda at, data, hz: write(at, data[: 257 - sum(data[:1])], hz)
    assert bench.run().healthy
    result = bench.found("I2C bursts end at 300h")
    assert result.startswith("contradicted" if crosses else "confirmed")


def test_an_lp586x_without_vsync_still_has_its_faults_found(bench):
    bench.build(LP, vsync={"pin": 22}, really={"vsync": {"pin": 9}}).set_led(40, "open")
    assert [led["pin"] for led in bench.run().leds] == ["SW2 to CS4"]
    assert bench.found("VSYNC").startswith("not checkable")


def test_an_lp586x_with_unused_sinks_names_the_right_pins(bench):
    twin = bench.build(LP | {"settings": {"sinks": 16}}, panel={"width": 16, "height": 8})
    twin.set_led(40, "open")
    found = [(led["x"], led["y"], led["pin"]) for led in bench.run().leds]
    assert found == [(8, 2, "SW2 to CS8")]
    assert twin.pin_name(40) == "L2-CS8"
    assert bench.lit == set(range(128)) - {40}


@pytest.mark.parametrize("sections", [{}, {"vsync": {"pin": 22}}])
@pytest.mark.parametrize(("share", "result"), [(0.5, "ok"), (0.2, "not checkable")])
def test_an_lp586x_keeps_each_dot_under_its_own_current(bench, sections, share, result):
    shares = {"color_current": [1, 0.1, 1], "dot_current": {"5": share, "6": 0, "7": 0.04}}
    chip = LP | {"settings": {"sinks": 4, "lines": 2} | shares}
    twin = bench.build(chip, panel={"width": 8}, **sections)
    most_ma = [0] * 8

    def watch():
        for channel, (duty, ma) in enumerate(zip(twin.light(), twin.channel_ma(), strict=True)):
            if duty:
                most_ma[channel] = max(most_ma[channel], ma)

    bench.run(watch)
    for found, asked in zip(most_ma, [2, 2, 2, 2, 2, 2 * share, 0, 0.8], strict=True):
        assert 0.95 * asked <= found <= asked
    assert bench.found("LEDs").startswith(result)


def test_ap4201s_at_other_addresses(bench):
    bench.build(SCI, really={"chips": [SCI | {"addresses": [0, 4, 31]}]})
    bench.assert_stops_at("presence", "silent: 5", "not in the board file: 4, 31")


def test_an_ap4201_with_the_opposite_order(bench):
    bench.build(SCI)
    bench.circuit = Circuit()
    AP4201Twin(bench.circuit, bus=0, cs=14, addresses=[0, 5], set_0_first=True)
    bench.assert_stops_at("ALL=1 order", "contradicted: set 0 comes first")


def test_an_ap4201_that_lit_what_it_holds_at_a_read_would_be_dim(bench):
    twin = bench.build(SCI)
    held = set()
    bench.run(lambda: held.update(*(device.held for device in twin._devices)))
    assert 0 < max(held) < 64


def test_a_cascade_that_is_too_long_still_ends_dark(bench):
    bench.build(CASCADE, really={"chips": [CASCADE | {"devices": 12}]})
    bench.run()
    assert bench.found("presence, chain length").startswith("not checkable")


def test_an_apw8739_of_another_vendor(bench):
    bench.build(APW).vendor = 3
    bench.assert_stops_at("vendor", "gives vendor 3")


def test_an_apw8739_with_a_shorted_diode(bench):
    bench.build(APW).set_converter_fault("diode")
    bench.run()
    assert bench.problems == [(0, "under load")]
