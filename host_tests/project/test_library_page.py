"""The library's and the chips' pages agree with the code, and their examples work."""

import ast
import importlib
import inspect
import re

import numpy as np
import pytest

from backlit.chips.ap4201 import AP4201, AP4201Cascade
from backlit.chips.ape5035 import APE5035
from backlit.chips.ape5039 import APE5039
from backlit.chips.apw8739 import APW8739
from backlit.chips.lp586x import LP586x
from backlit.clip import Clip
from backlit.colors import PALETTES
from backlit.displays import ColorDisplay, MonoDisplay
from backlit.effects import NAMES, Effect, Pattern
from backlit.fonts import Font
from backlit.panel import Panel
from backlit.scroll import Scroll
from backlit.vsync import VSync
from backlit_controller.app import Controller
from backlit_tools import boards, cli, paths
from backlit_tools.deploy import fonts
from backlit_tools.virtual.wiring import wire
from rigs.clips import walking_dot
from rigs.support import run_on_micropython

DOCS = paths.ROOT / "docs"
LIBRARY, GUIDE = "reference/library.md", "guides/own-program.md"
DRIVERS = {
    "ape503x": (APE5035, APE5039),
    "lp586x": (LP586x,),
    "apw8739": (APW8739,),
    "ap4201": (AP4201, AP4201Cascade),
}
# The pages write `panel.show()`: these are the classes that each such name stands for.
OBJECTS = {
    "chip": (APE5035, APE5039, LP586x, APW8739),
    "addressed": (AP4201,),
    "cascade": (AP4201Cascade,),
    "panel": (Panel,),
    "scroll": (Scroll,),
    "effect": (Effect,),
    "pattern": (Pattern,),
    "display": (MonoDisplay, ColorDisplay),
    "clip": (Clip,),
    "vsync": (VSync,),
    "controller": (Controller,),
}
MODULES = ("panel", "vsync", "scroll", "colors", "effects", "displays", "clip")
NOT_FOR_USERS = {"PanelSettings", "split", "Controller.status", "Reel", "Clip.frame"}
# Settings that are kept per channel, or that depend on the part or its pins.
NEEDS_MORE = {
    "ape503x": ("channel_on", "delay", "feedback"),
    "lp586x": ("lines", "color_current", "dot_current", "dot_on", "dot_group"),
    "apw8739": ("pwm_hz",),
}


def page(name):
    return (DOCS / name).read_text("utf-8")


def first_cells(text, heading):
    """The code in the first column of every table with that heading."""
    tables = re.findall(rf"^\| {heading} \|.*\n.*\n((?:\|.*\n)+)", text, re.M)
    cells = [row.split(" | ")[0] for table in tables for row in table.splitlines()]
    return [code for cell in cells for code in re.findall("`(.*?)`", cell)]


def entries(name):
    """(object or None, name, arguments or None) for each call and attribute that a page lists."""
    text = page(name)
    listed = first_cells(text, "Call") + re.findall(r"^`(\w+\(.*\))`$", text, re.M)
    listed = [code for code in listed if code not in ("len(chip)", "chip[i] = duty")]
    return [re.fullmatch(r"(?:(\w+)\.)?(\w+)(\(.*\))?", code).groups() for code in listed]


def arguments_of(function):
    parameters = inspect.signature(function).parameters.values()
    bare = [
        each.replace(annotation=each.empty)
        for each in parameters
        if not each.name.startswith(("self", "_"))
    ]
    return str(inspect.Signature(bare))


def defined_in_the_modules():
    found = {"Controller": Controller}
    for name in MODULES:
        module = importlib.import_module("backlit." + name)
        for key, value in vars(module).items():
            if not key.startswith("_") and getattr(value, "__module__", None) == module.__name__:
                found[key] = value
    return found


def has(kind, name):
    """As a class's own attribute, or as one that its code assigns to an instance."""
    if hasattr(kind, name):
        return True
    source = "".join(inspect.getsource(each) for each in kind.__mro__[:-1])
    return bool(re.search(rf"self\.{name}\b[^=\n]*= ", source))


