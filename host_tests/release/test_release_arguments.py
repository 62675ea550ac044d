"""The documented ranges of constructor arguments, on buses and pins that lead nowhere."""

import pytest

from backlit.chips.ap4201 import AP4201, AP4201Cascade
from backlit.chips.ape5035 import APE5035
from backlit.chips.lp586x import LP586x
from backlit.panel import Panel
from backlit.vsync import VSync


@pytest.fixture
def wires(circuit):
    from machine import SPI, Pin

    return SPI(0, 4_000_000, sck=Pin(18), mosi=Pin(19)), Pin(17)


def vsync(wires, **options):
    return VSync(None, **options)


def following(wires, **options):
    return VSync(None, 24, follow=15, **options)


def addressed(wires, **options):
    return AP4201(*wires, **options)


def cascade(wires, **options):
    return AP4201Cascade(*wires, **options)


def chain(wires, **options):
    return APE5035(*wires, current_ma=10, reads=False, **options)


def panel(wires, **options):
    return Panel(AP4201(*wires, led_ma=15), 2, 2, **{"color": "RGB"} | options)


@pytest.mark.parametrize(
    ("make", "name", "allowed", "refused"),
    [
        (vsync, "hz", [None, 24, 59.94, 960], [0, 10_000]),
        (vsync, "width_us", [50, 10_000], [0]),
        (following, "delay_us", [0, 30_000], [-1, 50_000]),
        (addressed, "addresses", [(31,), list(range(32))], [(32,), (1, 1)]),
        (cascade, "devices", [1, 256], [0]),
        (chain, "devices", [1, 126], [0, 127]),
        (chain, "sdo", ["off"], ["nonsense"]),
        (panel, "color", ["RGB", "RBG", "GRB", "GBR", "BRG", "BGR"], ["RRB"]),
        (panel, "rotate", [0, 90, 180, 270], [45]),
        (panel, "gamma", [0.1, 5], [0]),
        (panel, "white", [[0, 0.5, 1]], [[1, 1, 2]]),
        (panel, "max_ma", [None, 100], [-1]),
        (panel, "dither", [False, True], ["nonsense"]),
        (panel, "map", [[3, -1, 1, 8], {"map": [1, 0]}], [[0, 0, 1, 2], [0, 1, 2, 9]]),
    ],
)
def test_an_argument_keeps_its_range(wires, make, name, allowed, refused):
    for value in allowed:
        make(wires, **{name: value})
    for value in refused:
        with pytest.raises(ValueError, match=name):
            make(wires, **{name: value})


@pytest.mark.parametrize(
    ("part", "lines", "top_ma"),
    [
        ("LP5860", 11, 50), ("LP5861", 1, 50), ("LP5862", 2, 50), ("LP5864", 4, 50),
        ("LP5866", 6, 50), ("LP5868", 8, 50), ("LP5860T", 11, 100), ("LP5861T", 1, 125),
        ("LP5866T", 6, 100), ("LP5868T", 8, 100),
    ],
)  # fmt: skip
def test_an_lp586x_part_has_its_lines_and_current(wires, part, lines, top_ma):
    chip = LP586x(wires[0], cs=wires[1], part=part, current_ma=top_ma, reads=False)
    assert (len(chip), chip.current_ma()) == (18 * lines, top_ma)
    with pytest.raises(ValueError, match="current_ma"):
        chip.current_ma(top_ma + 1)


def test_reading_without_miso_is_an_oserror(wires):
    for chip in (chain(wires), LP586x(wires[0], cs=wires[1], current_ma=5, reads=False)):
        with pytest.raises(OSError):
            chip.read(0)
        with pytest.raises(OSError):
            chip.faults()


@pytest.mark.parametrize(("data", "line"), [([0], 14), ([0], 15), ([0, 0], 13)])
def test_an_ap4201_refuses_the_factory_test_and_a_wrong_length(wires, data, line):
    with pytest.raises(ValueError):
        addressed(wires).write(0, data, line)


def test_a_following_vsync_carries_on_at_60_hz():
    assert VSync(None, follow=15).hz() == 60


def test_only_a_running_vsync_takes_a_rate():
    running = VSync(None, 120)
    running.hz(144)
    assert running.hz() == 144
    with pytest.raises(ValueError):
        VSync(None).hz(60)
