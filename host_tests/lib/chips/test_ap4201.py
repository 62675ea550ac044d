import time

import pytest
from machine import SPI, Pin

from backlit.chips import LOST
from backlit.chips.ap4201 import AP4201, AP4201Cascade
from backlit.chips.spi import between_transfers
from backlit_tools.virtual.twins.ap4201 import AP4201CascadeTwin, AP4201Twin
from rigs.lines import Probe

RAMP = list(range(1, 82))


@pytest.fixture(autouse=True)
def no_stray_violation(circuit):
    yield
    assert circuit.violations == []


def sci(circuit, addresses=(0,), reads=False, **twin_options):
    twin = AP4201Twin(circuit, bus=0, cs=17, addresses=addresses, **twin_options)
    return AP4201(SPI(0, 4_000_000), Pin(17), addresses=addresses, reads=reads), twin


def cascade(circuit):
    twin = AP4201CascadeTwin(circuit, bus=0, latch=17, devices=3, enable=20, clear=21)
    chips = AP4201Cascade(SPI(0, 8_000_000), Pin(17), devices=3, enable=Pin(20), clear=Pin(21))
    return chips, twin


def three_addresses(circuit):
    return sci(circuit, (31, 0, 9))


either_mode = pytest.mark.parametrize("build", [three_addresses, cascade])


def codes(twin):
    return [round(duty * 255) for duty in twin.light()]


def draw(chips, values):
    for channel, code in enumerate(values):
        chips[channel] = code * 257


def record(twin):
    sent, exchange = [], twin.spi_exchange
    twin.spi_exchange = lambda data, *clock: sent.append(data) or exchange(data, *clock)
    return sent


def command(data, hz=4_000_000, **mode):
    """What a driver of someone else's might send."""
    cs = Pin(17, Pin.OUT, value=1)
    time.sleep_us(2)
    cs(0)
    SPI(0, hz, **mode).write(data)
    cs(1)


def take_violation(circuit):
    [violation] = circuit.violations
    circuit.violations.clear()
    return violation


@either_mode
def test_all_devices_change_together_on_show(circuit, build):
    chips, twin = build(circuit)
    draw(chips, RAMP)
    assert not any(codes(twin))
    before = twin.frames
    chips.show()
    assert (codes(twin), twin.frames - before) == (RAMP, 1)


def test_one_device_takes_one_normal_command(circuit):
    chips, twin = sci(circuit, (21,))
    sent = record(twin)
    chips[24], chips[2] = 16 * 257, 65535  # R8 and B0
    chips.show()
    assert sent == [bytes([0b0010_1010, 0b1_110_0000, 0x10]) + bytes(25) + b"\xff"]  # case 1
    assert twin.light()[24] == 16 / 255  # note 15
    assert (twin.pin_name(24), twin.pin_name(2)) == ("LEDR8", "LEDB0")


def test_cascade_sends_the_farthest_r8_first(circuit):
    chips, twin = cascade(circuit)
    sent = record(twin)
    draw(chips, RAMP)
    chips.show()
    assert (list(sent[0][:4]), list(sent[0][-3:])) == ([79, 80, 81, 76], [1, 2, 3])


@pytest.mark.parametrize(
    ("line", "data", "lit"),
    [
        (4, [1, 2, 3], {12: 1, 13: 2, 14: 3}),
        (8, [1, 2, 3], {24: 1, 25: 2, 26: 3}),
        *((9 + c, RAMP[:9], {24 - 3 * i + c: i + 1 for i in range(9)}) for c in range(3)),
        (12, [1, 2, 3], {channel: channel % 3 + 1 for channel in range(27)}),
        (13, [7], dict.fromkeys(range(27), 7)),
        (None, [5] + [0] * 25 + [6], {24: 5, 2: 6}),
    ],
)
def test_every_write_form_of_table_5(circuit, line, data, lit):
    chips, twin = sci(circuit, (3, 4))
    chips.write(3, data, line)
    assert {channel: code for channel, code in enumerate(codes(twin)) if code} == lit


def test_unreflected_data_waits_for_the_latch(circuit):
    chips, twin = sci(circuit)
    chips.write(0, b"\x09", 13, reflect=False)
    assert not any(codes(twin))
    chips.latch()
    assert codes(twin) == [9] * 27


@either_mode
@pytest.mark.parametrize("call", ["relight", "show"])
def test_all_off_keeps_the_data(circuit, build, call):
    chips, twin = build(circuit)
    draw(chips, RAMP)
    chips.show()
    chips.all_off()
    assert not any(codes(twin))
    getattr(chips, call)()
    assert codes(twin) == RAMP


def test_cascade_clear_and_unwired_pins(circuit):
    chips, twin = cascade(circuit)
    chips.fill(65535)
    chips.show()
    chips.clear()
    assert not any(codes(twin))
    chips.show()
    assert not any(codes(twin))
    bare = AP4201Cascade(SPI(0, 8_000_000), Pin(17))
    for call, pin in [(bare.all_off, "enable"), (bare.relight, "enable"), (bare.clear, "clear")]:
        with pytest.raises(ValueError, match=pin):
            call()


