"""The docs agree with the files that they describe."""

import re

import pytest

from backlit_tools import boards, paths
from backlit_tools.commands.check import wiring

PAGES = [*paths.ROOT.glob("*.md"), *sorted((paths.ROOT / "docs").rglob("*.md"))]


@pytest.mark.parametrize("name", boards.bundled())
def test_a_bundled_boards_wiring_table_is_its_wiring(name):
    page = (paths.ROOT / "docs/reference/boards.md").read_text()

    def section_of(board):
        return page.split(f"## {board}\n")[1].split("##")[0]

    section = section_of(name)
    section += "".join(map(section_of, re.findall(r"Wired as `(\w+)`", section)))
    rows = re.findall(r"^\| (\d+) \| (.*) \|$", section, re.MULTILINE)
    listed = {(int(pin), target) for pin, targets in rows for target in targets.split("; ")}
    assert listed == set(wiring(boards.load(name)[1]))


@pytest.mark.parametrize("mcu", boards.mcus().values(), ids=boards.mcus())
def test_a_microcontrollers_row_is_its_entry_in_the_table(mcu):
    def numbers(cell):
        runs = [run.split("-") for run in cell.split(", ")]
        return [each for run in runs for each in range(int(run[0]), int(run[-1]) + 1)]

    page = (paths.ROOT / "docs/reference/microcontrollers.md").read_text()
    pins, adc, _, *buses = re.findall(rf"\| `{mcu.name}` \| (.*) \|", page)[0].split(" | ")
    assert numbers(pins) == [pin for pin in mcu.pins() if pin not in mcu.console_pins()]
    assert numbers(adc) == mcu.adc_pins()
    assert [tuple(numbers(ids)) for ids in buses] == list(map(mcu.bus_ids, ("spi", "i2c", "uart")))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(paths.ROOT)))
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_readmes_animation_stays_small():
    assert (paths.ROOT / "docs/demo.gif").stat().st_size < 600_000
