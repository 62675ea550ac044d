"""The user's own code in a playlist: checked, carried, run and kept in its place."""

import contextlib
import importlib
import subprocess
import sys
from pathlib import Path

import micropython
import pytest

from backlit_controller.features.scenes import script
from backlit_tools import boards, cli
from backlit_tools.deploy import bundle, scripts
from backlit_tools.virtual import simulation, wiring
from backlit_tools.virtual.process import BoardProcess
from rigs.controller import flash_fixture  # noqa: F401
from rigs.scenes import deployed, prepared, save
from rigs.support import Sim, eventually, run_on_micropython
from rigs.support import micropython as real_micropython

pytestmark = pytest.mark.slow

DRAW = "def draw(panel, ms, values):\n"
PATTERN = """from backlit.effects import Pattern

class Stripes(Pattern):
    def paint(self, ms):
        for at in range(len(self.levels)):
            self.levels[at] = 255 * (at % 2) // (ms < 99_000)
"""


@pytest.fixture(autouse=True)
def importing_from_here(monkeypatch):
    monkeypatch.setattr(sys, "path", ["", *sys.path])
    monkeypatch.setattr(sys, "path_importer_cache", {})
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(script, "_loaded", {})
    yield
    for name in [name for name in sys.modules if name.startswith(("backlit_scripts", "shapes"))]:
        del sys.modules[name]
    importlib.invalidate_caches()


def written(source, name="mine.py"):
    Path(name).write_text(source)
    return {"script": name}


def test_a_script_has_the_drawing_calls_its_time_and_the_fresh_values():
    Path("shapes.py").write_text("def bar(panel, n):\n    panel.hline(0, 0, n, 0xFF0000)\n")
    source = f"""import shapes
from backlit.fonts import tiny
from backlit.scroll import Scroll
{DRAW}    Scroll(panel, "x", font=tiny).draw(ms)
    shapes.bar(panel, values.get("n", 1))
    panel.pixel(ms // 1000, 1, (0, 9, 0))
    panel.line(0, 2, 5, 2, 7), panel.ellipse(5, 7, 0, 0, 5), panel.text("'", 0, 3, font=tiny)
"""
    board = deployed([written(source) | {"stale_s": 2}], 6, 8, {"color": "RGB"})
    board.command(values={"n": 4})
    picture = board.picture().reshape(8, 6, 3)
    assert picture[0, :, 0].tolist() == [255] * 4 + [0, 0]
    assert picture[1, :, 1].tolist() == [0, 9, 0, 0, 0, 0] and (picture[2, :, 2] == 7).all()
    assert picture[3, 0].tolist() == [255] * 3
    board.skip(2.1)
    assert board.picture()[0, ::3].tolist() == [255, 0, 0, 0, 0, 0]


def test_it_cannot_get_round_brightness_or_max_ma():
    source = DRAW + "    panel.fill(255); panel.brightness(1); panel.show(); panel.max_ma = 999\n"
    board = deployed([written(source)], 4, 1, {"max_ma": 5})
    assert 4 < board.twin.supply_ma() <= 5
    board.command(set={"brightness": 0.1})
    for _ in range(60):
        board.loop.step()
        assert max(board.circuit.light()) <= 0.101
    board.twin.set_led(1, "open"), board.command(set={"brightness": 1}), board.run(0.2)
    assert [fault["kind"] for fault in board.status()["faults"]] == ["open"]


@pytest.mark.parametrize(
    ("source", "why"),
    [
        ("x = 1\ny = x // 0\n" + DRAW + "    pass", "mine.py, line 2: ZeroDivisionError"),
        ("import nothing_such\n" + DRAW + "    pass", "mine.py, line 1: ModuleNotFoundError"),
        (DRAW + "    panel.fill(255)\n    values['x']", "mine.py, line 3: KeyError: 'x'"),
        (DRAW + "    panel.fill(-1)", "mine.py, line 2: ValueError: color: -1 is not allowed"),
        (DRAW + "    raise SystemExit", "mine.py, line 2: SystemExit"),
        (
            "import time\n" + DRAW + "    while ms >= 0:\n        panel.show(); time.sleep_ms(99)",
            "mine.py, line 4: RuntimeError: draw() has to return within a second",
        ),
    ],
)
def test_one_that_raises_is_skipped_and_the_status_gives_its_file_and_line(source, why):
    board = deployed([written(source), {"text": "Hi"}], 18, 5)
    [failure] = board.status()["scenes"]["failed"]
    assert failure["scene"] == 0 and failure["why"].startswith(why) and board.shows("Hi")


WAITING = "import time\nfrom backlit.effects import Pattern\nclass Slow(Pattern):\n"