@either_mode
def test_deinit_and_a_restart_each_leave_it_dark(circuit, build):
    chips, twin = build(circuit)
    restart = AP4201Cascade if build is cascade else AP4201
    size = {"devices": 3} if build is cascade else {"addresses": (31, 0, 9)}
    for end in (chips.deinit, lambda: restart(SPI(0, 4_000_000), Pin(17), **size)):
        chips.fill(65535)
        chips.show()
        assert all(codes(twin))
        end()
        assert not any(codes(twin))


@pytest.mark.parametrize(("set_0_first", "first_set"), [(False, 8), (True, 0)])
def test_set_reads_reveal_the_order_under_all(circuit, set_0_first, first_set):
    chips, twin = sci(circuit, reads=True, set_0_first=set_0_first)
    chips.write(0, RAMP[:27], reflect=False)
    assert list(chips.read(0)) == RAMP[:27]
    assert list(chips.read(0, first_set)) == [1, 2, 3]
    assert not any(codes(twin))


def test_start_up_names_a_missing_address_and_stays_dark(circuit):
    twin = AP4201Twin(circuit, bus=0, cs=17, addresses=(0, 1))
    seen = []
    circuit.watch(17, lambda level: seen.extend(twin.light()))
    with pytest.raises(OSError, match="AP4201 at address 2"):
        AP4201(SPI(0, 4_000_000), Pin(17), addresses=(0, 1, 2), reads=True)
    command(b"\0")
    assert seen and not any(seen)


def test_reads_need_rxd(circuit):
    with pytest.raises(OSError, match="address 0"):
        sci(circuit, reads=True, miso=False)


def test_poll_notices_a_power_cut_and_restore_mends_it(circuit):
    chips, twin = sci(circuit, (31, 0, 9), reads=True)
    draw(chips, RAMP)
    chips.show()
    assert [chips.poll() for _ in range(3)] == [0, 0, 0]
    twin.set_power(1, False)
    with pytest.raises(OSError, match="address 0"):
        chips.restore()
    assert codes(twin) == RAMP[:27] + [0] * 27 + RAMP[54:]
    twin.set_power(1, True)
    time.sleep_ms(3)
    assert sorted(chips.poll() for _ in range(3)) == [0, 0, LOST]
    chips.restore()
    assert codes(twin) == RAMP


@pytest.mark.parametrize("addresses", [(5,), (31, 0, 9)])
def test_poll_judges_by_the_frame_sent_and_not_the_one_drawn_since(circuit, addresses):
    chips, twin = sci(circuit, addresses, reads=True)
    draw(chips, RAMP[: len(chips)])
    chips.show()
    chips.fill(0)
    assert [chips.poll() for _ in addresses] == [0] * len(addresses)
    twin.set_power(0, False)
    twin.set_power(0, True)
    time.sleep_ms(3)
    assert [chips.poll() for _ in addresses].count(LOST) == 1


@either_mode
def test_heat_and_bad_leds_go_dark(circuit, build):
    chips, twin = build(circuit)
    twin.set_led(0, "open")
    twin.set_led(1, "short")
    chips.fill(65535)
    for celsius, lit in [(139, 79), (140, 52), (121, 52), (120, 79)]:
        twin.set_temperature(2, celsius)
        time.sleep_ms(3)
        chips.show()
        assert sum(twin.light()) == lit


@pytest.mark.parametrize(
    ("build", "after"), [(cascade, 0), *((three_addresses, after) for after in range(4))]
)
def test_a_bus_error_shows_no_torn_frame_and_the_next_call_works(circuit, build, after):
    chips, twin = build(circuit)
    draw(chips, [0x2E] * 81)  # data that would read as a prohibited command
    circuit.fail_transfer(after)
    with pytest.raises(OSError):
        chips.show()
    assert not any(codes(twin))
    assert circuit.level(17) == (build is not cascade)
    chips.show()
    assert codes(twin) == [0x2E] * 81


@pytest.mark.parametrize(
    "call",
    [
        *(lambda c, line=line: c.write(0, b"abc", line) for line in (14, 15, 30, -1, -2, True)),
        *(lambda c, line=line: c.read(0, line) for line in (9, 14, 15, -1)),
        lambda c: c.write(0, b"abc\x20\x4e", 0),
        lambda c: c.write(0, b"ab", 0),
        lambda c: c.write(0, [0, 0, 256], 0),
        lambda c: c.write(0, 3, 0),
        lambda c: c.write(32, b"abc", 0),
        lambda c: c.read(-1),
        lambda c: c.__setitem__(-1, 0),
        lambda c: c.__setitem__(slice(0, 2), b"\x20\x4e"),
    ],
)
def test_no_call_reaches_a_prohibited_line(circuit, call):
    chips, twin = sci(circuit, reads=True)
    sent = record(twin)
    with pytest.raises(ValueError):
        call(chips)
    assert sent == []


