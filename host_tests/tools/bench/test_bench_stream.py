"""The monitor's rows can fail, and the frame path is right as machine code."""

import dataclasses

import pytest

from backlit_tools.virtual.wiring import wire
from bench import monitor, rigs, setups
from bench.stream import Pulse, Stream
from rigs import emulated

CONFIG = setups.monitor(1, 3)


def judged(numbers, spoil=lambda pulse: pulse):
    stream = Stream(wire(CONFIG), CONFIG, None)
    stream.begin(0)
    half_ma = CONFIG["panel"]["max_ma"] / 2
    pulses = [Pulse(stream._wanted[n] / 2, half_ma, half_ma, [0.5]) for n in numbers]
    stream.pulses += [*pulses[:-1], spoil(pulses[-1])]
    return dataclasses.astuple(stream.judge(len(numbers) - 1))


def test_repeated_and_lost_frames_are_counted():
    assert judged([5, 6, 0, 1]) == (3, 0, [])
    assert judged([0, 0, 2, 3]) == (2, 1, [])


def one_zone_off(pulse):
    pulse.light[100] += 0.002
    return pulse


@pytest.mark.parametrize(
    ("spoil", "complaint"),
    [
        (one_zone_off, "the wrong light at 1 pulses"),
        (lambda pulse: dataclasses.replace(pulse, drawn_ma=1001), "the wrong current at 1 pulses"),
        (lambda pulse: dataclasses.replace(pulse, asked=[0.4]), "the wrong current at 1 pulses"),
        (lambda pulse: dataclasses.replace(pulse, asked=[0.9]), "the wrong current at 1 pulses"),
    ],
)
def test_wrong_light_is_a_complaint(spoil, complaint):
    assert judged([0, 1, 2], spoil)[2] == [complaint]


class TestEmulated:
    pytestmark = emulated.needs_emulator

    def test_a_small_monitor_lights_every_frame_at_480_hz_and_allocates_nothing(self):
        with monitor.running(rigs.Emulator(), CONFIG) as run:
            assert dataclasses.astuple(run.light(40, [0.3])) == (40, 0, [])
            assert run.allocated == 0
