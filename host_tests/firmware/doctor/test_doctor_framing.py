"""The search for an APE503x chain's framing: what it finds, and that it never runs unasked."""

import contextlib
import io
import itertools
import json
import sys

import pytest

from backlit_controller.boardfile.board import Board
from backlit_tools import cli
from backlit_tools.doctor import framing, visit
from backlit_tools.doctor.report import Report
from backlit_tools.errors import BadInput
from backlit_tools.virtual.circuit import Circuit
from backlit_tools.virtual.twins.ape503x import APE503xTwin
from rigs.doctor import APE, APE39, LP_SPI, NO_MISO, VSYNC, Bench, without
from rigs.support import board_file, run_on_micropython

pytestmark = pytest.mark.slow

FOUND = [
    ({"spi_mode": 1}, {"spi_mode": 1}),
    ({"spi_mode": 2, "read_model": "bit"}, {"spi_mode": 2}),
    ({"spi_mode": 3, "padding": 0}, {"spi_mode": 3, "padding": 0}),
    ({"padding": 4, "read_model": "aligned"}, {"padding": 4}),
    ({"read_model": "header", "farthest_first": True}, {"padding": 5}),
]


@pytest.fixture
def bench(tmp_path, monkeypatch):
    return Bench(tmp_path, monkeypatch)


def fit(bench, chip, really, part=None):
    bench.build(chip, vsync=VSYNC, panel={"width": 2})
    bench.circuit = Circuit()
    wires = {"bus": 0, "cs": 17, "devices": 3, "en": chip.get("en"), "vsync": 22}
    return APE503xTwin(bench.circuit, part or chip["part"], **wires | really)


def search(bench):
    bench.report = report = Report(bench.config, lambda line: None)
    framing.search(visit.Virtual(bench.config, bench.circuit), [0], report, lambda line: None)
    assert report.complete and not any(bench.circuit.light()) and not bench.circuit.level(20)
    return report


@pytest.mark.parametrize("chip", [APE, without(APE39, "en")], ids=["APE5035", "APE5039 without EN"])
@pytest.mark.parametrize(("really", "settings"), FOUND)
def test_the_doctor_suspects_it_and_the_settings_found_pass(bench, chip, really, settings):
    fit(bench, chip, really)
    assert framing.silent_chains(bench.config, bench.run()) == [0]
    assert search(bench).framings == [{"chip": 0, "settings": settings}]
    assert json.dumps(settings, sort_keys=True)[1:-1] in bench.found("framing")
    fit(bench, chip | {"settings": settings}, really)
    assert bench.run().healthy, "\n".join(bench.lines)
    assert bench.lit == {0, 1} and bench.violations == []


def test_a_chain_that_counts_the_usual_padding_needs_no_search(bench):
    fit(bench, APE, {"padding": 3})
    assert bench.run().healthy, "\n".join(bench.lines)
    assert search(bench).healthy and bench.found("framing").startswith("confirmed")


def test_the_longest_and_slowest_chain(bench):
    fit(bench, APE39 | {"devices": 126}, {"devices": 126, "read_model": "header"})
    assert search(bench).framings[0]["settings"] == {"padding": 251}


def test_wrong_settings_are_put_back(bench):
    fit(bench, APE | {"settings": {"spi_mode": 2, "padding": 0}}, {})
    assert search(bench).framings[0]["settings"] == {"spi_mode": 0, "padding": 3}


def test_a_silent_chain_is_only_read(bench):
    twin = fit(bench, APE, {"miso": False})
    sent, exchange = [], twin.spi_exchange
    twin.spi_exchange = lambda data, hz, mode: sent.append((data, mode)) or exchange(data, hz, mode)
    assert search(bench).framings == []
    assert "no answer in any SPI mode" in bench.found("framing")
    assert {mode for _, mode in sent} == {0, 1, 2, 3}
    assert all(data[2] & 0x80 for data, _ in sent if any(data))


