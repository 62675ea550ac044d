"""A short soak, and that its verdicts can fail. test_promise_controller.py has the referee's."""

import pytest

from bench import referee, soak
from bench.network import traffic
from rigs.support import micropython

pytestmark = pytest.mark.slow


def test_a_short_soak(capsys):
    micropython()
    code = soak.main(["--frames", "4000"])
    out = capsys.readouterr().out
    assert code == 0, out
    assert " 0 bus errors" not in out and " 0 restores" not in out and " 0 bad" not in out
    for what in ("cut wire", "dead device", "enable off", "lost write", "near max_ma"):
        assert what in out and f"{what} 0" not in out
    for what in ("page", "command by HTTP", "message by MQTT", "broker restart"):
        assert what in out.partition("on the network:")[2].splitlines()[0]


def test_the_soak_can_fail():
    breached = dict.fromkeys(referee.RULES + traffic.RULES, "a breach")
    results = soak.verdicts(list(range(9000, 0, -90)), breached, ["too fast"])
    assert list(results.values()) == [False] * (2 + len(breached))
