"""`backlit doctor --map`, answered by a simulated user who looks at the twins' light."""

import itertools
import json
import random
import sys
import time
from pathlib import Path
from types import SimpleNamespace

import pytest

from backlit_tools import boards, cli
from backlit_tools.doctor import visit
from backlit_tools.doctor.mapping import dialogue, questions
from backlit_tools.doctor.mapping.answers import Answers, AnswersFile
from backlit_tools.virtual import geometry, wiring
from backlit_tools.virtual.onboard import clock, link
from rigs.doctor import APE, APE39, APW, CASCADE, LP, LP_SPI, NO_MISO, SCI, VSYNC
from rigs.onlooker import Onlooker
from rigs.support import run_on_micropython

pytestmark = pytest.mark.slow

THREE_LP = [LP | {"address": address} for address in range(3)]
TURNED = {"width": 6, "height": 8, "color": "GRB", "serpentine": True, "rotate": 90}
PROGRESS = Path("board.virtual.answers.json")


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def saved(name, chips, panel, **more):
    board = {"format": 1, "mcu": "rp2040", "chips": chips, "panel": panel, **more}
    Path(name).write_text(json.dumps(board))
    return boards.load(name)[1]


def circuit():
    return link.current._circuit


@pytest.fixture
def user(monkeypatch, capsys):
    def user(really, slips=None):
        onlooker = Onlooker(really, circuit, lambda: "".join(capsys.readouterr()), slips)
        monkeypatch.setattr(sys, "stdin", onlooker)
        return onlooker

    return user


@pytest.fixture
def find(user, capsys):
    """Runs the command on a file that knows nothing of the wiring, and judges what it prints."""

    def find(chips, panel, slips=None, code=0, given=None, **more):
        saved("board.json", chips, {"width": 1, "height": 1} | (given or {}), **more)
        onlooker = user(saved("really.json", chips, panel, **more), slips)
        command = ["doctor", "board.json", "--map", "--virtual", "--really", "really.json"]
        assert cli.main(command) == code, capsys.readouterr()
        printed = "".join(capsys.readouterr())
        onlooker.transcript += printed
        assert not any(circuit().light()) and onlooker.peak_ma <= 100
        if not code:
            onlooker.panel = json.loads("{" + printed[printed.index('"panel"') :] + "}")["panel"]
            found = saved("found.json", chips, onlooker.panel, **more)
            assert geometry.leds(found) == geometry.leds(onlooker.really)
        return onlooker

    return find


def regular_wirings(width, height, color):
    for rotate, flip_x, serpentine in itertools.product((0, 90, 180, 270), *[(False, True)] * 2):
        size = (height, width) if rotate % 180 else (width, height)
        for tile in itertools.product(*[[n for n in range(1, s + 1) if s % n == 0] for s in size]):
            yield {"width": width, "height": height, "color": color, "rotate": rotate,
                   "flip_x": flip_x, "serpentine": serpentine, "tile": list(tile)}  # fmt: skip


def counts_of_questions(user, chips, panels, slips=lambda: None):
    config, counts = saved("board.json", chips, {"width": 1, "height": 1}), []
    with dialogue.lamp(visit.Virtual(config), print) as light:
        for panel in panels:
            onlooker = user(config | {"panel": panel}, slips())
            found = dialogue.converse(config, AnswersFile(PROGRESS, []), Answers(), light, print)
            assert "map" not in found, (panel, onlooker.transcript)
            assert geometry.leds(config | {"panel": found}) == geometry.leds(onlooker.really)
            counts.append(len(onlooker.typed))
    return counts


@pytest.mark.parametrize(
    ("chips", "size", "color", "most"),
    [([APE | {"devices": 4}], (24, 16), None, 10), (THREE_LP, (18, 8), "BRG", 13)],
)
def test_a_regular_wiring_takes_about_ten_questions(user, chips, size, color, most):
    panels = random.Random(1).sample(list(regular_wirings(*size, color)), 60)
    assert max(counts_of_questions(user, chips, panels)) <= most


@pytest.mark.parametrize("size", [(1, 1), (2, 1), (1, 5), (2, 2), (3, 3), (4, 4)])
def test_every_wiring_of_a_small_panel(user, size):
    panels = [panel for panel in regular_wirings(*size, None) if panel["tile"][0] != 1 or 1 in size]
    assert max(counts_of_questions(user, [LP_SPI], panels)) <= 9


def test_any_one_wrong_place_is_caught_before_the_picture(user):
    chance = random.Random(2)

    def slip():
        return {chance.randrange(2, 6): f"{chance.randint(1, 12)} {chance.randint(1, 6)}"}

    panels = chance.sample(list(regular_wirings(12, 6, None)), 80)
    assert max(counts_of_questions(user, [LP_SPI], panels, slip)) <= 15


