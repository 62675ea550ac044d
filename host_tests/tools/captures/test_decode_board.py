"""`decode --board` on captures of chips, and of senders, that differ from ours."""

import json
import struct

import pytest
from PIL import Image

from rigs.captures import Waves, decode, save_sr
from rigs.support import board_file

HDR_CTRL, IDAC = 0xF5, 0x60
CTRL, GLOBAL_CTRL, FAULT_1, GDAC, GBRI, ASICID = 0xD4, 0xD5, 0xD6, 0xC1, 0xC0, 0xFF


@pytest.fixture
def replay(tmp_path):
    def run(waves, board, *arguments, hz=5e6, **more):
        path = save_sr(tmp_path / "a.sr", waves.sample(hz), hz)
        return decode(path, "--board", board, *arguments, **more)

    return run


class Television:
    """Drives four APE5035 in a framing of its own."""

    def __init__(self, mode=0, padding=4, answer_bit=96):
        self.waves = Waves(cs=1, sck=mode >> 1, mosi=0, miso=0)
        self._mode, self._padding, self._bit = mode, padding, answer_bit

    def write(self, register, *words, target=0, count=None):
        header = [0x8000 | target << 8 | (count or len(words)), register]
        words = [*header, *words, *[0] * self._padding]
        self.waves.spi(struct.pack(f">{len(words)}H", *words), mode=self._mode)

    def read(self, register, answer, device=1):
        mosi = struct.pack(">HH", 0x8001 | device << 8, 0x8000 | register) + bytes(24)
        self.waves.spi(mosi, (answer << 8 * 28 - self._bit - 16).to_bytes(28), self._mode)

    def set_up(self):
        self.write(CTRL, 0x8000)
        self.write(GDAC, 500)
        self.write(FAULT_1, 0x73EB)
        self.write(CTRL, 0x2080)
        self.write(GLOBAL_CTRL, 0x1DEC)
        return self

    def show(self, devices=4):
        codes = [0x1000 * device + 0x3F0 for device in range(devices) for _ in range(96)]
        self.write(0, *[code & 0x3FFF for code in codes], target=0x7F, count=96)
        return self.waves


def test_a_televisions_set_up_is_cloned_with_its_framing(replay, tmp_path):
    tv = Television(mode=3, padding=1, answer_bit=36).set_up()
    tv.read(ASICID, 0x5351)
    tv.write(GBRI, 0x111, 0x222, 0x333, 0x444, target=0x7F, count=1)
    tv.read(GBRI, 0x444)
    result = replay(tv.show(), "pico_ape5035", "--record", tmp_path / "a.gif")
    assert (result.code, result.violations, result.contradictions) == (0, [], [])
    assert result.settings == {
        "spi_mode": 3, "padding": 1, "farthest_first": True, "pwm_hz": 5760, "align": "center",
        "update": "cs", "vsync_detect": False, "clock": "oscillator", "on_short": "off",
        "short_level_v": 7, "on_open": "retry", "warning_c": None, "hdr_pin": True,
    }  # fmt: skip
    chip = result.chips[0]
    assert chip["current_ma"] == 14.82 and chip["framing"]["answer_bit"] == 36
    assert result.light[::96] == pytest.approx([0.8125, 0.5625, 0.3125, 0.0625])
    assert max(Image.open(tmp_path / "a.gif").convert("L").getextrema()) > 100
    named = result.transfers[3]["registers"][0]
    assert (named["name"], named["fields"]["pwm_freq_sel"]) == ("CTRL", 2)
    text = replay(tv.waves, "pico_ape5035", as_json=False).out
    assert "SPI mode 3, 1 spare word(s) after a write, answers from bit 36 on, farthest" in text
    assert f'"settings": {json.dumps(result.settings)}' in text and "write GDAC = 01F4" in text


def test_violations_have_their_times(replay):
    tv = Television().set_up()
    at_s = tv.waves.now / 1e9
    tv.write(FAULT_1, 0x0008)
    tv.write(0xF9, 1)
    tv.write(0xF9, 1)
    result = replay(tv.waves, "pico_ape5035")
    guarded, missing = result.violations
    assert result.code == 1 and "changed while the outputs were on" in guarded["message"]
    assert guarded["at_s"] == pytest.approx(at_s, abs=1e-6) and missing["count"] == 2