@pytest.mark.parametrize(
    ("driver", "name", "value"),
    [
        *((AP4201, "addresses", value) for value in ([], [32], [1, 1], 3, "0", [[0]], [True])),
        (AP4201, "reads", 1),
        (AP4201, "led_ma", 101),
        (AP4201Cascade, "devices", 0),
    ],
)
def test_bad_arguments_are_named(driver, name, value):
    with pytest.raises(ValueError, match=name):
        driver(None, Pin(17), **{name: value})


def test_without_a_bus_it_only_sizes():
    assert len(AP4201(None, Pin(17), addresses=range(32), reads=True)) == 864
    assert (
        AP4201Cascade(None, Pin(17), enable=Pin(0), clear=Pin(1), led_ma=15).settings.full_ma == 15
    )
    with pytest.raises(ValueError, match="level shifter"):
        AP4201(None, Pin(17)).read(0)


def test_twins_take_bytes_one_at_a_time(circuit):
    chips, twin = sci(circuit, reads=True)
    chips.write(0, [1, 2, 3], 2)
    time.sleep_us(2)
    Pin(17)(0)
    reply = [circuit.spi_exchange(0, bytes([byte]), 10**6)[0] for byte in b"\x20\x02\0\0\0"]
    Pin(17)(1)
    assert reply[2:] == codes(twin)[6:9] == [1, 2, 3]  # case 4

    chain = AP4201CascadeTwin(circuit, bus=1, latch=13, devices=2)
    for byte in RAMP[:54]:
        circuit.spi_exchange(1, bytes([byte]), 10**6)
    Pin(13, Pin.OUT, value=1)
    assert (codes(chain)[:3], codes(chain)[-3:]) == ([52, 53, 54], [1, 2, 3])


@pytest.mark.parametrize(
    ("wrong", "words"),
    [
        (lambda: command(b"\0", hz=6_000_000), "above 5 MHz"),
        (lambda: command(b"\0", phase=1), "mode 1"),
        (lambda: command(b"\x20\x4e"), "prohibited line address 1110"),
        (lambda: command(b"\x10\x4f"), "prohibited line address 1111"),
        (lambda: command(b"\x30\x40"), "undefined instruction"),
        (lambda: command(b"\x20\x4dab"), "2 data bytes"),
        (lambda: Pin(17)(0), "CSB high for less"),
    ],
)
def test_a_wrong_sci_driver_earns_a_violation(circuit, wrong, words):
    sci(circuit)
    wrong()
    assert words in take_violation(circuit)


@pytest.mark.parametrize(
    ("wrong", "words"),
    [
        (lambda: SPI(0, 12_000_000).write(b"a"), "above 10 MHz"),
        (lambda: SPI(0, 8_000_000, polarity=1, phase=1).write(b"a"), "mode 3"),
        (lambda: (Pin(17)(1), Pin(17)(0)), "LAT high for less"),
        (lambda: (Pin(17)(1), SPI(0).write(b"a")), "while LAT is high"),
    ],
)
def test_a_wrong_cascade_driver_earns_a_violation(circuit, wrong, words):
    cascade(circuit)
    wrong()
    assert words in take_violation(circuit)


def test_a_command_before_the_power_on_delay_is_lost(circuit):
    twin = AP4201Twin(circuit, bus=0, cs=17)
    command(b"\x20\x4d\xff")
    assert "power-on" in take_violation(circuit)
    assert not any(codes(twin))


def test_two_prohibited_commands_need_a_power_cycle(circuit):
    chips, twin = sci(circuit)
    command(b"\x20\x4e")
    command(b"\x20\x4e")
    take_violation(circuit)
    chips.fill(65535)
    chips.show()
    assert not any(codes(twin))
    twin.set_power(0, False)
    twin.set_power(0, True)
    time.sleep_ms(3)
    chips.show()
    assert all(codes(twin))


@pytest.mark.parametrize("cut", ["addressed", "cascade"])
def test_a_callback_darkens_a_shared_bus_at_any_moment_of_a_frame(circuit, cut):
    def darken():
        for chip in chips.values():
            chip.darken(True)

    spi = SPI(0, 4_000_000)
    twins = AP4201CascadeTwin(circuit, bus=0, latch=20), AP4201Twin(circuit, bus=0, cs=17)
    chips = {"cascade": AP4201Cascade(spi, Pin(20)), "addressed": AP4201(spi, Pin(17))}
    for quarter_us in range(4 * 70):  # a frame takes about 60 us
        chips[cut].allow_light()
        chips[cut].fill(65535)
        Probe(quarter_us / 4e6, lambda: between_transfers(darken))
        chips[cut].show()
        time.sleep_us(100)
        assert not any(twins[0].light() + twins[1].light()), quarter_us
