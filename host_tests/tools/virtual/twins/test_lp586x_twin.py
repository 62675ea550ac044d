"""The LP586x twin, driven by hand: it follows the datasheet, and a wrong driver is caught."""

import time

import pytest
from machine import I2C, SPI, Pin

from backlit_tools.virtual.twins.lp586x import LP586xTwin

CS, EN, VSYNC = 17, 6, 22
MODE_1, MODE_2, MODE_3 = 0x40, 0x42, 0x44  # Dev_initial, with 8 lines


def write(register, *data, hz=400_000):
    I2C(0, freq=hz).writeto(0x40 | register >> 8, bytes([register & 0xFF, *data]))


def read(register, count=1):
    return I2C(0).readfrom_mem(0x40 | register >> 8, register & 0xFF, count)


def pulse(circuit, width_us=200):
    circuit.wave(VSYNC, None, width_us * 1000)
    time.sleep_us(width_us + 1)


@pytest.fixture
def twin(circuit):
    twin = LP586xTwin(circuit, "LP5868T", bus=0, vsync=VSYNC)
    time.sleep_us(500)
    write(0x000, 1)
    time.sleep_us(100)
    return twin


def test_defaults(twin):
    assert read(0x000, 13).hex(" ") == "01 5e 00 00 47 ff ff ff ff 40 40 40 00"
    assert read(0x058, 3) == b"\xff\xff\x03"
    assert twin.channel_ma() == pytest.approx([37.5 * 0.504 * 0.502] * 144, rel=1e-3)
    assert (twin.mode, twin.pin_name(143)) == (3, "L7-CS17")


def test_mode_3_holds_data_until_vsync_and_takes_the_low_byte_first(twin, circuit):
    write(0x31E, 0x00, 0x80)
    assert twin.light()[143] == 0
    pulse(circuit)
    pulse(circuit)
    assert (twin.light()[143], twin.frames, circuit.violations) == (0x8000 / 65535, 1, [])


def test_a_new_range_waits_for_chip_en_except_in_mode_1(twin):
    write(0x009, 127)
    write(0x100, 255)
    write(0x004, 0x4D)
    assert twin.channel_ma()[0] == 37.5
    write(0x000, 0)
    write(0x000, 1)
    assert twin.channel_ma()[0] == 100
    time.sleep_us(100)
    write(0x001, MODE_1, 0, 0, 0x41)
    assert twin.channel_ma()[0] == 7.5


@pytest.mark.parametrize(
    ("dev_initial", "code", "seen"),
    [(MODE_1, [24], 0), (MODE_1, [25], 1), (MODE_3, [0xFF, 24], 0), (MODE_3, [0, 25], 1)],
)
def test_detection_needs_enough_duty(twin, circuit, dev_initial, code, seen):
    twin.set_led(0, "open")
    write(0x001, dev_initial)
    write(0x200, *code)
    pulse(circuit)
    time.sleep_ms(1)
    assert read(0x064, 2) == bytes([seen << 1, seen])


def test_detection_needs_four_sub_periods(twin):
    write(0x001, MODE_1 | 1, 0x0A)
    assert twin.sub_period_ns == 8 * (16_000 + 500 + 250)
    write(0x200, 255)
    twin.set_led(0, "short")
    time.sleep_us(400)
    assert read(0x086) == b"\0"
    time.sleep_us(100)
    assert read(0x086) == b"\1"
    assert twin.light()[0] == 0 < twin.supply_ma()


def test_thermal_shutdown_has_hysteresis(twin):
    write(0x001, MODE_1)
    write(0x200, 255)
    for celsius, duty in [(159, 1), (160, 0), (146, 0), (145, 1)]:
        twin.set_temperature(0, celsius)
        assert twin.light()[0] == duty


def test_traffic_after_a_power_cut_is_lost_but_forgiven(twin, circuit):
    twin.set_power(0, False)
    twin.set_power(0, True)
    with pytest.raises(OSError):
        write(0x000, 1)
    time.sleep_us(500)
    write(0x005, 9)
    assert (twin.state, twin.registers[5], circuit.violations) == ("standby", 0xFF, [])


def test_spi_bytes_may_be_split_anywhere(circuit):
    LP586xTwin(circuit, "LP5868T", bus=0, cs=CS)
    cs, spi = Pin(CS, Pin.OUT, value=1), SPI(0)

    def exchange(*data):
        time.sleep_us(500)
        cs(0)
        reply = [spi.read(1, byte)[0] for byte in data]
        cs(1)
        return reply

    exchange(0x00, 0x20, 1)
    exchange(0x40, 0x60, 7, 8)  # write at 101h
    assert exchange(0x40, 0x00, 0, 0, 0, 0) == [0, 0, 0x80, 7, 8, 0x80]
    assert circuit.violations == []


