import time
from types import SimpleNamespace

import pytest
from machine import I2C, PWM, Pin
from pytest import approx

from backlit.chips import FAULT, LOST
from backlit.chips.apw8739 import APW8739
from backlit_tools.virtual.twins.apw8739 import APW8739Twin


@pytest.fixture(autouse=True)
def no_stray_violation(circuit):
    yield
    assert circuit.violations == []


def bus(hz=100_000):
    return I2C(0, freq=hz)


def build(circuit, pin=False, **settings):
    twin = APW8739Twin(circuit, bus=0, en=6, pwm=8 if pin else None, fault=7)
    pwm = PWM(Pin(8)) if pin else None
    return APW8739(bus(), current_ma=60, en=Pin(6), pwm=pwm, **settings), twin


def show(chip, duty=65535):
    chip.fill(duty)
    chip.show()
    time.sleep_ms(15)


def record(twin):
    writes, write = [], twin.i2c_write
    twin.i2c_write = lambda address, data, hz: writes.append(data) or write(address, data, hz)
    return writes


def take_violation(circuit):
    [violation] = circuit.violations
    circuit.violations.clear()
    return violation


def test_start_up_waits_for_the_slowest_chip_and_sets_the_current_last(circuit):
    twin = APW8739Twin(circuit, bus=0, en=6, power_on_ms=500)
    writes = record(twin)
    APW8739(bus(), current_ma=180, en=Pin(6))
    assert [data for data in writes if len(data) > 1][-1] == b"\x02\xff"
    assert list(twin.registers) == [0x05, 0x74, 0xFF, 0x80, 0]
    assert twin.light() == [0]


def test_a_missing_or_foreign_chip_is_named(circuit):
    with pytest.raises(OSError, match="APW8739 at address 0x31 does not answer"):
        APW8739(bus(), current_ma=60)
    twin = APW8739Twin(circuit, bus=0)
    twin.vendor = 2
    with pytest.raises(OSError, match="vendor ID 6, but with 2"):
        APW8739(bus(), current_ma=60)
    assert twin.registers[2] == 0


@pytest.mark.parametrize("mode", ["dc", "mixed"])
def test_dimming_from_the_register(circuit, mode):
    chip, twin = build(circuit, mode=mode)
    for duty, percent in [(257, 0.392), (65535, 100), (128, 0), (129, 0.392), (0, 0)]:
        show(chip, duty)
        assert twin.light()[0] * 100 == approx(percent, abs=0.001)


@pytest.mark.parametrize(("code", "mode"), list(enumerate(["pwm", "dc", "mixed"])))
@pytest.mark.parametrize("hz", [200, 1000])
def test_dimming_from_the_pin(circuit, code, mode, hz):
    chip, twin = build(circuit, pin=True, mode=mode, pwm_hz=hz)
    assert (twin.registers[0], twin.light()) == (code, [0])
    for duty in (100, 65535, 40000, 0, 65000):
        show(chip, duty)
        assert twin.light()[0] == approx(duty / 65535, abs=2e-6)


def test_pwm_rate_changes_and_keeps_the_duty(circuit):
    chip, twin = build(circuit, pin=True)
    show(chip, 16384)
    chip.configure(pwm_hz=250)
    time.sleep_ms(20)
    edges = []
    circuit.watch(8, edges.append)
    time.sleep_ms(100)
    assert (sum(edges), twin.light()[0]) == (25, approx(0.25, abs=1e-4))


@pytest.mark.parametrize(("ma", "code"), [(22.58, 0x20), (23.2, 0x20), (120, 0xAA), (180, 0xFF)])
def test_current_codes(circuit, ma, code):
    chip, twin = build(circuit)
    chip.current_ma(ma)
    show(chip)
    assert twin.registers[2] == code
    assert ma - 0.706 < twin.channel_ma()[0] <= ma
    assert twin.supply_ma() <= chip.settings.full_ma < twin.supply_ma() + 0.05


def test_every_current_read_back_sets_itself_and_tells_the_panel(circuit):
    chip, twin = build(circuit)
    told = []
    chip.owner = SimpleNamespace(retune=lambda _, settings: told.append(settings.sink_ma))
    for code in range(0x20, 0x100):
        chip.write(2, code)
        chip.current_ma(told[-1])
        assert twin.registers[2] == code
    assert len(told) == 0xE0


