"""The PIO programs on stock firmware, measured from the pin's edges."""

from itertools import pairwise

import pytest

from backlit_tools.virtual.circuit import Circuit
from rigs.emulated import boot, needs_emulator, record_edges
from rigs.monitor import Monitor

pytestmark = needs_emulator

OUT, LEADER, MARK = 22, 4, 5


class Bench:
    def __init__(self, pico, circuit, edges, marks):
        self.pico, self.circuit, self.edges, self.marks = pico, circuit, edges, marks
        self.exec, self.run_for = pico.exec, pico.run_for

    def play(self, rates_hz, delay_us=0, **when):
        """Returns the time from each edge to its one pulse."""
        with self.pico.lock:
            seconds = self.monitor.play(rates_hz, **when)
        self.run_for(seconds + (delay_us + 600) / 1e6)
        with self.pico.lock:
            return self.monitor.lags_us()

    def _times_us(self, level):
        with self.pico.lock:
            return [time_ns / 1000 for time_ns, edge in self.edges if edge == level]

    @property
    def rises(self):
        return self._times_us(1)

    @property
    def falls(self):
        return self._times_us(0)

    @property
    def periods(self):
        return [later - earlier for earlier, later in pairwise(self.rises)]

    @property
    def widths(self):
        return [fall - rise for rise, fall in zip(self.rises, self.falls, strict=False)]


@pytest.fixture(scope="module")
def booted():
    circuit = Circuit()
    edges, marks = record_edges(circuit, OUT), record_edges(circuit, MARK)
    with boot(circuit) as pico:
        pico.exec(
            "import gc, micropython, rp2, time; from machine import Pin\n"
            f"from backlit.vsync import VSync; mark = Pin({MARK}, Pin.OUT)"
        )
        bench = Bench(pico, circuit, edges, marks)
        with pico.lock:
            bench.monitor = Monitor(circuit, LEADER, OUT, high_us=10)
        yield bench


@pytest.fixture
def bench(booted):
    booted.edges.clear()
    booted.marks.clear()
    yield booted
    booted.exec("vsync.deinit()")
    with booted.pico.lock:
        booted.circuit.drive(LEADER, 0)


@pytest.mark.parametrize("hz", [24, 59.94, 165, 480, 913.7, 960])
def test_period_and_width(bench, hz):
    bench.exec(f"vsync = VSync({OUT}, {hz}, width_us=200)")
    bench.run_for(4.5 / hz)
    assert len(bench.periods) >= 4
    assert bench.periods == pytest.approx([1e6 / hz] * len(bench.periods), rel=1e-4)
    assert all(199.9 < width < 200.6 for width in bench.widths)


def test_rate_changes_and_deinit_make_no_runt(bench):
    rates = [960, 300, 900, 480, 700, 960]
    bench.exec(f"""
vsync = VSync({OUT}, 960)
for step, hz in enumerate({rates} * 2):
    time.sleep_ms(7)
    vsync.wait()
    time.sleep_us(int(1e6 / vsync.hz()) - 700 + 50 * step)
    vsync.hz(hz)
for step in range(8):
    vsync.wait()
    time.sleep_us(600 + 50 * step)
    vsync.deinit()
    mark(1)
    vsync = VSync({OUT}, 960)
""")
    assert all(width > 249.9 for width in bench.widths)
    count = sum(rise < bench.marks[0][0] / 1000 for rise in bench.rises) - 1
    assert count > 50
    assert all(width < 251 for width in bench.widths[:count])
    nearest = [min(rates, key=lambda hz: abs(1e6 / hz - p)) for p in bench.periods[:count]]
    assert set(nearest) == set(rates)
    assert bench.periods[:count] == pytest.approx([1e6 / hz for hz in nearest], rel=3e-3)
    bench.exec("mark(0)")


def test_garbage_collection_and_flash_writes_move_no_edge(bench):
    bench.exec(f"""
vsync = VSync({OUT}, 960)
for _ in range(2):
    gc.collect()
    with open("scratch", "wb") as file:
        file.write(bytes(5000))
""")
    assert len(bench.periods) > 20
    assert bench.periods == pytest.approx([1e6 / 960] * len(bench.periods), abs=0.2)