def test_a_write_handed_over_at_its_end_may_be_followed_by_a_pulse(twin, circuit):
    circuit.i2c_write(0, 0x42, b"", 400_000)
    time.sleep_us(2273)
    circuit.i2c_write(0, 0x42, b"\0" + b"\xff" * 100, 400_000)
    pulse(circuit)
    assert (twin.light()[49], circuit.violations) == (1, [])


def write_in_standby(circuit):
    write(0x000, 0)
    write(0x005, 1)


def write_straight_after_enabling(circuit):
    write(0x000, 0)
    write(0x000, 1, MODE_1)


def write_during_a_pulse(circuit):
    circuit.drive(VSYNC, 1)
    write(0x200, 1)


def run_into_a_pulse(circuit):
    circuit.wave(VSYNC, None, 250_000, delay_ns=1_000_000)
    write(0x200, *bytes(100))
    time.sleep_ms(1)


def span_a_pulse_as_the_emulator_delivers_it(circuit):
    circuit.i2c_write(0, 0x42, b"", 400_000)
    time.sleep_ms(1)
    pulse(circuit)
    time.sleep_us(1070)
    circuit.i2c_write(0, 0x42, bytes(101), 400_000)


def change_range_while_lit(circuit):
    write(0x001, MODE_2)
    write(0x200, 1)
    pulse(circuit)
    write(0x004, 0x41)


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (write_in_standby, "in standby"),
        (write_straight_after_enabling, "100 us of Chip_EN"),
        (write_during_a_pulse, "while VSYNC is high"),
        (run_into_a_pulse, "while VSYNC is high"),
        (span_a_pulse_as_the_emulator_delivers_it, "while VSYNC is high"),
        (change_range_while_lit, "changed while lit"),
        (lambda circuit: pulse(circuit, 199), "less than 200 us"),
        (lambda _: write(0x005, 1, hz=1_100_000), "above 1000000 Hz"),
        (lambda _: write(0x004, 0x4F), "code 7"),
        (lambda _: write(0x001, 0x48), "Max_Line_Num is 9"),
        (lambda _: write(0x001, 0x00), "Max_Line_Num is 0"),
        (lambda _: write(0x009, 0x80), "reserved bits set in 009h"),
        (lambda _: write(0x064, 0), "064h, which is not"),
        (lambda _: write(0x190, 0), "190h, which is not"),
        (lambda _: write(0x31F, 0, 0), "320h, which is not"),
        (lambda _: write(0x2FF, 0, 0), "runs into 300h"),
        (lambda _: read(0x2FF, 2), "runs into 300h"),
    ],
)
def test_a_wrong_driver_earns_a_violation(twin, circuit, mistake, message):
    assert circuit.violations == []
    mistake(circuit)
    (violation,) = circuit.violations
    assert message in violation


@pytest.mark.parametrize(
    ("wait_us", "spi_settings", "message"),
    [
        (490, {}, "500 us of power-on"),
        (500, {"baudrate": 24_000_000}, "above 12000000 Hz"),
        (500, {"phase": 1}, "SPI mode 1"),
    ],
)
def test_a_wrong_spi_start_earns_a_violation(circuit, wait_us, spi_settings, message):
    LP586xTwin(circuit, "LP5868T", bus=0, cs=CS, en=EN)
    time.sleep_ms(5)
    Pin(EN, Pin.OUT, value=1)
    time.sleep_us(wait_us)
    Pin(CS, Pin.OUT, value=0)
    SPI(0, **spi_settings).write(b"\x00\x20\x01")
    (violation,) = circuit.violations
    assert message in violation


def test_a_slow_reset_answers_nothing_on_i2c(twin, circuit):
    twin.reset_us = 5000
    write(0x0A9, 0xFF)
    for attempt in (
        lambda: write(0x000, 1),
        lambda: read(0x000),
        lambda: I2C(0).writeto(0x40, b""),
    ):
        with pytest.raises(OSError):
            attempt()
    time.sleep_ms(5)
    write(0x000, 1)
    assert (twin.state, circuit.violations) == ("normal", [])


def test_a_slow_reset_loses_spi_writes_and_forgives_what_follows(circuit):
    twin = LP586xTwin(circuit, "LP5868T", bus=0, cs=CS)
    twin.reset_us = 1100
    spi, cs = SPI(0, 1_000_000), Pin(CS, Pin.OUT, value=1)
    for register, value in ((0x0A9, 0xFF), (0x000, 1), (0x005, 7)):
        time.sleep_ms(1)
        cs(0)
        spi.write(bytes([register >> 2, register << 6 & 0xFF | 0x20, value]))
        cs(1)
    assert (twin.state, twin.registers[0x005], circuit.violations) == ("standby", 0xFF, [])
