"""A function with many variables borrows the heap, and the search for room can cost a frame."""

from rigs.support import run_on_micropython

ROUNDS = """
import micropython
from backlit_controller.features.adjust import _Adjust
from backlit_controller.light import Light
from backlit_controller.settings import Settings

class Stub:
    noise = 10
    def dim(self, brightness, derating): pass
    def read(self, now_ms): return now_ms * 20

stub = stub.packer = Stub()
stub.light = light = Light(stub, Settings("none.json", {"brightness": 1, "hold_s": 10}))
line = _Adjust(stub, stub, False, 0)

def rounds():
    light.on_frame(0)
    before = micropython.mem_total()
    for now_ms in range(0, 400, 20):
        light.step(now_ms, 256 - now_ms // 20)
        line.tend(now_ms)
    print(micropython.mem_total() - before)
rounds()
"""


def test_the_ramp_and_a_dimming_line_never_touch_the_heap():
    assert run_on_micropython(ROUNDS).split() == ["0"]


def test_noting_a_lost_frame_never_touches_the_heap():
    """Or each loss could cause the next."""
    source = """
import micropython
from backlit_controller import status

class Clock:  # the simulator's own would use the heap
    def ticks_ms(self): return 0

status.time = Clock()

def losses(status):
    status.overtaken("zones")
    before = micropython.mem_total()
    status.overtaken("zones")
    print(micropython.mem_total() - before, status.not_shown["overtaken"][0])
losses(status.Status())
"""
    assert run_on_micropython(source).split() == ["0", "2"]