@pytest.mark.parametrize(
    ("name", "value", "register", "expected"),
    [
        ("mode", "mixed", 0, 0x06),
        ("ocp_fault", True, 0, 0x15),
        ("ovp_reset", True, 0, 0x85),
        *(("switch_khz", 100 * code, 1, 0x70 | code) for code in range(2, 10)),
        ("switch_limit_a", 2.2, 1, 0x64),
        *(("ovp_v", volts, 1, 0x14 | code << 5) for code, volts in enumerate((35, 50, 60, 65))),
        ("short_latch", True, 3, 0x82),
        ("short_protection", False, 3, 0x84),
        ("fault_enable", False, 3, 0x00),
    ],
)
def test_settings_match_table_12(circuit, name, value, register, expected):
    chip, twin = build(circuit)
    registers = bytearray(twin.registers)
    registers[register] = expected
    chip.configure(**{name: value})
    assert twin.registers == registers
    assert chip.read(register) == expected


@pytest.mark.parametrize(
    ("call", "words"),
    [
        *((lambda c, ma=ma: c.current_ma(ma), "22.58 to 180") for ma in (0, 22.5, 181, "60")),
        (lambda c: c.configure(ovp_v=35, switch_khz=450), "switch_khz: 450"),
        (lambda c: c.configure(mode="pwm"), "give the pwm pin"),
        (lambda c: c.configure(pwm_hz=500), "pwm pin"),
        (lambda c: c.configure(pwm_hz=1001), "200 to 1000"),
        (lambda c: c.configure(ovp=35), "ovp_v"),
        (lambda c: c.write(6, 0), "register"),
        (lambda c: c.write(1, 256), "value"),
        (lambda c: c.write(0, 0x04), "DC or mixed"),
        (lambda c: c.read(5), "register"),
    ],
)
def test_bad_input_is_refused_before_any_write(circuit, call, words):
    chip, twin = build(circuit)
    writes = record(twin)
    with pytest.raises(ValueError, match=words):
        call(chip)
    assert writes == []


def test_raw_writes_outlast_configure(circuit):
    chip, twin = build(circuit)
    chip.write(1, 0x09)
    chip.write(4, 51)
    chip.configure(ovp_v=50)
    assert (chip.read(1), chip.read(6), twin.light()) == (0x29, 0x60, [0.2])


@pytest.mark.parametrize("clear", [APW8739.clear_faults, lambda chip: chip.write(3, 0x88)])
def test_the_fault_flag_holds_until_cleared(circuit, clear):
    chip, twin = build(circuit)
    show(chip)
    twin.set_converter_fault("diode")
    clear(chip)
    twin.set_converter_fault(None)
    assert (chip.faults(), chip.poll()) == ([("converter", None)], FAULT)
    assert (circuit.level(7), twin.light()) == (1, [0])
    clear(chip)
    assert (chip.faults(), chip.poll(), circuit.level(7), twin.light()) == ([], 0, 0, [1])
    assert twin.registers[3] == 0x80


def test_over_current_is_a_fault_only_when_asked(circuit):
    chip, twin = build(circuit)
    twin.set_converter_fault("overcurrent")
    assert not chip.faults()
    chip.configure(ocp_fault=True)
    assert chip.faults()


@pytest.mark.parametrize(("latch", "after"), [(False, 1), (True, 0.75)])
def test_a_shorted_string_recovers_unless_latched(circuit, latch, after):
    chip, twin = build(circuit, short_latch=latch)
    show(chip)
    twin.set_string(2, "short")
    assert twin.light() == [0.75]
    twin.set_string(2, "ok")
    assert twin.light() == [after]


def test_open_strings_latch_the_converter_until_en_is_cycled(circuit):
    chip, twin = build(circuit)
    twin.set_led(0, "open")
    twin.set_led(0, "ok")
    show(chip)
    assert twin.light() == [0]
    show(APW8739(bus(), current_ma=60, en=Pin(6)))
    assert twin.light() == [1]


