"""What the doctor says of a video chip."""

import pytest

from rigs.doctor import APE, Bench

PINS = {"mosi": 10, "sck": 11, "cs": 12}


@pytest.fixture
def bench(tmp_path, monkeypatch):
    return Bench(tmp_path, monkeypatch)


def examine(bench, layout, really=None, sends=True):
    sent = really and {"inputs": {"zones": PINS | {"layout": really}}}
    bench.build(APE | {"devices": 1}, inputs={"zones": PINS | {"layout": layout}}, really=sent)
    if sends:
        bench.circuit.video.show_ramp()
    return bench.run(watch=False)


def test_a_layout_that_fits_is_confirmed_with_the_first_bytes(bench):
    assert examine(bench, "amlogic").healthy
    found = bench.found("zone transfers", None)
    assert "60.0 a second, of 151 bytes" in found and "55 AA 00 14 FF FF" in found


@pytest.mark.parametrize(
    ("header", "bits", "words"),
    [
        ("55 AA", 8, ["it needs 151 bytes", "96 zones of 8 bits and 2 more bytes"]),
        ("55 AB 00 14", 16, ["byte 1 is not AA", "96 zones of 16 bits and 4 more bytes"]),
    ],
)
def test_another_layout_gets_hints(bench, header, bits, words):
    really = {"mode": 0, "header": header, "bits": bits, "order": "big", "full": 255}
    examine(bench, "amlogic", really)
    assert bench.problems == [(None, "zone layout")]
    for expected in [*words, "rests low: mode 0 or 1"]:
        assert expected in bench.found("zone layout", None)


def test_a_wrong_check_is_found(bench):
    really = {"mode": 0, "header": "01", "bits": 16, "order": "big", "full": 999}
    examine(bench, {"bits": 8, "check": "xor"}, really)
    assert "XOR check is wrong" in bench.found("zone layout", None)


def test_a_sum_is_told_from_an_xor(bench):
    really = {"mode": 0, "header": "01", "bits": 10, "order": "big", "full": 999, "check": "sum"}
    assert examine(bench, really, really).healthy
    examine(bench, really | {"check": "xor"}, really)
    assert "XOR check is wrong" in bench.found("zone layout", None)


def test_silence_is_a_problem_that_does_not_stop_the_walk(bench):
    examine(bench, "amlogic", sends=False)
    assert bench.problems == [(None, "zone transfers")]
    assert bench.found("LEDs").startswith("ok")
