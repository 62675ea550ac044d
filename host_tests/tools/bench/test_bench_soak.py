"""A short soak, and that its verdicts can fail."""

from types import SimpleNamespace

from backlit_tools.bench import soak
from rigs.support import micropython


def test_a_short_soak(capsys):
    micropython()
    code = soak.main(["--frames", "4000"])
    out = capsys.readouterr().out
    assert code == 0, out
    assert " 0 bus errors" not in out and " 0 restores" not in out and " 0 bad" not in out
    assert " 0 lost writes" not in out


def test_the_soak_can_fail():
    circuit = SimpleNamespace(light=lambda: [0.5], violations=["too fast"])
    leaking = SimpleNamespace(free_heap=range(9000, 0, -90), circuit=circuit, last_frame=b"\x81")
    leaking.overdriven = {"APE5035"}
    assert list(soak.verdicts(leaking).values()) == [False] * 4
