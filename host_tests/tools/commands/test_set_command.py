"""`backlit set`: how it reads values, and how a long command reaches the controller."""

import json

import pytest

from backlit_controller.features.scenes import stage
from backlit_tools import boards, cli
from backlit_tools.commands import status
from backlit_tools.link import control, senders
from rigs.controller import Board, flash_fixture  # noqa: F401
from rigs.scenes import Matrix, matrix
from rigs.support import Sim, board_file

pytestmark = pytest.mark.slow

TEXTS = ["x", "é", "Ж", "雨", "💡", 'Ada"\\', "\x01"]


@pytest.fixture
def sent(monkeypatch, capsys):
    """Gives the settings that some arguments send, or else the refusal."""
    monkeypatch.setattr(status, "ask", lambda _, request: request["set"])

    def run(*arguments):
        code = cli.main(["set", "--json", *arguments])
        output = capsys.readouterr()
        assert code in (0, 2)
        return output.err if code else json.loads(output.out)

    return run


@pytest.mark.parametrize(
    ("name", "typed", "value"),
    [
        ("idle_level", "100%", 255), ("idle_level", "50 %", 128), ("idle_level", "0x80", 128),
        ("brightness", "0,5", 0.5), ("brightness", "7%", 0.07), ("brightness", "100%", 1),
        ("on", "off", False), ("on", "On", True),
        ("hold_s", "500ms", 0.5), ("hold_s", "1.5 s", 1.5), ("hold_s", "Forever", None),
    ],
)  # fmt: skip
def test_a_value_is_read_as_in_a_board_file(sent, tmp_path, name, typed, value):
    (tmp_path / "b.json").write_text(json.dumps(board_file(controller={name: typed})))
    assert boards.load("b.json")[1]["controller"] == {name: value}
    assert sent(f"{name}={typed}") == sent(name, *typed.split()) == {name: value}


def test_switches_strobes_and_scenes_names_as_people_type_them(sent):
    assert [sent("off"), sent("on"), sent("on=0")] == [
        {"on": each} for each in (False, True, False)
    ]
    assert (
        sent("night=on", "on=on") == sent("night", "on", "on", "yes") == {"night": True, "on": True}
    )
    assert sent("night=Auto", "scene=Night on Earth") == {
        "night": "auto",
        "scene": "Night on Earth",
    }
    assert sent("strobe=30%", "strobe-start", "0,1") == {"strobe": 0.3, "strobe_start": 0.1}
    assert sent("strobe=off") == {"strobe": 1} and "strobe: 30 is not" in sent("strobe=30")
    assert "on: 'dim' is not allowed" in sent("on=dim")


def test_blanks_may_stand_around_the_sign_and_a_text_stays_text(sent):
    words = ["hold_s", "=", "2", "s", "text= 50% ", "Idle-Level=", "9", "scene", "AUTO"]
    assert sent(*words) == {"hold_s": 2, "text": " 50% ", "idle_level": 9, "scene": "auto"}


@pytest.mark.parametrize(
    ("typed", "words"),
    [
        ("hold_s=50%", "hold_s: '50%' is not allowed; use a plain number, or one in h, min, ms"),
        ("hold_s=1,500", "can be read in two ways"),
        ("hold_s=nan", "a number from 0 to 86400"),
        ("idle_level=101%", "0% to 100%"),
        ("brightness=40", 'For a percentage, write "40%"'),
        ("brightness=2 s", "one in %"),
        ("scene=100%", "auto, or a scene's number"),
        ("brightness=", "NAME=VALUE"),
    ],
)
def test_a_value_of_the_wrong_kind_is_refused(sent, typed, words):
    assert words in sent(typed)


@pytest.mark.parametrize("name", ["brightness", "hold_s", "idle_level", "scene", "time", "text"])
@pytest.mark.parametrize("digits", ["9" * 5000, "0x" + "f" * 5000, "9" * 5000 + "%"], ids=len)
def test_thousands_of_digits_get_one_short_line(sent, name, digits):
    message = sent(f"{name}={digits}")
    assert message.startswith(f"backlit set: {name}: ") and len(message) < 200


def test_it_names_the_letters_that_the_font_lacks(sent, capsys):
    assert cli.main(["set", "--json", "text=Łódź雨"]) == 0
    assert "the font lacks 雨," in capsys.readouterr().err


def test_a_scenes_setting_without_scenes_gives_the_cause(monkeypatch):
    def no_room(*_):
        raise MemoryError

    assert Board().set(text="hi") == {"error": 'text: the deployed board file has no "scenes"'}
    monkeypatch.setattr(stage.Stage, "__init__", no_room)
    board = Board(board_file("pico_lp5868t_scenes"))
    for name, value in (("text", "hi"), ("scene", 0)):
        error = board.set(**{name: value})["error"]
        assert error == f"{name}: the scenes were left out, for too little heap"


def answer_to(board, text):
    board.port.sendall(senders.tpm2_command(text))
    board.run(0.03)
    return json.loads(board.port.recv(65536).rpartition(b"backlit {")[2].join([b"{", b""]))


@pytest.mark.parametrize("letters", TEXTS)
def test_the_longest_text_goes_in_pieces_and_outlasts_a_restart(letters):
    config, text = matrix([{"text": "Hi"}], 18, 8), (letters * 1000)[:1000]
    board = Matrix(config)
    answers = [answer_to(board, each) for each in control._texts({"set": {"text": text}})]
    assert answers[:-1] == [{"piece": number} for number in range(len(answers) - 1)]
    assert answers[-1]["scenes"]["text"] == text
    assert "up to 1000 letters" in board.set(text=text + "x")["error"]
    board.controller._stop()
    assert Matrix(config).status()["scenes"]["text"] == text


def test_a_lost_piece_changes_nothing_and_the_next_try_starts_afresh():
    board = Matrix(matrix([{"text": "Hi"}], 18, 8))
    pieces = list(control._texts({"set": {"text": "x" * 400}}))
    answer_to(board, pieces[0])
    assert "in order" in answer_to(board, pieces[2])["error"]
    assert answer_to(board, b"{}")["scenes"]["text"] == "Hi"
    answers = [answer_to(board, each) for each in (*pieces[:2], *pieces)]
    assert answers[-1]["scenes"]["text"] == "x" * 400


@pytest.mark.parametrize(
    ("inputs", "port"),
    [({}, "serial"), ({"serial": {"uart": 0, "rx": 1, "tx": 0}}, "serial"), ({"usb": True}, "usb")],
)
def test_the_longest_text_reaches_micropython_on_every_line(capsys, inputs, port):
    text = ("".join(TEXTS) + "💡" * 1000)[:1000]
    with Sim(board_file("pico_lp5868t", scenes=[{"text": "Hi"}], inputs=inputs)) as sim:
        assert cli.main(["set", f"text={text}", "--json", "--port", sim.listening[port]]) == 0
    assert json.loads(capsys.readouterr().out)["scenes"]["text"] == text
