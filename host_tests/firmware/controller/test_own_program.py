"""`Controller.step`, `command`, `serve` and `close`, beside a user's program."""

import time
from pathlib import Path

import micropython
import pytest

from backlit_controller import commands
from backlit_tools.virtual import simulation, wiring
from backlit_tools.virtual.process import BoardProcess
from rigs.benches import config_of, load
from rigs.controller import Board, flash_fixture  # noqa: F401
from rigs.support import board_file
from rigs.support import micropython as real_micropython


class Program(Board):
    def __init__(self, config=None, **controller):
        super().__init__(config or config_of("ape5035"), start=False, brightness=1, **controller)

    def steps(self, count, pause_ms=0):
        for _ in range(count):
            time.sleep_ms(pause_ms)
            self.controller.step()
        time.sleep_ms(20)
        assert self.circuit.violations == []
        return max(self.circuit.light())


def test_a_command_returns_the_status_and_a_refusal_raises_and_changes_nothing():
    board = Program()
    assert board.controller.command({"set": {"brightness": 0.5}})["settings"]["brightness"] == 0.5
    for request, words in (
        ({"set": {"brightness": 1}, "notfy": "Hi"}, "command: 'notfy' .* one of clear_faults, not"),
        ({"set": {"brightness": 1}, "notify": "Hi"}, 'notify: .* board file has no "scenes"'),
        ({"set": {"brightness": 1, 5: 1}}, "5: unknown key"),
        ({"set": {"on": "no"}}, "on: 'no' is not allowed"),
        ("status", "use an object"),
    ):
        with pytest.raises(ValueError, match=words):
            board.controller.command(request)
    assert board.steps(8, 200) == 0.5 and board.controller.error is None


def test_only_a_question_collects_garbage(monkeypatch):
    controller, collections = Program().controller, []
    monkeypatch.setattr(commands.gc, "mem_free", lambda: 5000)
    controller.command({})
    monkeypatch.setattr(commands.gc, "collect", lambda: collections.append(1))
    assert controller.command({"set": {"hold_s": 1}})["free_heap"] and not collections
    assert controller.command({}) and collections


def test_leaving_the_block_darkens_saves_and_ends_it():
    board = Program()
    with pytest.raises(ZeroDivisionError), board.controller as controller:
        controller.command({"set": {"brightness": 0.5}})
        assert board.steps(4, 600) == 0.5
        raise ZeroDivisionError
    assert not any(board.circuit.light()) and "0.5" in Path("backlit_settings.json").read_text()
    controller.close()
    for call in (controller.step, lambda: controller.command({})):
        with pytest.raises(RuntimeError, match="has stopped"):
            call()
    assert controller.error is None and not any(board.circuit.light())


def test_an_error_or_ctrl_c_in_a_step_is_raised_with_the_leds_dark():
    board = Program()
    assert board.steps(4, 600) == 1
    board.loop.chores.append(lambda _: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        board.steps(2, 100)
    assert not any(board.circuit.light()) and isinstance(board.controller.error, ZeroDivisionError)
    assert "ZeroDivisionError" in Path("backlit_error.txt").read_text()
    board = Program()
    assert board.steps(4, 600) == 1 and board.port.send(b"\x03")
    with pytest.raises(KeyboardInterrupt):
        board.steps(4, 600)
    assert not any(board.circuit.light()) and board.controller.error is None


def test_a_broken_board_file_is_raised_by_the_first_step():
    board = Program()
    Path("board.json").write_text("{")
    with pytest.raises(ValueError, match=r"board\.json"):
        board.controller.step()


def test_stepped_once_a_second_it_still_feeds_the_watchdog_and_dims_a_hot_chip():
    board = Program(board_file(), watchdog_s=2)
    assert board.steps(4, 1000) == 1 and board.controller.command({})["faults"] == []
    board.twin.set_temperature(3, 130)
    assert board.steps(3, 1000) == pytest.approx(0.25, abs=0.01)


@pytest.mark.parametrize("kind", ["ape5035", "lp_i2c_mode1", "ap4201_cascade", "apw8739"])
def test_left_alone_it_goes_dark_and_the_next_steps_bring_the_light_back(kind, monkeypatch):
    interrupts = []
    monkeypatch.setattr(micropython, "kbd_intr", interrupts.append, raising=False)
    board = Program(config_of(kind))
    lit = board.steps(4, 600)
    time.sleep_ms(9000)
    assert max(board.circuit.light()) == lit > 0
    time.sleep_ms(2100)
    assert not any(board.circuit.light()) and interrupts == [3]
    assert board.steps(20, 50) == lit and board.controller.command({})["faults"] == []
    assert interrupts == [3, -1]


def test_run_may_follow_a_command():
    board, lit = Program(), []
    board.controller.command({"set": {"brightness": 0.5}})
    board.run_whole((1.5, lambda: (lit.extend(board.circuit.light()), board.port.send(b"\x03"))))
    assert max(lit) == 0.5 and not any(board.circuit.light()) and board.controller.error is None


PROGRAM = """
import asyncio, time
from machine import Pin
from backlit_controller.app import Controller

def mark():
    Pin(15, Pin.OUT)(1)
    Pin(15)(0)

with Controller() as controller:
    for _ in range(15):
        controller.step()
        time.sleep_ms(100)
    mark()
mark()

async def main(end):
    controller = Controller()
    task = asyncio.create_task(controller.serve())
    for _ in range(4):
        await asyncio.sleep_ms(10)
        time.sleep_ms(400)
    print(controller.command({"set": {"brightness": 0.5}})["state"])
    await asyncio.sleep_ms(100)
    mark()
    end(controller, task)
    try:
        await task
    except BaseException as error:
        print(type(error).__name__)
    mark()

asyncio.run(main(lambda controller, task: task.cancel()))
asyncio.run(main(lambda controller, task: controller.close()))
asyncio.run(main(lambda controller, task: controller._loop.chores.append(lambda _: 1 / 0)))
"""


@pytest.mark.slow
@pytest.mark.parametrize("name", ["pico_lp5868t", "esp32_ape5035"])
def test_on_micropython_with_and_without_asyncio(name):
    config = load(board_file(name, controller={"brightness": 1}, inputs={"serial": True}))
    circuit, lights = wiring.wire(config), []
    circuit.watch(15, lambda level: level and lights.append(round(max(circuit.light()), 1)))
    Path("program.py").write_text(PROGRAM)
    Path("flash").mkdir()
    simulation.prepare_flash(Path("flash"), config, Path("program.py"))
    with open("printed", "w") as output:
        board = BoardProcess(
            circuit, real_micropython(), Path("flash"), mcu=config["mcu"], script="program.py",
            output=output, paced=False,
        )  # fmt: skip
        ended = board.ended.wait(30)
        board.close()
    words = Path("printed").read_text().split()
    assert ended and "zero" in board.error, (board.error, words)
    assert [word for word in words if word != "Ada"][:4] == [
        "idle",
        "CancelledError",
        "idle",
        "idle",
    ]
    assert "ZeroDivisionError" in words and circuit.violations == []
    assert [bool(light) for light in lights] == [True, False] * 4