@pytest.mark.parametrize("options", ["hz=480", f"hz=480, follow={LEADER}", ""])
def test_wait_is_prompt_fresh_and_allocates_nothing(bench, options):
    with bench.pico.lock:
        bench.circuit.wave(LEADER, 2_000_000, 20_000)
    bench.exec(f"""
vsync = VSync({OUT}, {options})
def frames():
    micropython.heap_lock()
    for pause_us in range(0, 3000, 250):
        time.sleep_us(pause_us)
        vsync.pulse()
        vsync.wait()
        mark(1)
        mark(0)
    micropython.heap_unlock()
frames()
""")
    marks = [time_ns / 1000 for time_ns, level in bench.marks if level]
    lags = [mark - max(fall for fall in bench.falls if fall < mark) for mark in marks]
    assert len(lags) == 12
    assert max(lags) < 30  # emulated time, which a busy host does not stretch


def test_single_pulses(bench):
    bench.exec(f"vsync = VSync({OUT}, width_us=400); vsync.wait(); time.sleep_ms(5)")
    assert not bench.rises
    bench.exec("vsync.pulse(); mark(1); vsync.pulse(); vsync.pulse(); vsync.deinit(); mark(0)")
    assert bench.widths == pytest.approx([400] * 3, abs=0.2)
    assert bench.marks[0][0] / 1000 < bench.falls[0], "pulse() does not block"


@pytest.mark.parametrize(("stops_at", "delay_us"), [(0, 700), (1, 0)])
def test_follows_then_carries_on_then_follows_again(bench, stops_at, delay_us):
    bench.exec(f"vsync = VSync({OUT}, 480, follow={LEADER}, delay_us={delay_us})")
    for _ in range(2):
        with bench.pico.lock:
            start_us = bench.circuit.now_ns / 1000
            bench.circuit.wave(LEADER, 2_500_000, 1_500_000)
        bench.run_for(0.02)
        lags = [(rise - start_us) % 2500 for rise in bench.rises if rise > start_us + 5000]
        assert len(lags) >= 5
        assert lags == pytest.approx([max(delay_us, 6)] * len(lags), abs=2)
        with bench.pico.lock:
            bench.circuit.drive(LEADER, stops_at)
        bench.run_for(0.06)
        assert bench.periods[-5:] == pytest.approx([1e6 / 480] * 5, rel=1e-4)
    assert max(bench.periods) == pytest.approx(45_000, abs=50)
    assert all(249.9 < width < 251 for width in bench.widths)


@pytest.mark.parametrize(("hz", "delay_us"), [(165, 5700), (480, 0)])
def test_each_edge_gives_one_punctual_pulse_whatever_the_rates(bench, hz, delay_us):
    bench.exec(f"vsync = VSync({OUT}, {hz}, follow={LEADER}, delay_us={delay_us})")
    lags_us = bench.play([60, 82, hz, 40, hz, hz * 1.03, hz * 1.03, 23.976, hz], delay_us)[1:]
    assert lags_us == pytest.approx([max(delay_us, 6)] * 9, abs=2 + delay_us / 2000)
    assert all(249.9 < width < 250.1 for width in bench.widths)


def test_a_delay_longer_than_the_period_is_cut_short_and_keeps_the_rate(bench):
    bench.exec(f"vsync = VSync({OUT}, follow={LEADER}, delay_us=4000)")
    rates = [480, 480, 300, 249.8, 250, 250.1, 250.2, 240]  # also as the delay runs out
    lags_us = bench.play(rates, 4000)
    assert lags_us == pytest.approx([min(1e6 / hz, 4000) for hz in [*rates, 1]], abs=8)


@pytest.mark.parametrize("after_us", [1, 100, 260, 900, 1500, 2070])
def test_it_locks_at_the_first_edge_at_any_phase_of_its_own_pulses(bench, after_us):
    bench.exec(f"vsync = VSync({OUT}, 480, follow={LEADER}); vsync.wait()")
    with bench.pico.lock:
        since_us = bench.circuit.now_ns / 1000 - bench.monitor.pulses[-1]
        seconds = bench.monitor.play([480] * 3, 1e6 / 480 - since_us + after_us)
    bench.run_for(seconds + 0.003)
    first, *others = bench.monitor.lags_us()
    assert first < max(1041 - after_us, 0) + 10
    assert max(others) < 10 and min(bench.periods) > 1035


