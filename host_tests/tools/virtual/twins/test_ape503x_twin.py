"""The APE503x twin, driven by hand: it must be able to fail."""

import struct

import pytest

from backlit_tools.virtual.twins.ape503x import APE503xTwin

CS, EN, VSYNC = 17, 20, 22
OUTPUTS_ON = (0x8001, 0xD5, 0x00CC)


def make(circuit, part="APE5035", **options):
    twin = APE503xTwin(circuit, part, bus=0, cs=CS, vsync=VSYNC, **options)
    wait_ms(circuit, 150)
    return twin


def wait_ms(circuit, ms):
    circuit.advance_to(circuit.now_ns + round(ms * 1e6))


def send(circuit, *words, pad=3, hz=24_000_000, mode=0, piece=1000, gap_ms=0.001):
    data = struct.pack(f">{len(words)}H", *words) + bytes(2 * pad)
    circuit.drive(CS, 0)
    pieces = [data[start : start + piece] for start in range(0, len(data), piece)]
    reply = b"".join(circuit.spi_exchange(0, part, hz, mode) for part in pieces)
    circuit.drive(CS, 1)
    wait_ms(circuit, gap_ms)
    return reply


@pytest.mark.parametrize(
    ("part", "words", "options", "message"),
    [
        ("APE5035", OUTPUTS_ON, {"hz": 26_666_666}, "above 26 MHz"),
        ("APE5035", OUTPUTS_ON, {"mode": 1}, "mode 0"),
        ("APE5035", OUTPUTS_ON, {"gap_ms": 0.0001}, "less than 200 ns"),
        ("APE5035", (0x0101, 0, 1), {}, "start bit"),
        ("APE5035", (0x8100, 0), {}, "0 words"),
        ("APE5035", (0x8101, 0x1000, 1), {}, "register address"),
        ("APE5035", (0x8001, 0x80FF), {}, "broadcast"),
        ("APE5035", (0x8101, 0, 1, 1), {}, "more data"),
        ("APE5035", (0x8101, 0xF8, 1), {}, "does not exist"),
        ("APE5039", (0x8101, 0x80FF), {}, "does not exist"),
        ("APE5035", (0x8101, 0xDB, 1), {}, "read-only"),
        ("APE5039", (0x8101, 0, 0x2000), {}, "reserved bits"),
        ("APE5035", (0xFF60, 0, *[0x4000] * 96), {}, "reserved bits"),
        ("APE5035", (0x8101, 0xD4, 0x5080), {}, "pwm_freq_sel = 5"),
        ("APE5035", (0x8101, 0xD5, 0x300C), {}, "pwm_mode = 3"),
        ("APE5035", (0x8101, 0xD7, 0x0345), {}, "fault_io_config = 3"),
        ("APE5039", (0x8101, 0x5B, 0x0090), {}, "clk_sel0 = 1"),
        ("APE5035", (0x8101, 0xC1, 0x3FF), {}, "peak rating"),
    ],
)
def test_a_wrong_command_is_a_violation(circuit, part, words, options, message):
    make(circuit, part)
    for _ in range(2):
        send(circuit, *words, **options)
    assert len(circuit.violations) == 1 and message in circuit.violations[0]


@pytest.mark.parametrize(("part", "delay_ms"), [("APE5035", 150), ("APE5039", 50)])
def test_commands_before_the_chip_is_up_are_lost(circuit, part, delay_ms):
    twin = make(circuit, part, en=EN)
    send(circuit, 0x8001, 0, 5)
    circuit.drive(EN, 1)
    wait_ms(circuit, delay_ms - 1)
    send(circuit, 0x8001, 0, 5)
    assert "EN is low" in circuit.violations[0] and "power-on delay" in circuit.violations[1]
    assert twin.chain[0].read(0) == 0
    wait_ms(circuit, 1)
    send(circuit, 0x8001, 0, 5)
    assert twin.chain[0].read(0) == 5


@pytest.mark.parametrize("words", [(0xD6, 0x2F0B), (0xD5, 0x00C0)])
def test_fault_and_decay_settings_must_not_change_while_on(circuit, words):
    make(circuit)
    send(circuit, *OUTPUTS_ON)
    send(circuit, 0x8001, 0xD6, 0x0F0B)  # the same value again is no change
    assert circuit.violations == []
    send(circuit, 0x8001, *words)
    assert "while the outputs were on" in circuit.violations[0]


@pytest.mark.parametrize(("ctrl", "hz", "message"), [(0xA0, 100, "DPLL"), (0x84, 480, "40 to 240")])
def test_a_vsync_rate_that_the_clock_cannot_follow(circuit, ctrl, hz, message):
    make(circuit)
    send(circuit, 0x8001, 0xD4, ctrl)
    circuit.wave(VSYNC, 1e9 / hz, 1000)
    wait_ms(circuit, 50)
    assert message in circuit.violations[0]