@pytest.mark.parametrize("family", [None, *DRIVERS])
def test_every_listed_call_has_that_signature(family):
    drivers = DRIVERS.get(family, OBJECTS["chip"])
    names = defined_in_the_modules() | {driver.__name__: driver for driver in drivers}
    listed = entries(f"chips/{family}.md" if family else LIBRARY)
    assert len(listed) >= 3
    for owner, name, arguments in listed:
        if owner is None and arguments:
            assert arguments_of(names[name]) == arguments, name
        for kind in {**OBJECTS, "chip": drivers, None: ()}[owner]:
            assert has(kind, name), (kind, name)
            if arguments:  # a chip's own page may add an optional argument to a common call
                real = arguments_of(getattr(kind, name))
                added = not family and (owner, name, real) in entries("chips/ape503x.md")
                assert real == arguments or added, (kind, name)


def test_the_fonts_page_has_those_calls():
    listed = entries("reference/fonts.md")
    assert len(listed) >= 3
    for owner, name, arguments in listed:
        assert has(Font, name) if owner else name == "Font"
        if arguments:
            assert arguments_of(getattr(Font, name) if owner else Font) == arguments


def test_every_public_name_is_listed():
    listed = entries(LIBRARY)
    missing = set(defined_in_the_modules()) - {name for owner, name, _ in listed if not owner}
    for owner in {owner for owner, _, _ in listed} - {None, "chip"}:
        names = {name for each, name, _ in listed if each == owner}
        for kind in OBJECTS[owner]:
            own = [each for each in kind.__mro__ if each.__module__ == kind.__module__]
            public = {name for each in own for name in vars(each) if not name.startswith("_")}
            missing |= {f"{kind.__name__}.{name}" for name in public - names}
    assert missing <= NOT_FOR_USERS


@pytest.mark.parametrize(("constant", "names"), [("NAMES", NAMES), ("PALETTES", PALETTES)])
def test_the_effects_and_palettes_are_all_named(constant, names):
    row = re.search(rf"^\| `{constant}` \|(.*)", page(LIBRARY), re.M)[1]
    assert tuple(re.findall(r"`(\w+)`", row)) == names


def unwired(driver, **settings):
    pin = () if driver in (LP586x, APW8739) else (object(),)
    return driver(None, *pin, current_ma=25 if driver is APW8739 else 10, **settings)


@pytest.mark.parametrize("family", ["ape503x", "lp586x", "apw8739"])
def test_a_chips_page_lists_exactly_its_settings(family):
    known = set()
    for driver in DRIVERS[family]:
        with pytest.raises(ValueError, match="Known: ") as refusal:
            unwired(driver, nonsense=1)
        known |= set(str(refusal.value).split("Known: ")[1].split(", "))
    assert set(first_cells(page(f"chips/{family}.md"), "Setting")) == known - {"current_ma"}


@pytest.mark.parametrize("family", ["ape503x", "lp586x", "apw8739"])
def test_the_values_in_bold_are_the_defaults(family):
    """Tried on the rows that have one setting and one default, which is a plain value."""
    row = r"^\| `(\w+)`(?: \((\w+)\))? \| [^|*]*\*\*([^|*]+)\*\*[^|*]* \|"
    tried = 0
    for name, part, bold in re.findall(row, page(f"chips/{family}.md"), re.M):
        if name in NEEDS_MORE[family]:
            continue
        driver = APE5039 if part == "APE5039" else DRIVERS[family][0]
        given = unwired(driver, **{name: ast.literal_eval(bold)})
        assert given.settings.registers == unwired(driver).settings.registers, name
        tried += 1
    assert tried >= 8


def examples(name):
    """The Python under each heading."""
    sections = [section.partition("\n") for section in re.split("^#+ ", page(name), flags=re.M)]
    found = {title: re.search("```python\n(.*?)```", text, re.S) for title, _, text in sections}
    return {title: match[1] for title, match in found.items() if match}


def light_after(source, board, files=None):
    circuit = wire(boards.load(board)[1])
    run_on_micropython(source, circuit, files=files)
    assert circuit.violations == []
    return np.array(circuit.light())