def test_no_pulse_is_made_during_a_hold_and_none_is_lost(bench):
    with bench.pico.lock:
        bench.circuit.wave(LEADER, 2_100_000, 10_000)
    bench.exec(f"""
vsync = VSync({OUT}, 480, follow={LEADER})
def frames(hold):
    micropython.heap_lock()
    for pause_us in range(0, 1200, 30):
        hold(700 // 8)
        mark(1)
        time.sleep_us(600)
        mark(0)
        time.sleep_us(pause_us)
    micropython.heap_unlock()
frames(vsync.source.hold)
""")
    with bench.pico.lock:
        marks = [time_ns / 1000 for time_ns, _ in bench.marks]
    held = list(zip(marks[::2], marks[1::2], strict=True))
    assert len(held) == 40
    assert not any(start - 250 < rise < end for rise in bench.rises for start, end in held)
    periods = bench.periods[2:]
    assert 2300 < max(periods) < 2900 and min(periods) > 1300
    assert sum(periods) == pytest.approx(2100 * len(periods), abs=1050)  # under half a pulse


def test_a_follower_changes_its_own_rate_and_tells_of_edges(bench):
    bench.exec(f"""
vsync = VSync({OUT}, 960, follow={LEADER})
for hz in (300, 700, 480, 900, 600, 500):
    vsync.hz(hz)
time.sleep_ms(16)
""")
    assert bench.periods[-2:] == pytest.approx([2000] * 2, rel=1e-4)
    assert all(249 < width < 251 for width in bench.widths)
    ask = "print(vsync.source.has_seen_edge())"
    assert bench.exec(ask) == "False\n"
    bench.play([], 2000)
    assert bench.exec(f"{ask}; {ask}") == "True\nFalse\n"


def test_lives_beside_other_pio_users(bench):
    bench.exec(f"""
@rp2.asm_pio(set_init=rp2.PIO.OUT_LOW)
def hog():
    for level in range(30):
        set(pins, level & 1)[15]
others = [rp2.StateMachine(number, hog, 100_000, set_base=mark) for number in (7, 4)]
others[0].active(1)
vsync = VSync({OUT}, 480)
second = VSync(21, 960)
try:
    VSync(20, follow={LEADER})
except OSError as error:
    refusal = error
second.deinit()
time.sleep_ms(10)
vsync.deinit()
""")
    assert "free PIO state machine" in bench.exec("print(refusal)")
    assert bench.periods == pytest.approx([1e6 / 480] * len(bench.periods), rel=1e-3)
    assert len(bench.periods) >= 4
    bench.run_for(0.005)
    bench.exec("others[0].active(0); rp2.PIO(1).remove_program(hog); mark.init(Pin.OUT, value=0)")
    gaps = [later[0] - earlier[0] for earlier, later in pairwise(bench.marks[:-1])]
    assert gaps == pytest.approx([160_000] * len(gaps), abs=1000)
    assert bench.marks[-2][0] / 1000 > bench.falls[-1] + 4000


def test_it_keeps_from_the_radio_no_machine_of_a_block_without_room(bench):
    printed = bench.exec(f"""
from backlit.ports import _rp2_pio
@rp2.asm_pio()
def hog():
    for _ in range(25):
        nop()
named = []
class Spy:
    PIO = rp2.PIO
    def StateMachine(number):
        named.append(number)
        return rp2.StateMachine(number)
rp2.PIO(1).add_program(hog)
_rp2_pio.rp2 = Spy
VSync({OUT}, 960).deinit()
_rp2_pio.rp2 = rp2
rp2.PIO(1).remove_program(hog)
print(named)
""")
    assert printed == "[3]\n"


@pytest.mark.ports
def test_a_hundred_rounds(bench):
    bench.exec(f"""
for count in range(100):
    vsync = VSync({OUT}, 960 if count % 3 else None, width_us=50, follow=(None, None, 4)[count % 3])
    vsync.pulse()
    vsync.deinit()
""")
    assert len(bench.widths) >= 100
    assert min(bench.widths) > 49.9
    idle = "print([rp2.StateMachine(n).active() for n in range(8)] == [False] * 8)"
    assert bench.exec(idle) == "True\n"