def lights_if_misread(part, messages, slip_bits, idle):
    """Whether a chain lights that takes them all so many bits early or late, twice over."""
    circuit = Circuit()
    twin = APE503xTwin(circuit, part, bus=0, cs=17, vsync=22, devices=3)
    circuit.advance_to(10**9)
    for message in messages * 2:
        bits = "".join(f"{byte:08b}" for byte in message)
        taken = (idle * 64 + bits + "0" * 64)[64 + slip_bits :][: len(bits)]
        circuit.drive(17, 0)
        # The datasheets ask for a start bit and clear reserved bits, but a chip may not look.
        words = bytearray(int(taken, 2).to_bytes(len(message)))
        words[0], words[2] = words[0] | 0x80, words[2] & 0x8F
        circuit.spi_exchange(0, bytes(words), 1_000_000)
        circuit.drive(17, 1)
        circuit.advance_to(circuit.now_ns + 8_333_333)
        circuit.drive(22, 1)
        circuit.drive(22, 0)
        if any(twin.light()):
            return True
    return False


def sent_by_doctor_and_controller(bench, chip, really):
    twin = fit(bench, chip, really)
    sent, exchange = [], twin.spi_exchange
    twin.spi_exchange = lambda data, *clock: sent.append(bytes(data)) or exchange(data, *clock)
    bench.run()
    with contextlib.suppress(OSError):
        Board(bench.config, drawing=False).deinit()
    return list(dict.fromkeys(sent))


@pytest.mark.parametrize("chip", [APE, APE39], ids=["APE5035", "APE5039"])
@pytest.mark.parametrize("really", [{"spi_mode": 1}, {"padding": 7}], ids=["silent", "deaf"])
def test_what_goes_to_a_chain_in_another_framing_lights_nothing_if_misread(bench, chip, really):
    messages = sent_by_doctor_and_controller(bench, chip, really)
    for slip_bits, idle in itertools.product(range(-32, 49), "01"):
        assert not lights_if_misread(chip["part"], messages, slip_bits, idle), slip_bits


def test_but_without_miso_all_is_sent_that_lights_a_chain(bench):
    messages = sent_by_doctor_and_controller(bench, APE | {"spi": NO_MISO}, {"spi_mode": 1})
    assert lights_if_misread("APE5035", messages, 0, "0")


def test_it_also_names_a_wrong_length_part_or_clock(bench):
    fit(bench, APE, {"spi_mode": 1, "devices": 5})
    search(bench)
    assert "5 devices answer" in bench.found("framing")
    fit(bench, APE, {"spi_mode": 1}, "APE5039")
    search(bench)
    assert "like an APE5039" in bench.found("framing")
    twin = fit(bench, APE, {"spi_mode": 1})
    exchange = twin.spi_exchange
    twin.spi_exchange = lambda data, hz, mode: exchange(data, hz, mode) if hz < 2e6 else None
    assert search(bench).framings[0]["settings"] == {"spi_mode": 1}
    assert "lower spi.hz" in bench.found("framing")


def test_it_needs_miso(bench):
    fit(bench, APE | {"spi": NO_MISO}, {})
    search(bench)
    assert "needs MISO" in bench.found("framing") and not bench.circuit.transfers


def test_real_micropython_finds_the_same(bench):
    fit(bench, APE, {"spi_mode": 3, "padding": 9})
    source = f"from backlit_doctor.framing import search\nsearch({bench.config!r}, [0], print)"
    assert '"padding": 9, "spi_mode": 3' in run_on_micropython(source, bench.circuit)


def test_chips_on_one_bus_need_one_mode(bench):
    with pytest.raises(BadInput, match=r"chips\[1\].settings.spi_mode.*chips\[0\]"):
        bench.build(LP_SPI, APE | {"settings": {"spi_mode": 1}})


class Keyboard(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize(
    ("option", "stdin", "searches"),
    [
        ([], Keyboard("Off. \n"), True),
        ([], Keyboard("yes\n"), False),
        ([], Keyboard(""), False),
        ([], io.StringIO("off\n"), False),
        (["--framing"], io.StringIO("off\r\n"), True),
        (["--framing"], io.StringIO("\n"), False),
    ],
)
def test_it_searches_only_when_told_that_the_supply_is_off(
    tmp_path, monkeypatch, capsys, option, stdin, searches
):
    really = board_file("pico_ape5039")
    really["chips"][0].setdefault("settings", {})["spi_mode"] = 1
    (path := tmp_path / "really.json").write_text(json.dumps(really))
    monkeypatch.setattr(sys, "stdin", stdin)
    code = cli.main(["doctor", "pico_ape5039", "--virtual", "--really", str(path), *option])
    assert code == (2 if option and not searches else 1)
    printed = capsys.readouterr().out
    assert ('"spi_mode": 1' in printed) == ("With the LED supply off" in printed) == searches
    assert ("--framing` searches" in printed) == (not searches and not option)
