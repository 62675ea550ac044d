"""The forms in which a capture is saved, and its size."""

import json
import re
import subprocess
import sys
import zipfile

import pytest

from rigs.captures import decode, random_transfers, saleae_csv, save_sr, sigrok, spi_waves

SENT = random_transfers(4)
HZ = 16e6
SAMPLES = spi_waves(SENT).sample(HZ)


def check(path, session):
    result, times = decode(path), [each["at_s"] for each in decode(session).transfers]
    assert (result.mosi, result.err) == (SENT, "")
    assert [each["at_s"] for each in result.transfers] == pytest.approx(times, abs=1.1 / HZ)


@pytest.fixture
def session(tmp_path):
    return save_sr(tmp_path / "a.sr", SAMPLES, HZ)


@pytest.fixture
def saved(tmp_path):
    def save(text, encoding="utf-8"):
        (tmp_path / "a.txt").write_bytes(text.encode(encoding))
        return tmp_path / "a.txt"

    return save


@pytest.mark.parametrize(
    "form", ["vcd", "csv", "csv:time=true", "csv:time=true:label=channel:dedup=true"]
)
def test_what_sigrok_exports(session, saved, form):
    check(saved(sigrok(session, "-O", form)), session)


def test_what_sigrok_saves_and_a_session_of_many_channels(session, tmp_path):
    sigrok(session, "-o", str(tmp_path / "b.sr"))
    check(tmp_path / "b.sr", session)
    many = {f"D{number}": SAMPLES["miso"] for number in range(6)} | SAMPLES
    check(save_sr(tmp_path / "c.sr", many, HZ), session)


@pytest.mark.parametrize(
    "change",
    [
        lambda text: text,
        lambda text: "\ufeff" + text.replace("\n", "\r\n"),
        lambda text: text.replace(",", ";").replace(".", ","),
        lambda text: text.replace(",", "\t").rstrip(),
        lambda text: text.replace("Time [s]", "Time[s]").replace(",", ", "),
        lambda text: "My TV\n\n" + text.replace("\n", "\n\n") + ",,,,\n",
        lambda text: re.sub("[^,\n]+", r'"\g<0>"', text),
        lambda text: text.replace("\n0.", "\n2027-01-02T03:04:00.").replace("\n", ",\n"),
        lambda text: text + "0.99",
        lambda text: text.replace("\n", ",note\n"),
    ],
)
def test_saleaes_csv_as_people_save_it(session, saved, change):
    check(saved(change(saleae_csv(SAMPLES, HZ))), session)


def test_powershells_utf16(session, saved):
    check(saved(sigrok(session, "-O", "vcd"), "utf-16"), session)


def test_a_vcd_with_vectors_comments_and_unknown_levels(session, saved):
    text = sigrok(session, "-O", "vcd").replace("$upscope", "$var wire 4 #1 bus $end $upscope")
    text = text.replace("#0 ", '#0 $dumpvars x! x" b1010 #1 $end $comment 0! #9 $end\n', 1)
    check(saved(text.replace(" 0!", " b0 !")), session)


@pytest.mark.parametrize(
    "text, cause",
    [
        ("", "empty"),
        ("\0\1\2", "not a .sr, VCD or CSV"),
        ("PK\3\4 and no more", "damaged"),
        ("<SALEAE>\0\0", "export the raw data as CSV"),
        ("Time [s],Packet ID,MOSI\n0.1,0,0x35\n", "not what an analyzer has decoded"),
        ("cs,sck,mosi\n1,0,0\n", "sample rate"),
        ("Time,cs,sck,mosi\n0,1,0,0\n", "names no unit"),
        ("Time [s],cs,sck,mosi\n0,1,0,0\n1,3.3,0,0\n", "line 3 has '3.3'"),
        ("Time [s],cs,sck,mosi\n0,1,0,0\n1,0\n2,1,0,0\n", "line 3 lacks"),
        ("Time [s],cs,sck,mosi\n1,1,0,0\n0,0,0,0\n", "backwards"),
        ("Time [s],cs,sck,mosi\n0,1,0,0\nsoon,0,0,0\n", "a time cannot be read"),
        ("Time [s],cs,sck,mosi\n" + "0.01,0,0,0\n0.01,0,1,0\n" * 9, "rounded"),
        ("Time [s],cs,sck,mosi\n0,1,0,0\n", "no transfer"),
        ("$var wire 1 ! cs $end", "$enddefinitions"),
        ("$var wire 1 ! cs $end $enddefinitions $end", "$timescale"),
    ],
)
def test_a_file_that_cannot_be_read_is_refused_with_the_cause(saved, text, cause):
    result = decode(saved(text))
    assert (result.code, result.out) == (2, "") and cause in result.err


def test_a_damaged_session_is_refused(session):
    data = bytearray(session.read_bytes())
    data[data.index(b"logic-1-1") + 40] ^= 0xFF
    session.write_bytes(data)
    assert "damaged" in decode(session).err


def test_too_large_a_capture_is_refused_before_it_is_read(session, tmp_path):
    with (tmp_path / "big.vcd").open("wb") as file:
        file.truncate(2_000_000_001)
    assert "allowed: up to 2 GB" in decode(tmp_path / "big.vcd").err
    with zipfile.ZipFile(session, "a") as archive:
        archive.writestr("logic-1-2", b"\0")
        archive.getinfo("logic-1-2").file_size = 2_000_000_000
    assert "unzipped it has 2.00 GB" in decode(session).err


@pytest.mark.slow
def test_a_hundred_million_samples_take_seconds_and_little_memory(tmp_path):
    sent = random_transfers(20, 800)
    samples = spi_waves(sent, hz=24e6).sample(100e6)
    repeats = 100_000_000 // len(samples["cs"]) + 1
    path = save_sr(tmp_path / "long.sr", samples, 100e6, repeats=repeats)
    program = """if True:
        import sys, time
        from backlit_tools.cli import main
        sys.stderr.isatty = lambda: True
        main(sys.argv[1:])
        peak_kb = [line for line in open("/proc/self/status") if "VmHWM" in line][0].split()[1]
        print(time.process_time(), peak_kb)
    """
    command = [sys.executable, "-c", program, "decode", str(path), "--json"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=280, check=True)
    report, figures = done.stdout.splitlines()
    assert [each["mosi"] for each in json.loads(report)["transfers"]] == [
        data.hex() for data in sent
    ] * repeats
    cpu_s, peak_kb = map(float, figures.split())
    assert cpu_s < 30 and peak_kb < 200_000
    assert re.search(r"reading: +\d+%", done.stderr)