@pytest.mark.parametrize(
    "head", ["import time\n" + DRAW + "    panel.fill(255)\n", WAITING + " def paint(self, ms):\n"]
)
def test_one_that_hangs_is_darkened_and_can_be_interrupted(head, monkeypatch, capsys):
    source = head + "    time.sleep_ms(12_000 * (5000 < ms < 9000))\n"
    board = deployed([written(source), {"text": "Hi"}], 18, 5)
    interrupts, lights = [], []
    monkeypatch.setattr(micropython, "kbd_intr", interrupts.append, raising=False)
    timer = sys.modules["machine"].Timer(-1)
    timer.init(period=4000, callback=lambda _: lights.append(any(board.circuit.light())))
    board.skip(4.5)
    timer.deinit()
    assert lights == [True, True, True, False] and interrupts == [3, -1]
    assert "script does not return" in capsys.readouterr().out
    assert any(board.run(1.5)) and board.status()["faults"] == []


@pytest.mark.parametrize("key", ["script", "effect"])
def test_a_pattern_goes_into_a_playlist_as_easily(key):
    written(PATTERN, "my stripes.py")
    board = deployed([{key: "my stripes.py", "palette": ["#808080"]}], 4, 1)
    assert board.picture().tolist() == [[0, 128, 0, 128]]
    board.skip(99)
    assert "my_stripes.py, line 6: ZeroDivision" in board.status()["scenes"]["failed"][0]["why"]


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (DRAW + "    panel.fill(0\n", "scenes[0].script: mine.py, line 2: SyntaxError: '(' was"),
        (DRAW + "pass\n", "mine.py, line 2: IndentationError"),
        (DRAW + "    match ms:\n        case 1: pass\n", "mine.py, line 2: SyntaxError"),
        ("def draw(panel):\n    pass", "mine.py, line 1: write def draw(panel, ms, values)"),
        ("def paint(a, b, c):\n    pass", "mine.py has neither def draw"),
        (PATTERN + "while True:\n    pass", "mine.py, line 7: this loop never ends"),
        (DRAW + "    while 1:\n        pass", "mine.py, line 2: this loop never ends"),
        ("#" * 70_000, "mine.py is too large; allowed: 64 kB"),
    ],
    ids=range(8),
)
def test_check_reports_a_mistake_with_its_file_and_line(source, message, capsys):
    assert cli.main(["check", save([written(source)])]) == 2
    assert message in capsys.readouterr().err


def test_a_file_as_windows_saves_it_is_the_same_script():
    source = DRAW + "\tpanel.text('é', 0, 0)\n"
    clean = prepared([written(source)]).files
    Path("mine.py").write_text(source, "utf-8-sig", newline="\r\n")
    assert prepared([{"script": "mine.py"}]).files == clean


def test_what_it_imports_is_installed_and_its_compiled_form_keeps_line_numbers(tmp_path):
    source = f'from backlit.effects import Effect\nNAME = "rain"\n{DRAW}    assert ms, "early"\n'
    made = prepared([written(source)])
    assert "backlit.effects.rain" in bundle.needed(made.config)
    [(name, code)] = scripts.compiled(made.files, "armv6m").items()
    Path(name).write_bytes(code), Path(name).with_suffix(".py").unlink()
    program = f"""
import os, sys
os.chdir({str(tmp_path)!r}); sys.path.insert(0, "")
from backlit_controller.features.scenes import script
script.load("backlit_scripts/mine.py")
try:
    script._module("backlit_scripts/mine.py").draw(None, 0, None)
except Exception as error:
    print(script.blame(error))
"""
    assert run_on_micropython(program).strip() == "mine.py, line 4: AssertionError: early"


def test_sim_runs_scripts_and_patterns_on_micropython():
    entries = [
        written("oops\n" + DRAW + "    pass", "broken.py"),
        written(PATTERN, "stripes.py") | {"seconds": 0.1, "fade_s": 0},
        {"text": "Hi", "behind": {"effect": "stripes.py"}, "seconds": 0.1, "fade_s": 0},
        written(DRAW + "    panel.pixel(2, 0, 255)\n    panel.show()")
        | {"seconds": 999, "fade_s": 0},
    ]
    with Sim(boards.load(save(entries))[0]) as sim:
        eventually(lambda: sim.status()["scenes"]["drawn"] > 60)
        [failure] = sim.status()["scenes"]["failed"]
        light = sim.stop()["light"]
    assert failure["why"].startswith("broken.py, line 1: NameError")
    assert [at for at, level in enumerate(light) if level] == [2]


def test_in_sim_an_endless_loop_is_darkened_as_on_a_board():
    source = DRAW + "    panel.fill(255)\n    while ms > 200:\n        pass\n"
    config = boards.load(save([written(source) | {"fade_s": 0}]))[1]
    Path("flash").mkdir()
    simulation.prepare_flash(Path("flash"), config)
    circuit, lit = wiring.wire(config), []
    board = BoardProcess(
        circuit, real_micropython(), Path("flash"), output=subprocess.DEVNULL, paced=False,
        on_tick=lambda: lit.append(any(circuit.light())),
    )  # fmt: skip
    with contextlib.closing(board):
        eventually(lambda: circuit.now_ns > 11.5e9, 120)
    assert any(lit) and not lit[-1] and board.error is None
