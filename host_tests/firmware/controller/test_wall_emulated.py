"""The bundled wall display on the emulated Pico, with its stack and heap as they really are."""

import pytest
from test_stack_emulated import LEAST_FREE_BYTES, Stack, ask

from backlit_tools import boards, scenes
from backlit_tools.deploy import bundle, scripts
from backlit_tools.virtual import wiring
from rigs.emulated import boot, needs_emulator, wait_until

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
