"""A chip that `en` has restarted stays dark until it has been set up, wherever its bus fails."""

import itertools
import time

import pytest

from rigs.benches import KINDS, Bench, config_of

pytestmark = pytest.mark.slow


def fail_after(twin, transfers):
    """The last write that gets through is not acknowledged. Returns the mend."""
    write, read, count = twin.i2c_write, twin.i2c_read, itertools.count()

    def failing_write(*arguments):
        turn = next(count)
        return turn <= transfers and write(*arguments) and turn < transfers

    twin.i2c_write = failing_write
    twin.i2c_read = lambda *arguments: read(*arguments) if next(count) < transfers else None
    return lambda: vars(twin).update(i2c_write=write, i2c_read=read)


def restarted(name):
    """As its supervisor leaves it, with a bright frame waiting."""
    bench = Bench(config_of(name))
    bench.chip.fill(65535)
    bench.chip.show()
    bench.chip.switch_off()
    bench.chip.switch_on()
    time.sleep_ms(200)
    bench.chip.off = False
    return bench


NAMES = ["ape5035", "lp_i2c_mode1", "lp_spi_mode3", "apw8739", "apw8739_pwm"]


@pytest.mark.parametrize("name", NAMES)
def test_no_frame_lights_it_before_it_is_restored(name):
    bench = restarted(name)
    bench.chip.show()
    assert not any(bench.light()) and bench.chip.restarted
    bench.chip.restore()
    bench.chip.show()
    assert all(bench.light()) and not bench.chip.restarted


@pytest.mark.parametrize("name", NAMES)
def test_a_restore_that_fails_leaves_it_dark_whatever_frames_follow(name):
    for after in itertools.count():
        bench = restarted(name)
        if "i2c" in KINDS[name].entry:
            mend = fail_after(bench.twin, after)
        else:
            bench.circuit.fail_transfer(after, 1000)
            mend = bench.circuit.forget_failures
        try:
            bench.chip.restore()
            break
        except OSError:
            mend()
        bench.circuit.violations.clear()  # of the transfer that was cut short
        assert not any(bench.light()), after
        bench.chip.show()
        assert not any(bench.light()), after
    assert after > 5