@pytest.mark.parametrize(
    "register, answer, assumption",
    [
        (ASICID, 0x5360, "the ID is 0x535"),
        (GDAC, 0x152, "reaches every device"),
        (CTRL, 0x2000, "read back as written"),
        (GDAC, 0, "does not answer"),
    ],
)
def test_an_answer_that_differs_names_the_assumption(replay, register, answer, assumption):
    tv = Television().set_up()
    tv.read(FAULT_1, 0x73EB, device=4)
    tv.read(0xDB, 0x49, device=4)  # an open string contradicts nothing
    tv.read(register, answer, device=4)
    (found,) = replay(tv.waves, "pico_ape5035").contradictions
    assert assumption in found["assumption"] and "device 4" in found["detail"]


def test_answers_that_start_at_different_places(replay):
    tv = Television().set_up()
    for device, tv._bit in ((1, 96), (1, 96), (2, 80)):
        tv.read(ASICID, 0x5350, device)
    (found,) = replay(tv.waves, "pico_ape5035").contradictions
    assert "same place" in found["assumption"]


def test_padding_that_is_not_whole_words_is_named(replay):
    tv = Television()
    tv.waves.spi(struct.pack(">HHHB", 0x8001, GDAC, 500, 0))
    assert "half a word" in replay(tv.waves, "pico_ape5035").chips[0]["notes"][0]


def test_a_chain_of_another_length_is_named(replay):
    notes = replay(Television().set_up().show(devices=6), "pico_ape5035").chips[0]["notes"]
    assert "data for 6 device(s)" in notes[0]


def test_a_capture_of_a_running_chain_shows_light_and_claims_no_settings(replay):
    result = replay(Television().show(), "pico_ape5035")
    assert result.light[0] == 0.0625 and not result.violations
    assert (result.settings, result.chips[0]["current_ma"]) == ({}, None)
    assert "does not show its set-up" in result.err and "not known" not in result.err
    tv = Television()
    tv.read(ASICID, 0x5350)
    assert "light is not known" in replay(tv.waves, "pico_ape5035").err


def test_a_setting_that_a_board_file_cannot_have_is_named(replay):
    tv = Television().set_up()
    tv.write(CTRL, 0x2088)
    result = replay(tv.waves, "pico_ape5035")
    assert "invert" not in result.settings and "pwm_inv 1, not 0" in str(result.chips[0]["notes"])


RESET, ON, WHITE, BLACK = (CTRL, 0x8000), (GLOBAL_CTRL, 0x0DEC), (0, 0x3FF0), (0, 0)


def hdr(tenths):
    return HDR_CTRL, 0x9A20 + 10 - tenths


def sent(*writes):
    tv = Television()
    for write in writes:
        tv.write(*write)
    return tv


@pytest.mark.parametrize(
    "writes, current_ma, hdr_level, note",
    [
        ([RESET, (GDAC, 600), ON, hdr(5), WHITE], 17.8, 0.5, ""),
        ([RESET, (GDAC, 200), hdr(10), ON, WHITE, hdr(3), (GDAC, 600)], 17.8, 0.3, "up to 5.93"),
        ([RESET, (GDAC, 200), hdr(10), ON, WHITE, BLACK, (GDAC, 600)], 5.93, None, ""),
        ([RESET, (GDAC, 200), hdr(10), ON, WHITE, RESET], 5.93, None, ""),
        ([WHITE, RESET, (GDAC, 200), hdr(10), ON, WHITE], 5.93, None, ""),
        ([(GDAC, 200), hdr(10), ON, WHITE], 5.93, None, "no reset is seen"),
        ([ON, WHITE], None, None, "no current"),
        ([WHITE, (GDAC, 600), ON, WHITE], None, None, "set-up is missing"),
        ([WHITE, RESET], None, None, "set-up is missing"),
        ([RESET, (GDAC, 10), ON, WHITE], None, None, "no current"),
    ],
)
def test_a_clone_has_no_current_that_did_not_light_the_leds(
    replay, writes, current_ma, hdr_level, note
):
    chip = replay(sent(*writes).waves, "pico_ape5035").chips[0]
    assert (chip["current_ma"], chip["settings"].get("hdr_level")) == (current_ma, hdr_level)
    assert note in str(chip["notes"]) if note else not chip["notes"]


def test_no_device_of_a_chain_gets_more_than_it_had(replay):
    tv = sent(RESET, (GDAC, 600), hdr(10), (IDAC, 0, *[100] * 95), ON)
    tv.write(*hdr(5), target=3)
    tv.write(GLOBAL_CTRL, 0x0DCC, target=2)  # its channels' own currents
    tv.write(GLOBAL_CTRL, 0x0D6C, target=4)  # off
    settings = replay(tv.show(), "pico_ape5035").settings
    assert settings["hdr_level"] == 0.5
    assert settings["channel_ma"][1::96] == [
        17.8,
        2.97,
        17.8,
        17.8,
    ]
    assert settings["channel_on"][::96] == [True, False, True, False]