@pytest.mark.parametrize(
    ("chips", "panel", "more"),
    [
        ([APE], {"width": 12, "height": 24, "tile": [8, 4], "rotate": 270}, {"vsync": VSYNC}),
        ([APE39 | {"spi": NO_MISO}], {"width": 10, "height": 12}, {"vsync": {"pin": 22}}),
        (
            THREE_LP,
            {"width": 18, "height": 8, "color": "RGB", "tile": [6, 8]},
            {"vsync": {"pin": 22}},
        ),
        ([SCI], {"width": 6, "height": 3, "color": "BGR", "flip_y": True}, {}),
        ([CASCADE, LP_SPI], {"width": 14, "height": 9, "serpentine": True}, {}),
        ([APW], {"width": 1, "height": 1}, {}),
    ],
)
def test_every_family_prints_its_plainest_section(find, chips, panel, more):
    assert find(chips, panel, **more).panel == panel
    assert not PROGRESS.exists()


def test_the_other_keys_stay_and_max_ma_is_kept(find):
    Path("gains.csv").write_text("1,1,1,1,1,1,1,1,1,1,1,1\n" * 8)
    given = {"width": 12, "height": 8, "max_ma": "3 mA", "gains": "gains.csv", "flip_y": True}
    onlooker = find([APE], {"width": 12, "height": 8, "serpentine": True}, given=given)
    assert 0.5 < onlooker.peak_ma <= 3
    kept = {"max_ma": 3, "gains": "gains.csv"}
    assert onlooker.panel == {"width": 12, "height": 8, "serpentine": True} | kept


@pytest.mark.parametrize("at", [2, 3, 4])
@pytest.mark.parametrize("wrong", ["red", "green", "mixed", "none"])
def test_a_wrong_colour_is_asked_again(find, at, wrong):
    assert find([LP], TURNED, {at: wrong}).panel == TURNED


def test_answers_can_be_taken_back_and_nonsense_is_asked_again(find):
    slips = {
        0: "back",
        2: "8 6",
        3: "back",
        5: "purple",
        6: "again",
        10: "7 1",
        11: "1",
        12: "\x1b",
    }
    onlooker = find([LP], TURNED, slips)
    assert onlooker.panel == TURNED and "Columns go from 1 to 6" in onlooker.transcript


def test_one_dead_led_does_not_make_it_irregular(find):
    assert find([LP], TURNED, {5: "none"}).panel == TURNED


def shuffled(count):
    return random.Random(3).sample(range(count), count)


