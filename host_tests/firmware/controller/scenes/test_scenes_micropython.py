"""Scenes on real MicroPython: from the files that a deploy installs, and under `backlit sim`."""

import json
import subprocess
import time

import pytest

from backlit_tools import boards, cli, scenes
from backlit_tools.deploy import bundle, modules
from rigs.clips import walking_dot
from rigs.scenes import Server
from rigs.support import Sim, board_file, eventually, micropython, run_on_micropython

pytestmark = pytest.mark.slow

EVERY_KIND = [
    {"effect": "fire"}, {"text": "A long line"}, {"text": "Hi"}, {"clock": "%H:%M"},
    {"clock": "%a %d %b"}, {"clip": "dot.gif"},
    {"text": "Łódź, Москва", "icon": "dot.gif", "behind": {"effect": "plasma"}},
    {"template": "{t}°", "stale_s": 900, "behind": {"clip": "dot.gif"}}, {"script": "bar.py"},
]  # fmt: skip
STOPS = [0, 255, 40, 0, 255, 220, 0, 0]
COUNT_ALLOCATIONS = """
import gc, json, sys
class Anything:
    datetime = lambda *_: (2027, 1, 1, 0, 12, 0, 0, 0)
    Pin = None
    RTC = lambda _: Anything()
sys.modules["machine"] = Anything()
from backlit.chips.lp586x import LP586x
from backlit.panel import Panel
from backlit_controller.boardfile.plan import read
from backlit_controller.features.scenes import script
from backlit_controller.features.scenes.playlist import Playlist
from backlit_controller.features.scenes.stage import Stage
from backlit_controller.features.scenes.values import Values
from backlit_controller.features.timekeeping.keeper import Timekeeper
from backlit_controller.host import Host
from backlit_controller.settings import Settings
import time

def main():
    config = read("board.json").config
    size = config["panel"]
    panel = Panel(LP586x(None, current_ma=5), size["width"], size["height"], color=size["color"])
    playlist, clock = Playlist(config["scenes"], Settings("", {})), Timekeeper("CET-1")
    host = Host(config)
    script.load(config["scenes"][-1]["script"])
    host.board, host.panel = host, panel
    host.running["timekeeping"], values = [clock], Values()
    values.change({"values": {"t": 21.5}})
    stage, now_ms, taken = Stage(host, playlist, values), time.ticks_ms(), []
    gc.disable()
    for index in range(playlist.count):
        playlist.follow({"scene": index})
        stage.draw(16)
        before = gc.mem_alloc()
        for _ in range(100):  # a cross-fade, and what follows it
            now_ms = time.ticks_add(now_ms, 16)
            clock.tend(now_ms)
            values.tend(now_ms)
            stage.draw(16)
        taken.append(gc.mem_alloc() - before)
    print(json.dumps([taken, playlist.failures]))
main()
"""


@pytest.mark.parametrize("panel", [{}, {"width": 6, "color": "RGB"}])
def test_no_frame_allocates_and_the_installed_modules_are_enough(tmp_path, panel):
    data = board_file("pico_lp5868t", scenes=EVERY_KIND)
    data["panel"] |= panel
    (tmp_path / "b.json").write_text(json.dumps(data))
    walking_dot(tmp_path / "dot.gif", [30] * 9)
    (tmp_path / "bar.py").write_text("def draw(panel, ms, values):\n panel.hline(0, 0, ms % 9)\n")
    prepared = scenes.prepare(boards.load(tmp_path / "b.json")[1])
    files = prepared.files | {"board.json": bundle.board_file(prepared.config)}
    for name in bundle.needed(prepared.config):
        files[modules.relative_path(name)] = modules.sources()[name].read_bytes()
    for name, content in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_bytes(content)
    done = subprocess.run(
        [micropython().path, "-c", COUNT_ALLOCATIONS], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr
    assert json.loads(done.stdout) == [[0] * len(EVERY_KIND), {}]


def test_sim_carries_the_clips_sets_the_clock_and_takes_choices(tmp_path, capsys):
    def command(*words):
        code = cli.main([*words, "--port", sim.listening["serial"]])
        output = capsys.readouterr()
        return output.err if code else output.out

    dot, server = walking_dot(tmp_path / "dot.gif", [50_000, 50]), Server()
    entries = [{"text": "Hi"}, {"clock": "%H:%M"}, {"clip": str(dot), "fade_s": 0}]
    zone = {"zone": "Asia/Kathmandu", "ntp": f"127.0.0.1:{server.port}"}
    with server.udp, Sim(board_file("pico_lp5868t", scenes=entries, time=zone)) as sim:
        local_s = time.mktime(time.strptime(sim.status()["time"]["local"], "%Y-%m-%d %H:%M:%S"))
        assert local_s - time.mktime(time.gmtime()) == pytest.approx(5.75 * 3600, abs=60)
        server.heard(), server.tell("2040-07-01T00:00Z")
        eventually(lambda: "2040-07-01 05:45" in command("status"))
        assert "clock 2027-01-01 05:45:0" in command("set", "time=2027-01-01T00:00Z")

        text = 'Ada a\x14 = "Grüße" 💡'  # its start is a whole Adalight header
        assert json.loads(command("set", f"text={text}", "--json"))["scenes"]["text"] == text
        assert "1001 letters; allowed: 1000" in command("set", "text=" + "x" * 1001)
        assert "in quotes" in command("set", "text=Back", "soon")
        assert "from 0 to 2" in command("set", "scene=3")
        assert "did you mean scene?" in command("set", "scenes=1")
        assert "scene 2 (clip) of 0 to 2, holding 2" in command("set", "scene=2")
        eventually(lambda: sim.status()["scenes"]["drawn"] > 90)
        end = sim.stop()
    assert end["light"] == [1] + [0] * 143 and end["violations"] == []


def test_the_longest_texts_reach_a_virtual_board_and_a_wled_palette_plays(tmp_path):
    entries = [{"text": "é" * 1000}] * 11 + [{"effect": "fire", "palette": STOPS}]
    text = json.dumps(board_file("pico_lp5868t", scenes=entries), ensure_ascii=False)
    (tmp_path / "b.json").write_text(text, "utf-8")
    with Sim(tmp_path / "b.json") as sim:
        shown = sim.status()["scenes"]
    assert (shown["count"], shown["text"], shown["failed"]) == (12, "é" * 1000, [])


SAVE_AND_RESTORE = """
from backlit_controller.settings import Settings
text = "".join([chr(code) for code in (1, 34, 92, 0xE9, 0x416, 0x96E8, 0x1F4A1, 0x1F4A1)] * 125)
settings = Settings("s.json", {})
settings.update({"text": text})
settings.save()
print(len(text), Settings("s.json", {})["text"] == text)
"""


def test_the_longest_text_is_saved_and_restored():
    assert run_on_micropython(SAVE_AND_RESTORE).split() == ["1000", "True"]
