"""From edges to transfers: modes, names, and captures that are cut, glitched or too slow."""

import numpy as np
import pytest

from backlit_tools.captures import traffic
from rigs.captures import Waves, decode, random_transfers, saleae_csv, save_sr, sigrok, spi_waves

SENT = random_transfers()
HZ = 24e6


@pytest.fixture
def sr(tmp_path):
    return lambda samples, hz=HZ, **more: save_sr(tmp_path / "a.sr", samples, hz, **more)


def i2c_waves(hz=1e5):
    waves = Waves(scl=1, sda=1)
    for data in SENT:
        waves.i2c(0x40, data[:1], stop=False, hz=hz)
        waves.i2c(0x40, data, reads=True, hz=hz, rest=9000)
        waves.i2c(0x41, data, hz=hz, rest=9000)
    waves.i2c(0x12, b"", acked=False, hz=hz)
    return waves


I2C_WRITTEN = [each for data in SENT for each in (data[:1], b"", data)] + [b""]


@pytest.mark.parametrize("mode", range(4))
def test_spi_in_each_mode_reads_as_sigrok_reads_it(sr, mode):
    path = sr(spi_waves(SENT, mode).sample(HZ))
    result = decode(path)
    assert (result.code, result.err, result.buses[0]["mode"]) == (0, "", mode)
    assert result.mosi == SENT and result.buses[0]["hz"] == pytest.approx(1e6, rel=0.01)
    assert result.transfers[0]["at_s"] == pytest.approx(5e-6, abs=1 / HZ)
    decoder = f"spi:cs=cs:clk=sck:mosi=mosi:miso=miso:cpol={mode >> 1}:cpha={mode & 1}"
    for line in ("mosi", "miso"):
        theirs = sigrok(path, "-P", decoder, "-A", f"spi={line}-transfer").splitlines()
        ours = [bytes.fromhex(each[line]) for each in result.transfers]
        assert ours == [bytes.fromhex(each.partition(":")[2]) for each in theirs]


def test_a_given_mode_is_used(sr):
    result = decode(sr(spi_waves(SENT).sample(HZ)), "--mode", 1)
    assert result.buses[0]["mode"] == 1 and result.mosi != SENT


def test_i2c_reads_as_sigrok_reads_it(sr):
    path = sr(i2c_waves().sample(2e6), 2e6)
    result = decode(path)
    assert (result.err, result.mosi) == ("", I2C_WRITTEN)
    assert [each["acknowledged"] for each in result.transfers] == [True] * 36 + [False]
    ours = []
    for each in result.transfers:
        way = "read" if each["read"] else "write"
        ours += [f"Address {way}: {each['address']:02X}"]
        ours += [f"Data {way}: {byte:02X}" for byte in bytes.fromhex(each["miso"] or each["mosi"])]
    theirs = sigrok(path, "-P", "i2c:scl=scl:sda=sda", "-A", "i2c=addr-data").splitlines()
    assert ours == [line[7:] for line in theirs if line.count(":") == 2]
    assert "12h write  (not acknowledged)" in decode(path, as_json=False).out


@pytest.mark.parametrize(
    "names",
    [
        "CS#,CLK,MOSI,MISO",
        "nCS,SCLK,SDI,SDO",
        "xCS,SCL,SDI,SDO",
        "SPI SS,SPI Clock,SPI COPI,SPI CIPO",
        "ADDR1_SS,SCL_SCLK,SDA_MOSI,ADDR0_MISO",
        "Enable,Clock,MOSI,MISO",
    ],
)
def test_usual_names_are_found(sr, names):
    result = decode(sr(spi_waves(SENT).sample(HZ), names=names.split(",")))
    assert result.mosi == SENT and ",".join(result.channels.values()) == names


def test_other_names_need_pin(sr):
    path = sr(spi_waves(SENT).sample(HZ), names=[f"Channel {n}" for n in range(4)])
    refused = decode(path)
    assert refused.code == 2 and "--pin cs=D0" in refused.err and "'Channel 3'" in refused.err
    pins = ["--pin", "cs=D0", "--pin", "SCK=channel 1", "--pin"]
    assert decode(path, *pins, "mosi=2").mosi == SENT
    assert "no one channel is called 'D9'" in decode(path, *pins, "mosi=D9").err
    assert "twice" in decode(path, *pins, "mosi=D1").err
    assert "PIN=CHANNEL" in decode(path, *pins, "data").err


def test_two_likely_channels_are_not_guessed_between(sr):
    path = sr(spi_waves(SENT).sample(HZ), names=["a_CS", "CLK", "MOSI", "b_CS"])
    assert "cs could be 'a_CS' or 'b_CS'" in decode(path).err


def test_a_channels_name_stays_text(sr):
    samples, name = spi_waves(SENT).sample(HZ), "\x1b[2J\x07 CS"
    shown = decode(sr(samples, names=[name, "CLK", "MOSI", "MISO"]), as_json=False)
    refused = decode(sr(samples, names=[name, "a", "b", "c"]), as_json=False)
    for text in (shown.out, refused.err):
        assert "\\x1b[2J" in text and "\x1b" not in text and "\x07" not in text