@pytest.mark.parametrize(("hz", "late_us", "is_refused"), [(240, 40, False), (241, 0, True)])
def test_one_late_pulse_makes_no_rate_above_the_oscillators(circuit, hz, late_us, is_refused):
    make(circuit)
    send(circuit, 0x8001, 0xD4, 0x84)
    for off_us in (0, 0, late_us, -late_us, 0, 0, 0):
        circuit.wave(VSYNC, None, 1000)
        wait_ms(circuit, 1000 / hz + off_us / 1000)
    assert bool(circuit.violations) == is_refused


def test_padding_carries_a_write_down_the_chain_and_a_cut_is_forgiven(circuit):
    twin = make(circuit, devices=3)
    send(circuit, 0x8001, 0, 5, pad=1)
    send(circuit, 0x8002, 0, 9, pad=0)
    assert [device.read(0) for device in twin.chain] == [5, 5, 0]
    assert circuit.violations == []


@pytest.mark.parametrize("piece", [1, 3, 1000])
@pytest.mark.parametrize(("model", "bit"), [("word", 16 * 19), ("aligned", 16 * 4), ("bit", 49)])
def test_where_an_answer_starts_however_the_bytes_are_split(circuit, model, bit, piece):
    make(circuit, devices=17, read_model=model)
    reply = send(circuit, 0x8501, 0x80FF, pad=20, piece=piece)
    assert int.from_bytes(reply, "big") >> 8 * len(reply) - bit - 16 & 0xFFFF == 0x5350


def test_frames_and_torn_frames_are_counted(circuit):
    twin = make(circuit)
    send(circuit, *OUTPUTS_ON)
    send(circuit, 0x8001, 0xD4, 0x0081)
    send(circuit, 0xFF60, 0, *[0x3FFF] * 96)
    assert (twin.frames, twin.light()[0]) == (0, 0)
    circuit.drive(CS, 0)
    circuit.spi_exchange(0, b"\xff\x60\0\0" + bytes(100), 1_000_000)
    circuit.drive(VSYNC, 1)
    circuit.spi_exchange(0, bytes(94), 1_000_000)
    circuit.drive(CS, 1)
    assert (twin.frames, twin.torn_frames, twin.light()[0]) == (1, 1, 1)


@pytest.mark.parametrize(("hz", "pwm_hz"), [(60, 180), (120, 360), (480, 1440), (960, 2880)])
def test_the_pwm_rate_is_held_up_by_vsync(circuit, hz, pwm_hz):
    twin = make(circuit, "APE5039")
    send(circuit, 0x8001, 0x5B, 0x70A0)
    circuit.wave(VSYNC, 1e9 / hz, 1000)
    wait_ms(circuit, 70)
    assert twin.chain[0].pwm_hz() == pwm_hz


def read(circuit, register):
    """From the only device."""
    return int.from_bytes(send(circuit, 0x8101, 0x8000 | register)[6:8], "big")


@pytest.mark.parametrize(("answers", "asic_id"), [(False, 0), (True, 0x5350)])
def test_a_slow_reset_loses_writes_and_withholds_power_good(circuit, answers, asic_id):
    twin = make(circuit)
    twin.reset_us, twin.answers_in_reset = 1100, answers
    send(circuit, 0x8002, 0xD4, 0x8000, 0x00CC, gap_ms=1)
    send(circuit, 0x8001, 0xC1, 5)
    send(circuit, 0xFF60, 0, *[9] * 96)
    assert (read(circuit, 0xFF), read(circuit, 0xDB) & 1) == (asic_id, 0)
    wait_ms(circuit, 0.1)
    assert [read(circuit, register) for register in (0, 0xC1, 0xD5)] == [0, 0x152, 0x0C]
    send(circuit, 0x8001, 0xC1, 5)
    assert (read(circuit, 0xC1), read(circuit, 0xDB) & 1, circuit.violations) == (5, 1, [])


@pytest.mark.parametrize("live", [False, True])
@pytest.mark.parametrize("end", ["dark", "mended", "switched off"])
def test_status_is_latched_or_live_but_the_maps_stay(circuit, live, end):
    twin = make(circuit, live_status=live, fault=21)
    twin.set_led(0, "open")
    twin.set_led(1, "short")
    send(circuit, 0x8001, 0xD6, 0x6F6B if end == "switched off" else 0x2F4B)
    send(circuit, 0x8001, 0xD5, 0x0CCC)
    send(circuit, 0x8002, 0, 0x3FFF, 0x3FFF)
    if end != "switched off":
        assert (read(circuit, 0xDB) & 0x0C, circuit.level(21)) == (0x0C, 0)
    if end == "dark":
        send(circuit, 0x8002, 0, 0, 0)
    elif end == "mended":
        twin.set_led(0, "ok")
        twin.set_led(1, "ok")
    assert (read(circuit, 0xDB) & 0x0C, circuit.level(21)) == ((0, 1) if live else (0x0C, 0))
    assert (read(circuit, 0xE2), read(circuit, 0xDC)) == (1, 2)


def test_a_reset_takes_no_time_by_default(circuit):
    make(circuit)
    send(circuit, 0x8001, 0xD4, 0x8000)
    assert read(circuit, 0xDB) & 1