def test_heat_has_hysteresis(circuit):
    chip, twin = build(circuit)
    show(chip)
    for celsius, light in [(145, 1), (146, 0), (126, 0), (125, 1)]:
        twin.set_temperature(0, celsius)
        assert twin.light() == [light]


@pytest.mark.parametrize("pin", [False, True])
def test_a_power_cut_is_noticed_and_mended(circuit, pin):
    chip, twin = build(circuit, pin=pin, ovp_v=50)
    show(chip, 13107)
    registers = bytes(twin.registers)
    twin.set_power(0, False)
    assert chip.poll() == LOST
    with pytest.raises(OSError, match="APW8739"):
        chip.restore()
    twin.set_power(0, True)
    time.sleep_ms(3)
    assert (chip.poll(), twin.light()) == (LOST, [0])
    chip.restore()
    time.sleep_ms(3)
    assert (chip.poll(), twin.registers, twin.light()) == (0, registers, [approx(0.2)])


@pytest.mark.parametrize("after", range(4))
def test_the_next_frame_undoes_a_half_written_change(circuit, after):
    chip, twin = build(circuit)
    registers = bytes(twin.registers)
    circuit.fail_transfer(after)
    with pytest.raises(OSError):
        chip.configure(mode="mixed", ovp_v=35, short_latch=True)
    assert chip.poll() == LOST
    chip.show()
    assert (twin.registers, chip.poll()) == (registers, 0)


def test_without_en_a_restart_and_deinit_each_go_dark(circuit):
    twin = APW8739Twin(circuit, bus=0)
    show(APW8739(bus(), current_ma=60))
    chip = APW8739(bus(), current_ma=60)
    assert twin.light() == [0]
    show(chip)
    chip.deinit()
    assert (twin.light(), twin.channel_ma()) == ([0], [0])
    chip.current_ma(100)
    assert twin.light() == [0]


def test_deinit_drops_en_even_when_the_bus_fails(circuit):
    chip, twin = build(circuit)
    show(chip)
    circuit.fail_transfer()
    chip.deinit()
    assert (circuit.level(6), twin.light()) == (0, [0])


def test_without_a_bus_it_only_checks():
    assert len(APW8739(None, current_ma=60, en=object(), pwm=object(), mode="pwm", pwm_hz=200)) == 1


@pytest.mark.parametrize(
    ("wrong", "words"),
    [
        (lambda: bus(400_000).writeto(0x31, b"\x04\0"), "400000 Hz"),
        (lambda: bus(9000).writeto(0x31, b"\x04\0"), "9000 Hz"),
        (lambda: bus().writeto(0x31, b"\x01\x74\x20"), "more than one data byte"),
        (lambda: bus().readfrom_mem(0x31, 0, 2), "more than one byte"),
        (lambda: bus().readfrom_mem(0x31, 5, 1), "05h"),
        (lambda: bus().writeto(0x31, b"\x06\0"), "06h"),
        (lambda: bus().writeto(0x31, b"\0\x04"), "PWM mode"),
        (lambda: PWM(Pin(8), freq=2000, duty_u16=9000), "2000 Hz"),
        (lambda: PWM(Pin(8), freq=100, duty_u16=9000), "100 Hz"),
    ],
)
def test_a_wrong_driver_earns_a_violation(circuit, wrong, words):
    build(circuit, pin=True)
    wrong()
    time.sleep_ms(100)
    assert words in take_violation(circuit)


def test_a_write_during_the_power_on_reset_earns_a_violation(circuit):
    APW8739Twin(circuit, bus=0)
    with pytest.raises(OSError):
        bus().writeto(0x31, b"\x02\x40")
    assert "power-on" in take_violation(circuit)


def test_micropythons_default_clock_is_refused(circuit):
    with pytest.raises(ValueError, match="freq=100000"):
        APW8739(I2C(0), current_ma=40)


@pytest.mark.parametrize("pin", [False, True])
def test_a_raw_write_cannot_take_the_chip_from_its_duty(circuit, pin):
    chip, twin = build(circuit, pin=pin)
    with pytest.raises(ValueError, match="bit 2"):
        chip.write(0, 0x05 if pin else 0x01)
    assert twin.light() == [0]
