"""More than a Pico W's heap can hold, on its own firmware and started by main.py."""

import pytest
import serial

from backlit_tools.deploy import bundle
from backlit_tools.link import control, senders
from backlit_tools.virtual import wiring
from bench import setups
from rigs.emulated import boot, needs_emulator, wait_until
from rigs.images import PICO_W_1_27

pytestmark = needs_emulator


@pytest.mark.parametrize("image", [PICO_W_1_27])
def test_the_longest_chain_loses_ddp_and_keeps_the_console(image):
    config = setups.chain(126, True, 60, inputs={"serial": True, "ddp": {}})
    circuit = wiring.wire(config)
    secrets = {"wifi.json": b'{"ssid": "backlit", "password": "emulated"}'}
    files = bundle.files(config, "armv6m") | secrets
    with boot(circuit, files, library=False, image=image) as pico:
        wait_until(pico, lambda: "Ada" in pico.console or ">>>" in pico.console, 15)
        assert "Ada" in pico.console, pico.console
        with serial.Serial(pico.port) as port:
            port.write(senders.tpm2(bytes(setups.zones(config) - 1) + b"\xff"))
            status = control.ask(port, {}, timeout_s=300)
        assert (status["left_out"], status["received"]) == (["inputs.ddp"], 1)
        wait_until(pico, lambda: sum(map(bool, circuit.light())) == 1, 0.5)
    assert circuit.violations == []
