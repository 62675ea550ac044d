"""A colour map whose entries name three separate channels."""

import json
import random

import pytest

from backlit.panel import Panel
from backlit_tools import boards, cli
from backlit_tools.deploy.heap.estimate import estimate
from rigs.benches import Bench, config_of
from rigs.controller import Board, flash_fixture  # noqa: F401
from rigs.support import board_file, run_on_micropython

FAMILIES = [("ape5035",), ("ap4201",), ("ape5035", "lp_i2c_mode1")]


def scattered(channels, pixels=6):
    chosen = random.Random(1).sample(range(channels), 3 * pixels)
    return [chosen[at : at + 3] for at in range(0, len(chosen), 3)]


def bench_of(names, **panel):
    triples = scattered(config_of(*names)["panel"]["width"])
    options = {"width": 3, "height": 2, "color": "GRB", "gamma": 1, "map": triples} | panel
    return Bench(config_of(*names, **options)), [each for triple in triples for each in triple]


@pytest.mark.parametrize("names", FAMILIES)
@pytest.mark.parametrize("gains", [None, [1, 0.5, 0.25, 1, 0.75, 0.5]])
def test_each_channel_shows_its_colour_with_its_white_and_gain(names, gains):
    white = [1, 0.5, 0.8]
    bench, channels = bench_of(names, white=white, **({"gains": gains} if gains else {}))
    bench.panel.buffer[:] = bytes(range(255, 75, -10))
    bench.panel.show()
    expected = [0] * len(bench.light())
    for byte, channel in enumerate(channels):
        gain = gains[byte // 3] if gains else 1
        expected[channel] = bench.panel.buffer[byte] / 255 * white[byte % 3] * gain
        assert bench.panel.position(channel) == divmod(byte // 3, 3)[::-1]
    assert bench.light() == pytest.approx(expected, abs=0.005)


@pytest.mark.parametrize("names", FAMILIES)
@pytest.mark.parametrize("gains", [{}, {"gains": [0.9] * 6}])
@pytest.mark.parametrize("color", [0xFFFFFF, 0x0000FF])
def test_max_ma_holds(names, gains, color):
    bench, _ = bench_of(names, max_ma=8, white=[0.3, 0.5, 1], **gains)
    bench.panel.fill(color)
    bench.panel.show()
    assert 5.5 < bench.supply_ma() <= 8
    assert bench.panel.current_ma() == pytest.approx(bench.supply_ma(), rel=0.15)


def test_numbers_gaps_and_turning_mix_with_channels():
    bench = Bench(config_of("ap4201"))
    entries = [1, -1, (26, -1, 0), [7, 8, 9]]
    panel = Panel(bench.chip, 2, 2, color="GRB", gamma=1, rotate=180, map=entries)
    panel.buffer[:] = bytes(range(100, 112))
    panel.show()
    lit = {at: round(duty * 255) for at, duty in enumerate(bench.light()) if duty}
    assert lit == {4: 109, 3: 110, 5: 111, 26: 103, 0: 105, 7: 100, 8: 101, 9: 102}


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"map": [[0, 1, 2], [2, 3, 4]]}, r"map\[1\].*2 comes twice"),
        ({"map": [[0, 1, 4], 1]}, r"map\[1\].*4 comes twice"),
        ({"map": [[0, 1, 54], 1]}, r"map\[0\].*from 0 to 53"),
        ({"map": [[0, 1], 1]}, r"map\[0\].*red, green, blue"),
        ({"map": [[0, 1, 2.0], 1]}, r"map\[0\]"),
        ({"map": [[0, 1, 2], 18]}, r"map\[1\].*an LED from 0 to 17"),
        ({"map": [[0, 1, 2]]}, "map's length"),
        ({"map": [[0, 1, 2], 1], "serpentine": True}, "leave out serpentine"),
        ({"map": [[0, 1, 2], 1], "color": None}, "no `color`"),
    ],
)
def test_a_bad_entry_is_named(options, words):
    with pytest.raises(ValueError, match=words):
        Panel(Bench(config_of("ap4201")).chip, 2, 1, **{"color": "RGB"} | options)


def test_micropython_reads_it_from_a_file(tmp_path):
    (tmp_path / "m.json").write_text('{"map": [[5, 1, 9], -1]}')
    source = "from backlit.panel import PanelSettings\n"
    source += f"p = PanelSettings([10], 2, 1, color='RGB', map={str(tmp_path / 'm.json')!r})\n"
    printed = run_on_micropython(source + "print([p.source(c) for c in (0, 1, 5, 9)], p.in_use)")
    assert printed.strip() == "[None, 1, 0, 2] [[1, 1, 1]]"


def board_with(entries):
    panel = {"width": 8, "height": len(entries) // 8, "color": "RGB", "map": entries}
    return board_file("pico_ape5035") | {"panel": panel}


def test_the_controller_names_a_faulty_channels_colour():
    board = Board(board_with([[at + 200, at + 100, at] for at in range(8)]))
    board.pixels *= 3
    board.twin.set_led(3, "open")
    assert sum(map(bool, board.show())) == 23
    board.run(1)
    (fault,) = board.set()["faults"]
    assert (fault["channel"], fault["x"], fault["color"]) == (3, 3, "blue")


def test_check_counts_its_heap_and_its_slower_way_and_draws_it(tmp_path, capsys):
    def load(entries):
        (tmp_path / "b.json").write_text(json.dumps(board_with(entries)))
        return boards.load(tmp_path / "b.json")[1]

    plain = load(list(range(128)))
    apart = load([[3 * at, 3 * at + 1, 3 * at + 2] for at in range(128)])
    assert boards.plan(plain).by_dma == [True] and boards.plan(apart).by_dma == [False]
    assert estimate(apart).least_bytes - estimate(apart).running_bytes > (
        estimate(plain).least_bytes - estimate(plain).running_bytes + 128 * 30
    )
    load([[0, 1, 2], [3, 4, 96], -1, *([at, at + 1, at + 2] for at in range(99, 114, 3))])
    assert cli.main(["check", str(tmp_path / "b.json")]) == 0
    printed = capsys.readouterr().out
    assert "y 0       A+.bbbbb\n" in printed and "b  chip 0, APE5035, device 2" in printed