@pytest.mark.parametrize(
    ("name", "heading", "board", "lit"),
    [
        (LIBRARY, "Drivers", "pico_ape5035", [0]),
        ("chips/ape503x.md", "A first program", "pico_ape5035", [0]),
        ("chips/lp586x.md", "A first program", "pico_lp5868t", [0]),
        ("chips/ap4201.md", "A first program", "pico_ap4201", [27]),
        ("chips/apw8739.md", "A first program", "pico_apw8739", [0]),
    ],
)
def test_a_first_program_lights_its_channel(name, heading, board, lit):
    source = examples(name)[heading] + "import time; time.sleep_ms(20)  # for a VSYNC pulse"
    assert light_after(source, board).nonzero()[0].tolist() == lit


def test_the_panels_example_draws_an_orange_border():
    light = light_after(examples(LIBRARY)["Panel"], "pico_ap4201").reshape(4, 9, 3)
    red, green, blue = light[0, 0]
    assert red > green > blue == 0
    assert light.any(axis=2).sum() == 22 and not light[1:3, 1:8].any()


def guided(heading, before="", loop="for _ in range(3):", files=None):
    """The light of the guide's first program, with an example in place of its last three lines."""
    start = examples(GUIDE)["First light"].splitlines()[:-3]
    source = "\n".join([*start, before, examples(GUIDE)[heading].replace("while True:", loop)])
    return light_after(source, "pico_lp5868t", files).reshape(8, 18)


def drawn(light):
    return ["".join("#" if duty else "." for duty in row) for row in light]


def test_the_guides_first_light_is_a_border_and_a_dimmer_dot():
    light = light_after(examples(GUIDE)["First light"], "pico_lp5868t").reshape(8, 18)
    assert np.count_nonzero(light) == 49 and 0 < light[2, 2] < light[0, 0] == light[7, 17]


def test_the_guides_clock_fits_the_bundled_matrix():
    set_time = "import machine; machine.RTC().datetime((2026, 1, 1, 3, 12, 34, 0, 0))"
    assert drawn(guided("A clock", set_time)) == [
        "..................",
        ".#..###...###.#.#.",
        "##....#.#...#.#.#.",
        ".#..###....##.###.",
        ".#..#...#...#...#.",
        "###.###...###...#.",
        "..................",
        "..................",
    ]


def test_the_guides_message_moves_at_its_speed():
    loop = "start = time.ticks_ms()\nwhile time.ticks_diff(time.ticks_ms(), start) < 1240:"
    glyphs = fonts.read(paths.LIB / "backlit/fonts/small.txt")
    rows = [".".join(glyphs[letter][y] for letter in "Grüß")[:18] for y in range(7)]
    assert drawn(guided("Scrolling text", loop=loop)) == [*rows, "." * 18]


@pytest.mark.parametrize(("heading", "rises"), [("Effects", True), ("Your own effect", False)])
def test_the_guides_effects_light_the_bundled_matrix(heading, rises):
    rows = guided(heading).sum(axis=1)
    assert rows[-1] > 0 and (rows[-1] > 5 * rows[0]) == rises


def test_the_guides_clip_plays(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    walking_dot(tmp_path / "logo.gif", [40, 100, 20, 500, 60])
    assert cli.main(re.search("^backlit (clip .*)", page(GUIDE), re.M)[1].split()) == 0
    files = {"logo.clip": (tmp_path / "logo.clip").read_bytes()}
    light = guided("Clips", loop="while time.ticks_ms() < 400:", files=files)
    assert light.ravel().nonzero()[0].tolist() == [3]


def test_the_effects_recording_stays_small():
    assert (DOCS / "effects.gif").stat().st_size < 300_000


def test_the_calculators_examples_print_what_the_page_shows(capsys):
    text = page("reference/calc.md")
    line, shown = re.search(r"^\$ backlit (.*?)\n(.*?)```", text, re.M | re.S).groups()
    assert cli.main(line.split()) == 0
    assert "".join(capsys.readouterr()) == shown
    sound_designs = re.findall("^backlit (calc .*)", text, re.M)
    assert len(sound_designs) == 3
    for line in sound_designs:
        assert cli.main(line.split()) == 0
        assert capsys.readouterr().err == ""
