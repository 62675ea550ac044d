"""MicroPython's `time` functions on CPython."""

from time import sleep_ms, ticks_add, ticks_diff, ticks_ms

from backlit_tools.compat import clock
from backlit_tools.virtual import host


def test_a_function_imported_early_follows_the_clock_in_use(circuit):
    clock.use(clock.WallClock())
    try:
        start = ticks_ms()
        sleep_ms(5)
        assert ticks_diff(ticks_ms(), start) >= 5 and circuit.now_ns == 0
        assert ticks_diff(0, ticks_add(0, -1)) == 1
    finally:
        host.use_virtual_time()
    sleep_ms(5)
    assert circuit.now_ns == 5_000_000
