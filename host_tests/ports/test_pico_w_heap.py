"""Boards at the limit of their heap, on stock firmware and started by main.py."""

import pytest
import serial

from backlit_tools import boards, scenes
from backlit_tools.deploy import bundle
from backlit_tools.deploy.heap.estimate import estimate
from backlit_tools.link import control, senders
from backlit_tools.virtual import wiring
from bench import setups
from rigs.emulated import boot, needs_emulator, wait_until
from rigs.images import PICO_W_1_27
from rigs.support import board_file

pytestmark = needs_emulator
SECRETS = {"wifi.json": b'{"ssid": "backlit", "password": "emulated"}'}
# As on an ESP32.
RADIO_FIRST = """
from backlit_controller import app
make = app.Host
app.Host = lambda config: (host := make(config), host.start_radio())[0]
"""


@pytest.mark.parametrize("image", [PICO_W_1_27])
def test_a_long_chain_loses_ddp_and_keeps_the_console(image):
    config = setups.chain(70, True, 60, inputs={"serial": True, "ddp": {}})
    circuit = wiring.wire(config)
    files = bundle.files(config, "armv6m") | SECRETS
    with boot(circuit, files, library=False, image=image) as pico:
        wait_until(pico, lambda: "Ada" in pico.console or ">>>" in pico.console, 15)
        assert "Ada" in pico.console, pico.console
        with serial.Serial(pico.port) as port:
            port.write(senders.tpm2(bytes(setups.zones(config) - 1) + b"\xff"))
            status = control.ask(port, {}, timeout_s=300)
        assert (status["left_out"], status["received"]) == (["inputs.ddp"], 1)
        wait_until(pico, lambda: sum(map(bool, circuit.light())) == 1, 0.5)
    assert circuit.violations == []


def status_of(config, image, before=b""):
    files = bundle.files(config, "armv6m") | SECRETS
    files["main.py"] = before + files["main.py"]
    with boot(wiring.wire(config), files, library=False, image=image) as pico:
        wait_until(pico, lambda: "Ada" in pico.console or ">>>" in pico.console, 15)
        assert "Ada" in pico.console, pico.console
        with serial.Serial(pico.port) as port:
            return control.ask(port, {}, timeout_s=300)


@pytest.mark.parametrize("image", [PICO_W_1_27])
def test_the_bundled_esp32_board_runs_whole_in_that_much_heap(image):
    """No ESP32 can be emulated, so a Pico W with the same chips and inputs stands in."""
    esp32 = boards.load("esp32_ape5035")[1]
    panel = esp32["panel"] | {"dma": False}
    config = setups.checked(board_file("pico_ape5035", inputs=esp32["inputs"], panel=panel))
    larger_by = estimate(config).running_bytes - estimate(esp32).running_bytes  # its port's code
    free = estimate(esp32).free_bytes + larger_by
    squeeze = f"import gc\ngc.collect()\ntaken = bytearray(gc.mem_free() - {free})\n"
    status = status_of(config, image, (squeeze + RADIO_FIRST).encode())
    assert status["left_out"] == [] and status["inputs"]["ddp"]


@pytest.mark.parametrize("image", [PICO_W_1_27])
def test_a_display_that_check_just_lets_pass_opens_every_scene(image):
    """Three of the wall's chips, its lettering and night, and NTP. Other heap is taken away."""
    wall = boards.load("pico_lp5868t_wall")[1]
    lettering = [
        {key: value for key, value in entry.items() if key not in ("icon", "behind")}
        for entry in wall["scenes"]
        if "script" not in entry
    ]
    wall |= {"scenes": lettering, "night": wall["night"] | {"scene": 3}}
    del wall["icons"]
    wall["chips"], wall["panel"] = wall["chips"][:3], wall["panel"] | {"width": 18}
    config = scenes.prepare(setups.checked(wall | {"time": {"ntp": "127.0.0.1"}})).config
    assert estimate(config).warning() is None
    free = estimate(config).needed_bytes
    squeeze = f"import gc\ngc.collect()\ntaken = bytearray(max(0, gc.mem_free() - {free}))\n"
    status = status_of(config, image, squeeze.encode())
    assert (status["left_out"], status["scenes"]["failed"]) == ([], [])


@pytest.mark.ports
def test_the_most_gains_that_check_lets_pass_run_whole():
    chains = (setups.chain(n, True, gains=[0.91234] * 96 * n) for n in range(40, 20, -1))
    config = next(each for each in chains if not estimate(each).warning())
    assert status_of(config, None)["left_out"] == []
