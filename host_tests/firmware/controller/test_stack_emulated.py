"""A Pico's stack keeps room for hard interrupts, since one that overflows it is removed.

`pytest -rP` prints what each phase left free.
"""

from concurrent.futures import ThreadPoolExecutor

import pytest
import serial

from backlit.effects import NAMES
from backlit_tools import boards
from backlit_tools.deploy import bundle
from backlit_tools.link import control
from backlit_tools.virtual import wiring
from rigs.benches import load
from rigs.emulated import boot, needs_emulator, record_edges, wait_until
from rigs.strobe import monitor
from rigs.support import board_file

pytestmark = needs_emulator

# MicroPython refuses a call within 256 bytes of the end of the RP2040's two scratch banks.
BOTTOM, TOP = 0x20040000 + 256, 0x20042000
LEAST_FREE_BYTES = 1500
ENABLE = 10


class Stack:
    """Finds how deep it has been from the zeros that are left."""

    def __init__(self, pico):
        self._pico, self.free = pico, {}

    def end_of(self, phase):
        mcu = self._pico._mcu
        with self._pico.lock:
            deepest = next(at for at in range(BOTTOM, TOP, 4) if mcu.read_uint32(at))
            for at in range(deepest, mcu.core.sp - 64, 4):
                mcu.write_uint32(at, 0)
        self.free[phase] = deepest - BOTTOM


def ask(pico, request):
    with serial.Serial(pico.port) as port:
        return control.ask(port, request, timeout_s=300)


def zones():
    return boards.load("pico_ape5035_zones")[1]


def scenes():
    board = board_file("pico_lp5868t_scenes", controller={"enable": {"pin": ENABLE}})
    effects = [{"effect": name, "palette": ["red", "blue"]} for name in NAMES]
    return load(board | {"scenes": [{"text": "Hi"}, *effects, {"clock": "%H:%M"}]})


@pytest.mark.parametrize("make", [zones, pytest.param(scenes, marks=pytest.mark.ports)])
def test_every_phase_leaves_room(make):
    config = make()
    circuit = wiring.wire(config)
    twin = circuit.twins[0]
    circuit.drive(ENABLE, 1)
    if circuit.video:
        circuit.video.show_ramp()

    def until_lit(lit=True):
        wait_until(pico, lambda: any(circuit.light()) == lit, 10)

    with boot(circuit, bundle.files(config, "armv6m"), library=False) as pico:
        stack = Stack(pico)
        until_lit()
        stack.end_of("the start")
        pico.run_for(0.1)
        stack.end_of("frames")

        with pico.lock:
            twin.set_led(3, "open")
        ask(pico, {"set": {"brightness": 0.02}})
        for scene in range(len(config.get("scenes", ()))):
            ask(pico, {"set": {"scene": scene}})
            pico.run_for(0.05)
        ask(pico, {"clear_faults": True})
        stack.end_of("commands")

        with pico.lock:
            for powered in (False, True):
                for device in range(twin.devices):
                    twin.set_power(device, powered)
        until_lit()
        stack.end_of("a restore")

        with ThreadPoolExecutor() as pool:
            answer = pool.submit(ask, pico, {})
            pico.run_for(0.015)  # into the garbage collection
            with pico.lock:
                edges, fell_ns = record_edges(circuit, config["chips"][0]["en"]), circuit.now_ns
                circuit.drive(ENABLE, 0)
            assert answer.result()["enabled"] is False
        print("EN fell after", edges[0][0] - fell_ns, "ns")
        assert edges[0][0] - fell_ns < 100_000 and not any(circuit.light())
        with pico.lock:
            circuit.drive(ENABLE, 1)
        until_lit()
        stack.end_of("enable")
        assert ask(pico, {})["restores"] == 1
    print(stack.free)
    assert min(stack.free.values()) >= LEAST_FREE_BYTES, stack.free


@pytest.mark.ports
def test_a_strobe_that_a_command_starts_leaves_room():
    config = load(monitor() | {"controller": {"brightness": 1}})
    circuit = wiring.wire(config)
    with boot(circuit, bundle.files(config, "armv6m"), library=False) as pico:
        stack = Stack(pico)
        wait_until(pico, lambda: any(circuit.light()), 10)
        stack.end_of("the start")
        assert ask(pico, {"set": {"strobe": 0.9}})["strobe"]["state"] == "on"
        wait_until(pico, lambda: circuit.twins[1].chain[1].mprt_share() < 0.901)
        stack.end_of("the strobe")
    print(stack.free)
    assert stack.free["the strobe"] >= LEAST_FREE_BYTES and not circuit.violations


SERVED = """
import asyncio, gc, time
from backlit_controller.app import Controller
controller = Controller()
async def main():
    asyncio.create_task(controller.serve())
    for scene in (0, 1):
        await asyncio.sleep_ms(0)
        status = controller.command({"set": {"scene": scene}, "values": {"t": 21.5}})
        await asyncio.sleep_ms(80)
    print(controller.command({"notify": "Hi"})["scenes"]["failed"], status["left_out"])
    await asyncio.sleep_ms(80)
asyncio.run(main())
"""
STEPPED = """
def steps():
    controller.step()
    before = gc.mem_alloc()
    for _ in range(12):
        controller.step()
    return gc.mem_alloc() - before
print(steps())
"""
ABANDONED = """
controller._guard._dead_man.left_ms = time.ticks_add(time.ticks_ms(), -10_000)
time.sleep_ms(1100)
"""


@pytest.mark.ports
def test_a_program_that_serves_it_has_room_too_and_may_abandon_it():
    listed = [{"effect": "fire"}, {"template": "{t}"}]
    config = load(board_file("pico_lp5868t", scenes=listed))
    circuit, files = wiring.wire(config), bundle.files(config, "armv6m")
    del files["main.py"]
    with boot(circuit, files, library=False) as pico:
        stack = Stack(pico)
        assert pico.exec(SERVED).split("\n")[-2] == "[] []"
        stack.end_of("serving")
        assert pico.exec(STEPPED) == "0\n" and any(circuit.light())
        pico.exec(ABANDONED)
        assert not any(circuit.light())
    print(stack.free)
    assert stack.free["serving"] >= LEAST_FREE_BYTES