def test_a_high_current_at_a_low_duty_is_pointed_out(replay):
    tv = sent(RESET, (GDAC, 1000), hdr(10), ON, (0, 0x7F0))
    assert "times duty reached 3.71 mA" in replay(tv.waves, "pico_ape5035", as_json=False).out


def test_a_slipped_bit_in_the_set_up_gives_no_current(replay):
    tv = sent(RESET, (GDAC, 300))
    del tv.waves.edges["sck"][-2 * 95 : -2 * 94]  # so that it reads as 600
    for write in (ON, WHITE):
        tv.write(*write)
    result = replay(tv.waves, "pico_ape5035")
    assert result.transfers[1]["registers"][0]["values"] == [600]
    assert result.chips[0]["current_ma"] is None


def test_an_lp586x_is_cloned_as_it_was_lit(replay):
    waves = Waves(scl=1, sda=1)
    for data in (b"\xa9\xff", b"\x00\x01", b"\x09\x7f\x7f\x7f", b"\x09\x03\x03\x03"):
        waves.i2c(0x40, data)
    waves.i2c(0x40, b"\x04\x4d")  # a higher range, which waits for Chip_EN
    for dot_current in (255, 64):
        waves.i2c(0x41, bytes([0, *[dot_current] * 144]))
    waves.i2c(0x42, b"\x00\xff")
    chip = replay(waves, "pico_lp5868t").chips[0]
    assert chip["current_ma"] == pytest.approx(37.5 * 3 / 127, rel=0.02)
    assert set(chip["settings"]["dot_current"]) == {0.251}
    assert "current_set" not in str(chip["notes"])


def read_back(waves, address, register, value):
    waves.i2c(address, [register], stop=False)
    waves.i2c(address, [value], reads=True)


def test_an_lp586x_that_keeps_writes_in_standby(replay):
    waves = Waves(scl=1, sda=1)
    waves.i2c(0x40, b"\xa9\xff")
    waves.i2c(0x40, b"\x02\x04")
    read_back(waves, 0x40, 2, 4)
    result = replay(waves, "pico_lp5868t")
    assert "in standby" in result.violations[0]["message"]
    (found,) = result.contradictions
    assert "standby" in found["assumption"] and "PWM_Scale_Mode" in found["detail"]


def test_a_chip_at_another_address_or_none(replay):
    waves = Waves(scl=1, sda=1)
    waves.i2c(0x44, b"\x00\x01")
    assert "its addresses: 44h" in replay(waves, "pico_lp5868t").err
    waves.i2c(0x40, b"", acked=False)
    assert "does not answer" in replay(waves, "pico_lp5868t").contradictions[0]["assumption"]


def test_an_apw8739_that_starts_in_another_mode_and_is_clocked_too_fast(replay):
    waves = Waves(scl=1, sda=1)
    read_back(waves, 0x31, 0, 0)
    waves.i2c(0x31, b"\x02\x55", hz=4e5)
    result = replay(waves, "pico_apw8739")
    assert "mode after a reset" in result.contradictions[0]["assumption"]
    assert "clock of 400 kHz" in result.violations[0]["message"]
    assert result.chips[0]["current_ma"] == 60
    assert result.transfers[-1]["registers"][0]["fields"] == {"LED Current Setting": 0x55}


def test_an_ap4201_that_takes_led_0_first(replay):
    waves = Waves(cs=1, sck=0, mosi=0, miso=0)
    waves.spi(b"\x20\x60" + bytes(range(1, 28)))
    waves.spi(b"\x20\x00" + bytes(3), b"\0\0\1\2\3")
    result = replay(waves, "pico_ap4201")
    assert "starts with LED 8" in result.contradictions[0]["assumption"]
    assert result.transfers[1]["registers"][0]["name"] == "Normal LEDR0..LEDB0"


def test_a_second_chip_that_was_not_captured_is_left_out(replay, tmp_path):
    board = board_file("pico_lp5868t_wall")
    (tmp_path / "b.json").write_text(json.dumps({k: board[k] for k in list(board)[:7]}))
    waves = Waves(cs=1, sck=0, mosi=0)
    waves.spi(b"\x80\x20\xff\xff")
    result = replay(waves, tmp_path / "b.json")
    assert result.light[0] == 1 and "chip 3 is left out" in result.err
