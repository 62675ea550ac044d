"""The bundled monitor's strobe, with a Pico's real heap and timing."""

import pytest
import serial

from backlit_tools import boards
from backlit_tools.deploy import bundle
from backlit_tools.link import control
from backlit_tools.virtual import wiring
from rigs.emulated import boot, needs_emulator, wait_until

pytestmark = [*needs_emulator, pytest.mark.ports]


def test_the_bundled_monitor_has_the_heap_to_start_a_strobe_and_answer():
    config = boards.load("pico_ape5035_monitor")[1]
    circuit = wiring.wire(config)
    circuit.video.hz = 60  # which needs the same heap, and far less of the emulator
    circuit.video.show_ramp()

    def ask(request):
        with serial.Serial(pico.port) as port:
            return control.ask(port, request, timeout_s=900)

    with boot(circuit, bundle.files(config, "armv6m"), library=False) as pico:
        wait_until(pico, lambda: any(circuit.light()), 10)
        answer = ask({"set": {"strobe": 0.97}})
        assert "error" not in answer
        wait_until(pico, lambda: circuit.twins[1].chain[5].mprt_share() < 1, 2)
        status = [ask({}) for _ in range(3)][-1]
    print("free heap:", status["free_heap"])
    assert (status["strobe"]["state"], status["problem"], status["left_out"]) == ("on", None, [])
    assert status["free_heap"] > 6144 and status["restores"] == 0 and not circuit.violations


TIME_PIECES = """
import gc
from time import ticks_diff, ticks_us
from machine import SPI, Pin
from backlit.chips.ape5035 import APE5035
from backlit.chips.ape503x import mprt
from backlit.vsync import VSync
spi = SPI(0, 24_000_000, sck=Pin(18), mosi=Pin(19), miso=Pin(16))
chip = APE5035(
    spi, Pin(17), current_ma=12, devices=6, en=Pin(20), vsync=VSync(22, 480), peak_current=True
)
chain = mprt.Mprt(chip, [band / 5 for band in range(6)])
chain.aim(mprt.shape_of(0.94, 0.02, 0.02), 1)
def time_pieces():
    while not chain.is_at_rest(True):
        start_us = ticks_us()
        chain.step(True, 0)
        print(ticks_diff(ticks_us(), start_us))
gc.collect()
used = [bytearray(1) for _ in range(3000)]  # as in a controller, where a search for room is slow
used[0] = None
gc.collect()
time_pieces()
"""


def test_each_piece_of_a_change_fits_between_two_frames_at_480_hz():
    circuit = wiring.wire(boards.load("pico_ape5035_monitor")[1])
    with boot(circuit) as pico:
        printed = pico.exec(TIME_PIECES)
    assert circuit.twins[0].chain[5].mprt_share() == pytest.approx(0.94, abs=0.001)
    *usual_us, switching_on_us = sorted(map(int, printed.split()))
    assert max(usual_us) < 500 and switching_on_us < 650
