"""The controller on stock Pico firmware: `sim --emulate`, `status`, `set` and the flash."""

import json
from types import SimpleNamespace

import pytest
import serial

from backlit_tools.deploy import bundle
from backlit_tools.link import senders
from backlit_tools.virtual import wiring
from rigs.benches import config_of
from rigs.emulated import boot, mpremote, needs_emulator, wait_until
from rigs.images import EVERY_RP2040
from rigs.support import Sim, backlit

pytestmark = needs_emulator


def test_sim_offers_a_port_for_frames_and_for_mpremote():
    with Sim(config_of("ap4201"), "--emulate") as sim:
        with serial.Serial(sim.listening["serial"]) as port:
            port.write(senders.tpm2(b"\0\xff" + bytes(52)))
        assert sim.status()["received"] == 1
        pico = SimpleNamespace(port=sim.listening["serial"])
        assert "rp2" in mpremote(pico, "eval", "__import__('sys').platform")
        end = sim.stop()
    assert end["runtime"] == "rp2040" and end["violations"] == [] and not any(end["light"])


@pytest.mark.parametrize("image", EVERY_RP2040)
@pytest.mark.ports
def test_a_brightness_that_was_set_comes_back_after_a_reset(image):
    config = config_of("apw8739")
    circuit = wiring.wire(config)
    with boot(circuit, bundle.files(config, "armv6m"), library=False, image=image) as pico:
        wait_until(pico, lambda: "Ada" in pico.console, 10)
        result = backlit("set", "brightness=0.2", "--port", pico.port, "--json")
        assert result.returncode == 0, result.stderr
        assert json.loads(result.stdout)["state"] == "idle"
        mpremote(pico, "reset")  # stopping saves at once
        wait_until(pico, lambda: pico.console.count("Ada") == 2 and any(circuit.light()), 10)
        result = backlit("status", "--port", pico.port, "--json")
        assert json.loads(result.stdout)["settings"]["brightness"] == pytest.approx(0.2)
    assert circuit.violations == []


@pytest.mark.ports
def test_a_broken_board_file_leaves_the_repl_and_status_tells_why():
    config = config_of("apw8739")
    files = bundle.files(config, "armv6m") | {"board.json": b'{\n"format": 1,\n"mcu": pico}'}
    with boot(files=files, library=False) as pico:
        wait_until(pico, lambda: ">>>" in pico.console, 10)
        result = backlit("status", "--port", pico.port)
        assert result.returncode == 1 and "board.json is not plain JSON" in result.stderr
        assert mpremote(pico, "eval", "6 * 7").strip() == "42"
