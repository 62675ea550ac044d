"""`backlit value` and `backlit notify`."""

import json
from types import SimpleNamespace

import pytest

from backlit_tools import cli
from backlit_tools.commands import status
from backlit_tools.link import connection, control
from backlit_tools.link.connection import NoAnswer
from rigs.controller import Board, flash_fixture  # noqa: F401
from rigs.scenes import Matrix, matrix
from rigs.support import Sim, board_file, eventually

SCENES = [{"template": "{outside}°"}]


@pytest.fixture
def backlit(monkeypatch, capsys):
    """Runs a command line against `backlit.board`, and gives its exit code and all it printed."""

    def ask(_, request):
        run.sent.append(request)
        return control._parse(json.dumps(run.board.loop.answer(json.loads(json.dumps(request)))))

    def run(*arguments):
        return cli.main(list(arguments)), "".join(capsys.readouterr())

    run.board, run.sent = Matrix(matrix(SCENES, 18, 8)), []
    monkeypatch.setattr(status, "ask", ask)
    return run


@pytest.mark.parametrize(
    ("typed", "sent"),
    [
        ("21.5", 21.5), ("-3", -3), ("21.50", "21.50"), ("21.0", "21.0"), ("007", "007"),
        ("21,5", "21,5"), ("1234567.8", "1234567.8"), ("1e3", "1e3"), ("nan", "nan"), ("-0", "-0"),
        ("a=b {c} %d", "a=b {c} %d"), ("e\u0301", "é"), ("", None),
    ],
)  # fmt: skip
def test_a_value_is_a_number_only_if_it_then_shows_as_typed(backlit, typed, sent):
    assert backlit("value", f"outside={typed}")[0] == 0
    assert backlit.sent == [{"values": {"outside": sent}}]


def test_a_notice_takes_its_options_as_people_type_them(backlit):
    assert backlit("notify", "At", "the door", "--color", "red", "--seconds", "1 min")[0] == 0
    assert backlit.sent == [{"notify": {"text": "At the door", "color": "red", "seconds": 60}}]
    assert backlit("notify", "Again") == (0, "waiting behind 1 more\n")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["value", "outside"], "NAME=VALUE"),
        (["value", "outside=" + "x" * 65], "65 letters; allowed: 64"),
        (["value", "out side=1"], "'out side'"),
        (["value", *(f"v{number}=1" for number in range(33))], "32"),
        (["value", "outside=\udcff"], "UTF-8"),
        (["notify", "x" * 100_000], "100000 letters; allowed: 200"),
        (["notify", " \u200b"], "no letter"),
        (["notify", "Hi", "--icon", "bell"], "'bell'"),
        (["notify", "Hi", "--color", "reddish"], "'reddish'"),
        (["notify", "Hi", "--seconds", "soon"], "seconds: 'soon'"),
    ],
    ids=lambda given: ascii(given)[:30],
)
def test_what_is_past_a_limit_is_refused_and_changes_nothing(backlit, arguments, words):
    code, printed = backlit(*arguments)
    answer = backlit.board.status()
    assert code == 2 and words in printed and len(printed) < 300, printed
    assert not answer["values"] and not answer["scenes"]["notices"]


def test_a_full_queue_and_a_board_without_scenes_say_so(backlit):
    assert [backlit("notify", "Hi")[0] for _ in range(9)] == [0] * 8 + [2]
    backlit.board = Board()
    assert 'notify: the deployed board file has no "scenes"' in backlit("notify", "Hi")[1]
    assert 'values: the deployed board file has no "scenes"' in backlit("value", "a=1")[1]


def test_it_says_what_will_not_be_seen_and_prints_no_control_code(backlit):
    assert '"alphabets": ["cyrillic"]' in backlit("notify", "Привет")[1]
    assert "\x1b" not in backlit("value", "outside=\x1b[2J")[1]
    backlit("set", "off")
    assert "the panel is off" in backlit("notify", "Hi")[1]


def test_a_controller_that_ignores_the_command_is_no_success(monkeypatch, capsys):
    monkeypatch.setattr(status, "ask", lambda *_: {"scenes": {"count": 1}})
    assert cli.main(["notify", "Hi"]) == cli.main(["value", "a=1"]) == 1
    assert capsys.readouterr().err.count("`backlit deploy` updates it") == 2


def test_a_notice_whose_answer_is_late_is_not_sent_again(monkeypatch):
    class Port(SimpleNamespace):
        def __enter__(self):
            return self

        def __exit__(self, *_):
            pass

    def exchange(_port, text, _timeout_s):
        sent.append(text)
        return None if b"notify" in text else {}, b""

    sent = []
    monkeypatch.setattr(connection, "persist", lambda name, act: act(name))
    monkeypatch.setattr(connection, "open_serial", lambda _: Port(port="p", reset_input_buffer=int))
    monkeypatch.setattr(control, "patience_s", lambda *_: 1)
    monkeypatch.setattr(control, "_exchange", exchange)
    with pytest.raises(NoAnswer):
        control.ask_board("p", {"notify": "Hi"})
    assert sum(b"notify" in text for text in sent) == 1


@pytest.mark.slow
def test_the_longest_texts_in_any_alphabet_reach_micropython_whole(capsys):
    text = ('Żółć-Привет-Γειά-雨💡"\\Ada' * 10)[:200]
    with Sim(board_file("pico_lp5868t", scenes=SCENES)) as sim:
        port = ("--json", "--port", sim.listening["serial"])
        assert cli.main(["value", f"outside={text[:64]}", "rain=0.3", *port]) == 0
        assert json.loads(capsys.readouterr().out)["values"] == {"outside": text[:64], "rain": 0.3}
        assert cli.main(["notify", text, *port]) == 0
        assert eventually(lambda: sim.status()["scenes"]["notice"], 10) == text
