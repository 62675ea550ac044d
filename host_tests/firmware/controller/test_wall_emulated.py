"""Displays on the emulated Pico, with its stack and heap as they really are."""

import json
from pathlib import Path

import pytest
import serial
from test_stack_emulated import LEAST_FREE_BYTES, Stack, ask

from backlit_tools import boards, scenes
from backlit_tools.deploy import bundle, scripts
from backlit_tools.virtual import wiring
from bench.network.browser import curl
from bench.network.displays import wall
from bench.network.tasks import until
from rigs.controller import flash_fixture  # noqa: F401
from rigs.emulated import boot, needs_emulator, wait_until
from rigs.images import PICO_W_1_27
from rigs.scenes import save

pytestmark = [*needs_emulator, pytest.mark.ports]


def test_it_plays_every_scene_and_a_notice():
    made = scenes.prepare(boards.load("pico_lp5868t_wall")[1])
    files = bundle.files(made.config, "armv6m") | scripts.compiled(made.files, "armv6m")
    circuit, pictures = wiring.wire(made.config), set()
    requests = [{"set": {"scene": n}, "values": {"outside": 21.5, "tank": 70}} for n in range(5)]
    requests.append({"notify": {"text": "Привет", "icon": "bell"}})
    with boot(circuit, files, library=False) as pico:
        stack = Stack(pico)
        wait_until(pico, lambda: any(circuit.light()), 20)
        stack.end_of("the start")
        for request in requests:
            assert "error" not in ask(pico, request)
            pico.run_for(0.15)
            with pico.lock:
                pictures.add(tuple(level > 0 for level in circuit.light()))
        status = ask(pico, {})
        stack.end_of("the scenes")
    print(stack.free, status["free_heap"])
    assert (status["left_out"], status["scenes"]["failed"], circuit.violations) == ([], [], [])
    assert status["scenes"]["notice"] == "Привет" and len(pictures) >= 4
    assert min(stack.free.values()) >= LEAST_FREE_BYTES and status["free_heap"] > 15_000


def files_of(scene_list):
    made = scenes.prepare(boards.load(save(scene_list))[1])
    return made.config, bundle.files(made.config, "armv6m") | scripts.compiled(made.files, "armv6m")


def test_a_board_with_only_effects_has_room_to_load_its_letters_at_a_notice():
    config, files = files_of([{"effect": "fire"}])
    circuit = wiring.wire(config)
    with boot(circuit, files, library=False) as pico:
        stack = Stack(pico)
        wait_until(pico, lambda: any(circuit.light()), 20)
        before = ask(pico, {})["free_heap"]
        stack.end_of("the start")
        ask(pico, {"notify": "Hi"})
        pico.run_for(0.05)
        status = ask(pico, {})
        stack.end_of("the notice")
    print(stack.free, before, status["free_heap"])
    assert (status["scenes"]["notice"], status["scenes"]["failed"]) == ("Hi", [])
    assert stack.free["the notice"] >= LEAST_FREE_BYTES


HANGING = """
import time
from backlit_controller import dead_man
def deeper(n):
    while not n:
        pass
    deeper(n - 1)
def draw(panel, ms, values):
    panel.fill(255)
    if values:
        watcher = [part for part in __import__("__main__").controller._host.parts
                   if isinstance(part, dead_man.DeadMan)][0]
        watcher.left_ms = time.ticks_add(watcher.left_ms, -10_000)
        deeper(2)
"""


def test_a_script_that_hangs_is_darkened_and_ctrl_c_lets_a_deploy_in():
    Path("mine.py").write_text(HANGING)
    config, files = files_of([{"script": "mine.py", "fade_s": 0}])
    circuit = wiring.wire(config)
    with boot(circuit, files, library=False) as pico:
        wait_until(pico, lambda: any(circuit.light()), 20)
        ask(pico, {"values": {"hang": 1}})
        wait_until(pico, lambda: not any(circuit.light()), 1.2)
        with serial.Serial(pico.port, timeout=120) as port:
            port.write(b"\x03")
            assert port.read_until(b">>> ").endswith(b">>> ")
        assert not any(circuit.light())


@pytest.mark.parametrize("image", [PICO_W_1_27])
def test_commands_by_http_and_mqtt_leave_room_on_the_stack(image):
    from bench.network.pico_w import PicoW

    commands = {
        "notify": {"text": "Привет", "icon": "bell", "color": "red", "seconds": 0.1},
        "values": {"tank": 70},
        "set": {"scene": "Tank", "text": "Hello", "night": False},
    }
    with PicoW(wall("web", "mqtt", mcu="rp2350"), image) as board:
        stack = Stack(board.pico)
        board.await_start()
        assert board.run(until(board.network, board.is_online, 5))
        stack.end_of("the start")
        for key, value in commands.items():
            assert board.run(board.publish("command", json.dumps({key: value}))) == {}
        assert board.run(board.publish("command", "{}"))["scenes"]["failed"] == []
        stack.end_of("MQTT")
        for key, value in commands.items():
            assert board.run(curl(board.network, {key: value})).code == 200
        stack.end_of("HTTP")
    print(stack.free)
    assert min(stack.free.values()) >= LEAST_FREE_BYTES