def test_a_select_that_is_active_high_or_missing(sr):
    samples = spi_waves(SENT).sample(HZ)
    result = decode(sr(samples | {"cs": 1 - samples["cs"]}))
    assert result.mosi == SENT and "active high" in result.err
    waves = Waves(cs=1, sck=0, mosi=0)
    for data in SENT:
        waves.spi(data, rest=50_000)
    result = decode(sr({k: v for k, v in waves.sample(HZ).items() if k != "cs"}))
    assert result.mosi == SENT and "pauses" in result.err


def test_a_capture_that_is_cut_at_both_ends(sr):
    samples = {name: line[24 * 9 : -24 * 25] for name, line in spi_waves(SENT).sample(HZ).items()}
    result = decode(sr(samples))
    assert result.mosi == [SENT[0][1:], *SENT[1:-1], SENT[-1][:-1]]
    assert [each.get("cut") for each in result.transfers] == ["start", *[None] * 10, "end"]
    assert "starts in the middle" in result.err and "ends in the middle" in result.err
    result = decode(sr({name: line[90:] for name, line in i2c_waves().sample(2e6).items()}, 2e6))
    assert result.mosi == I2C_WRITTEN[1:] and "starts in the middle" in result.err


@pytest.mark.parametrize("line", ["sck", "cs", "mosi"])
def test_a_glitch_anywhere_in_an_spi_clock_is_left_out(sr, line):
    clean, named = spi_waves([b"\xa5\x00\x5a", *SENT[:2]]).sample(HZ), 0
    for at in range(24 * 17, 24 * 18):
        samples = clean | {line: clean[line].copy()}
        samples[line][at] ^= 1
        result = decode(sr(samples))
        assert result.mosi == [b"\xa5\x00\x5a", *SENT[:2]], at
        named += f"glitch on {line} at 0.00001" in result.err
    assert named >= (1 if line == "mosi" else 20)


@pytest.mark.parametrize("line", ["scl", "sda"])
def test_a_glitch_on_i2c_is_left_out(sr, line):
    clean, named = i2c_waves().sample(2e6), 0
    for at in range(100, 120):
        samples = clean | {line: clean[line].copy()}
        samples[line][at] ^= 1
        result = decode(sr(samples, 2e6))
        assert result.mosi == I2C_WRITTEN, at
        named += f"glitch on {line}" in result.err
    assert named >= 5


def test_a_change_of_clock_rate_is_no_glitch(sr):
    waves = Waves(cs=1, sck=0, mosi=0)
    for index, data in enumerate(SENT):
        waves.spi(data, hz=(1e5, 6e6)[index % 2])
    result = decode(sr(waves.sample(HZ)))
    assert (result.mosi, result.err) == (SENT, "")


@pytest.mark.parametrize("kind", ["spi", "i2c"])
@pytest.mark.parametrize("form", ["sr", "csv"])
def test_too_slow_a_sample_rate_is_never_silently_wrong(tmp_path, sr, kind, form):
    waves, sent = (spi_waves(SENT), SENT) if kind == "spi" else (i2c_waves(1e6), I2C_WRITTEN)
    for hz in np.r_[0.2:4.4:0.1] * 1e6:
        path = tmp_path / "a.csv"
        path.write_text(saleae_csv(waves.sample(hz), hz))
        result = decode(path if form == "csv" else sr(waves.sample(hz), hz))
        if hz >= 4e6:
            assert (result.mosi, result.err) == (sent, ""), hz
        elif result.mosi != sent:
            assert "too slowly" in result.err or "sampled at 4 times" in result.err, hz


def test_transfers_that_straddle_the_pieces_of_a_long_capture(sr, monkeypatch):
    monkeypatch.setattr("backlit_tools.captures.formats.sigrok._PIECE_SAMPLES", 333)
    for name, changes in (("_SURVEYED", 500), ("_STRETCH", 50), ("_LOOK_BACK", 20)):
        monkeypatch.setattr(traffic, name, changes)
    result = decode(sr(spi_waves(SENT, mode=3).sample(HZ)))
    assert (result.mosi, result.err) == (SENT, "")
    result = decode(sr(i2c_waves().sample(2e6), 2e6))
    assert (result.mosi, result.err) == (I2C_WRITTEN, "")


def test_pins_that_are_named_after_the_sender(tmp_path):
    waves = Waves(cs=1, sck=0, mosi=0, miso=0)
    waves.spi(b"\x12\x34")
    samples = waves.sample(5e6)
    for names in (["SPI0_CS", "SPI0_SCK", "SPI0_TX", "SPI0_RX"], ["CS0", "SCK0", "MOSI0", "MISO0"]):
        assert decode(save_sr(tmp_path / "a.sr", samples, 5e6, names)).mosi == [b"\x12\x34"]
    swapped = save_sr(tmp_path / "a.sr", samples, 5e6, ["CS", "SCK", "SDO", "SDI"])
    assert "only miso carries data" in decode(swapped).err