@pytest.mark.parametrize(
    "panel",
    [
        {"width": 5, "height": 4, "map": shuffled(20)},
        {"width": 4, "height": 4, "color": "GBR", "map": [-1, *shuffled(24)[:14], -1]},
        {"width": 16, "height": 4, "map": [18 * (at // 16) + at % 16 for at in range(64)]},
        {"width": 10, "height": 8, "map": [*range(72), *[-1] * 8]},
    ],
    ids=["shuffled", "colour with gaps", "unused sinks", "more places than LEDs"],
)
def test_irregular_wiring_goes_led_by_led(find, panel):
    onlooker, gaps = find([LP_SPI], panel), panel["map"].count(-1)
    assert onlooker.panel == panel
    assert (f"No LED was seen at {gaps} of" in onlooker.transcript) == bool(gaps)


FROM_CS1 = [[18 * y + 3 * x + color for color in (2, 1, 3)] for y in range(4) for x in range(5)]
IN_PLANES = [[at, 24 + at, 48 + at] for at in range(24)]
TWO_ORDERS = [[3 * at + color for color in ((0, 1, 2), (1, 0, 2))[at > 11]] for at in range(24)]


@pytest.mark.parametrize("channels", [FROM_CS1, IN_PLANES, TWO_ORDERS])
def test_colours_that_lie_apart_go_channel_by_channel_mostly_by_enter(find, channels):
    panel = {"width": len(channels) // 4, "height": 4, "color": "RGB", "map": channels}
    onlooker = find([LP_SPI], panel)
    assert onlooker.panel == panel
    assert onlooker.typed.count("") > len(onlooker.typed) / 2


def test_the_last_drawing_leaves_out_a_colour_that_an_led_lacks(find):
    channels = [[red, green, -1] for red, green, _ in IN_PLANES[:16]]
    panel = {"width": 4, "height": 4, "color": "RGB", "map": channels}
    onlooker = find([LP_SPI], panel)
    assert onlooker.panel == panel and onlooker.transcript.count("Does it?") == 1


def test_a_supply_that_comes_on_late_is_no_dead_end(find):
    panel = {"width": 3, "height": 1, "map": [2, 0, 1]}
    in_the_dark = dict.fromkeys(range(2, 32), "none") | {4: "done"}
    onlooker = find([SCI | {"addresses": [0]}], panel, in_the_dark)
    assert onlooker.panel == panel and "No LED has been seen" in onlooker.transcript


def test_none_does_not_count_once_the_pattern_has_gone_dark(find, monkeypatch):
    def after_a_break(_):
        monkeypatch.setattr(dialogue, "time", SimpleNamespace(time=lambda: time.time() + 601))
        return "none"

    onlooker = find([LP], TURNED, {5: after_a_break})
    assert "had gone dark" in onlooker.transcript
    assert onlooker.transcript.count("6. Where is LED 0?") == 2


def test_the_board_file_may_be_edited_meanwhile_and_what_is_left_out_is_named(find):
    def edit(answer):
        Path("board.json").write_text("{ half typed")
        return answer

    onlooker = find([LP], TURNED, {3: edit}, given={"gains": [0.5]})
    assert onlooker.panel == TURNED and "size has changed: gains." in onlooker.transcript


def test_ctrl_c_ends_dark_and_says_how_to_resume(find):
    def interrupt(_):
        raise KeyboardInterrupt

    assert "The same command resumes" in find([LP], TURNED, {6: interrupt}, code=1).transcript
    assert "Resuming after the 6 answers" in find([LP], TURNED).transcript


def test_a_board_file_is_not_taken_for_answers(capsys):
    saved("board.json", [LP_SPI], {"width": 1, "height": 1})
    assert cli.main(["doctor", "board.json", "--map", "--virtual", "--answers", "board.json"]) == 2
    message = capsys.readouterr().err
    assert "is no file of answers" in message and "elete" not in message


def test_two_leds_in_one_place_are_both_looked_at_again(find):
    panel = {"width": 5, "height": 4, "map": shuffled(20)}
    for at in (12, 15):
        assert "cannot both be at" in find([LP_SPI], panel, {at: "1 1"}).transcript
        PROGRESS.unlink()


def test_a_slip_that_only_the_picture_shows_is_mended_in_a_second_pass(find):
    panel = {"width": 4, "height": 4, "map": [3, 0, 2, 1, *[-1] * 12]}
    onlooker = find([SCI | {"addresses": [0]}], panel)
    PROGRESS.unlink()
    last = max(at for at, typed in enumerate(onlooker.typed) if typed == "1 1")
    again = find([SCI | {"addresses": [0]}], panel, {last: "1 2", last + 1: "done"})
    assert "Look at each again" in again.transcript


def test_it_resumes_where_it_was_left(find):
    panel = {"width": 5, "height": 4, "map": shuffled(20)}
    whole = len(find([LP_SPI], panel).typed)
    assert len(find([LP_SPI], panel).typed) == 1
    PROGRESS.unlink()
    assert "The same command resumes" in find([LP_SPI], panel, {15: "quit"}, code=1).transcript
    assert json.loads(PROGRESS.read_text())["format"] == 1
    PROGRESS.write_text(json.dumps(json.loads(PROGRESS.read_text()), indent=1), "utf-16")
    assert len(find([LP_SPI], panel).typed) == whole - 15


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"format": 2}, "another version"),
        ({"chips": [["LP5864", 36]]}, "other chips"),
        ({"answers": [["led", 0, [1, "x"]]]}, "damaged"),
        ({"answers": 3}, "damaged"),
    ],
)
def test_another_file_of_answers_is_refused_and_left_alone(capsys, change, words):
    saved("board.json", [LP_SPI], {"width": 1, "height": 1})
    text = json.dumps({"format": 1, "chips": [["LP5864", 72]], "answers": []} | change)
    PROGRESS.write_text(text)
    assert cli.main(["doctor", "board.json", "--map", "--virtual"]) == 2
    assert words in capsys.readouterr().err and PROGRESS.read_text() == text


def test_a_wrong_part_is_never_lit(capsys):
    saved("board.json", [APE], {"width": 1, "height": 1})
    saved("really.json", [APE39], {"width": 1, "height": 1})
    assert cli.main(["doctor", "board.json", "--map", "--virtual", "--really", "really.json"]) == 1
    assert "like an APE5039" in capsys.readouterr().out and not circuit().twins[0].frames


def test_a_pattern_goes_dark_if_the_pc_goes_away():
    config = saved("board.json", [LP], {"width": 1, "height": 1})
    with dialogue.lamp(visit.Virtual(config), print) as light:
        light([5])
        clock.spend_ns(599 * 10**9)
        assert any(circuit().light())
        clock.spend_ns(2 * 10**9)
        assert not any(circuit().light())


def test_real_micropython_lights_the_same_channels():
    config = saved("board.json", [APE39, LP], {"width": 1, "height": 1}, vsync=VSYNC)
    source = f"from backlit_doctor import lamp\nlamp.begin({config!r}, 9999, print)\n"
    run_on_micropython(source + "lamp.show([3, 125], print)", wired := wiring.wire(config))
    assert [channel for channel, duty in enumerate(wired.light()) if duty] == [3, 125]


@pytest.mark.parametrize(
    ("typed", "place"),
    [
        ("3,1", [2, 0]),
        ("(3; 2)", [2, 1]),
        ("-1 -2", [5, 6]),
        ("\u22121 1", [5, 0]),
        ("bottom-left", [0, 7]),
        ("n", "none"),
    ],
)
def test_places_as_people_type_them(typed, place):
    assert questions.led(("led", 0), 1, (6, 8)).read(typed) == place
