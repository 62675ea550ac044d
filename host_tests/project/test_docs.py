"""The docs agree with the files and the code that they describe."""

import argparse
import importlib
import json
import re
import shlex

import pytest

from backlit_tools import boards, cli, paths
from backlit_tools.link import causes
from rigs.clips import walking_dot
from rigs.support import Sim, board_file

DOCS = paths.ROOT / "docs"
PAGES = [*paths.ROOT.glob("*.md"), *sorted(DOCS.rglob("*.md"))]
each_page = pytest.mark.parametrize(
    "page", PAGES, ids=lambda page: str(page.relative_to(paths.ROOT))
)


def read(name):
    return (DOCS / name).read_text("utf-8")


def section(name, heading):
    return read(name).split(f"\n## {heading}\n")[1].split("\n## ")[0]


def first_cells(text):
    return "".join(re.findall(r"^\| (`.*?) \|", text, re.MULTILINE))


def code_words(text):
    return set(re.findall(r"`(\w+)`", text))


def links(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        yield (page.parent / path).resolve() if path else page, anchor


def parser_of(command):
    parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False)
    importlib.import_module(f"backlit_tools.commands.{command}").add_arguments(parser)
    return parser


@each_page
def test_links_lead_somewhere(page):
    for target, anchor in links(page):
        assert target.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_manuals_first_page_leads_to_every_other():
    linked = {target for target, _ in links(DOCS / "README.md")}
    assert set(DOCS.rglob("*.md")) - linked == {DOCS / "README.md"}


@pytest.mark.parametrize("command", cli._COMMANDS)
def test_the_commands_page_has_each_option_and_no_other(command):
    text = section("reference/command.md", command)
    if "(#dimming-options)" in text:
        text += section("reference/command.md", "Dimming options")
    options = {name for action in parser_of(command)._actions for name in action.option_strings}
    assert set(re.findall(r"`(-[-\w]+)", first_cells(text))) == options


@each_page
def test_every_command_line_is_one_that_the_command_takes(page):
    for block in re.findall(r"```sh\n(.*?)```", page.read_text("utf-8"), re.DOTALL):
        for line in re.findall(r"^backlit (.*)", block.replace("\\\n", ""), re.MULTILINE):
            command, *arguments = shlex.split(line, comments=True)
            parser_of(command).parse_args(arguments)


@pytest.mark.parametrize(
    ("name", "board"),
    [
        ("reference/board-file.md", "pico_lp5868t"),
        ("reference/controller.md", "pico_lp5868t_scenes"),
        ("reference/streams.md", "pico_ape5035"),
        ("reference/lines.md", "pico_ape5035"),
        ("reference/zones.md", "pico_ape5035"),
        ("reference/scenes.md", "pico_lp5868t"),
        ("reference/fonts.md", "pico_lp5868t"),
        ("guides/scenes.md", "pico_lp5868t"),
        ("guides/refresh.md", "pico_ape5035"),
        ("guides/strobe.md", "pico_ape5035"),
        ("guides/phone.md", "pico_lp5868t"),
        ("guides/home-assistant.md", "pico_lp5868t"),
    ],
)
def test_a_pages_keys_are_valid_in_a_board_file(name, board, tmp_path, capsys):
    walking_dot(tmp_path / "logo.gif", [50, 50])
    examples = re.findall(r"```json\n(.*?)```", read(name), re.DOTALL)
    assert examples
    for example in examples:
        keys = json.loads(example if example.startswith("{") else f"{{{example}}}")
        (tmp_path / "board.json").write_text(json.dumps(board_file(board) | keys))
        assert cli.main(["check", str(tmp_path / "board.json")]) == 0, capsys.readouterr().err


def test_the_table_of_bundled_boards_is_what_they_hold():
    def row(name):
        config = boards.load(name)[1]
        panel, devices = config["panel"], sum(chip.devices for chip in boards.plan(config).chips)
        size = f"{panel['width']} x {panel['height']}{' RGB' * bool(panel['color'])}"
        return name, f"{devices} x {config['chips'][0]['part']}", size

    listed = re.findall(
        r"^\| `(\w+)` \| (.*?) \| (.*?) \|", read("reference/boards.md"), re.MULTILINE
    )
    assert sorted(listed) == sorted(map(row, boards.bundled()))


def test_the_status_has_the_keys_that_are_listed():
    with Sim("pico_lp5868t_wall") as sim:
        display = sim.status()
    with Sim("pico_ape5035_zones") as sim:
        assert cli.main(["set", "strobe=0.5", "--port", sim.listening["serial"]]) == 0
        backlight = sim.status()
    text = section("reference/controller.md", "Status")
    keys = code_words(first_cells(text.partition("\n### ")[0]))
    assert keys == {*display, *backlight, "mqtt", "web"}  # which these boards lack
    within = {*display["scenes"], *display["night"], *backlight["strobe"], *backlight["chips"][0]}
    assert within <= set(re.findall(r"\w+", " ".join(re.findall("`(.*?)`", text))))


def test_every_fault_and_every_cause_is_listed():
    assert set(causes._FAULTS) <= code_words(read("reference/controller.md"))
    table = section("reference/streams.md", "What is not shown").partition("|---|")[2]
    assert code_words(table) == set(causes._WORDS)


@pytest.mark.parametrize("mcu", boards.mcus().values(), ids=boards.mcus())
def test_a_microcontrollers_row_is_its_entry_in_the_table(mcu):
    def numbers(cell):
        runs = [run.split("-") for run in cell.split(", ")]
        return [each for run in runs for each in range(int(run[0]), int(run[-1]) + 1)]

    page = read("reference/microcontrollers.md")
    pins, adc, _, *buses = re.findall(rf"\| `{mcu.name}` \| (.*) \|", page)[0].split(" | ")
    assert numbers(pins) == [pin for pin in mcu.pins() if pin not in mcu.console_pins()]
    assert numbers(adc) == mcu.adc_pins()
    assert [tuple(numbers(ids)) for ids in buses] == list(map(mcu.bus_ids, ("spi", "i2c", "uart")))


def test_the_readmes_animation_stays_small():
    """`python -m backlit_tools.virtual.shrink out/demo.gif docs/demo.gif` makes it."""
    assert (DOCS / "demo.gif").stat().st_size < 600_000
