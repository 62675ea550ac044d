"""A command reaches the light before any time goes to its answer."""

import json

from backlit_controller import commands, status
from rigs.scenes import matrix
from rigs.web import request
from rigs.web import serve_fixture as serve_fixture


def test_the_light_has_changed_by_the_time_that_the_status_is_made(serve, monkeypatch):
    board = serve(matrix([{"template": "{t}"}], 6, 8, web={"port": 0})).past_the_soft_start()
    before, seen, report = list(board.circuit.light()), [], commands._report
    monkeypatch.setattr(
        commands, "_report", lambda host: seen.append(list(board.circuit.light())) or report(host)
    )
    assert board.ask(body={"values": {"t": 8}}).json["values"] == {"t": 8}
    assert seen == [list(board.run(0.1))] != [before]


def test_while_scenes_play_a_command_does_not_wait_for_a_round_of_chores(serve):
    board = serve().past_the_soft_start()
    board.loop.chores[board.loop.chores.index(board.part("Server").tend)] = lambda _: None
    board.connect(request(body={"set": {"on": False}}))
    assert not any(board.run(0.1))


def test_a_status_is_spelt_the_same_without_a_gap_for_all_of_it(monkeypatch):
    def dumps_in_small_gaps(value):
        if len(text := dumps(value)) > 600:
            raise MemoryError
        return text

    answer, dumps = {f"key {n}": ["é" * 5] * n for n in range(12)}, json.dumps
    answer["values"] = {f'"{n}': "é" * 5 for n in range(32)}
    quick = status.spell(answer, "backlit ")
    monkeypatch.setattr(status.json, "dumps", dumps_in_small_gaps)
    for pieces in (quick, status.spell(answer, "backlit ")):
        assert "".join(pieces) == f"backlit {dumps(answer)}\n" and max(map(len, pieces)) < 600
