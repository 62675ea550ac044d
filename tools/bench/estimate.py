"""Holds `backlit check`'s estimate of the heap to the measure, and overfills a Pico W's."""

from collections.abc import Iterator

from backlit_tools import boards
from backlit_tools.boards import Config
from backlit_tools.deploy.heap import estimate as estimator
from backlit_tools.link import senders
from bench import heap_boards, setups
from bench.measuring import START
from bench.report import Row
from bench.rigs import Rig, Session

_MOST_ERROR = 0.1
_ALLOCATED = "(gc.collect(), gc.mem_alloc())[1]"
_NEEDS_TWINS = "skipped: it needs the emulator"
_TAKE_A_FRAME = """
def take_a_frame(loop):
    micropython.kbd_intr(-1)
    start_ms = time.ticks_ms()
    sys.stdout.buffer.write(b"\\x06")
    while not loop.status.shown and time.ticks_diff(time.ticks_ms(), start_ms) < 1000:
        loop.step()
"""


def estimate(rig: Rig) -> Iterator[Row]:
    if not rig.twins:
        yield Row("Heap estimates", _NEEDS_TWINS)
        return
    for name, config in heap_boards.kinds().items():
        yield estimate_row(rig, name, config)


def estimate_row(rig: Rig, name: str, config: Config) -> Row:
    with rig.open(config) as session:
        used = _measure(session, config)
        problem = session.value("controller.status()['problem']")
        session.run("controller._stop()")
    estimated = estimator.estimate(config).running_bytes
    error = estimated / used - 1
    return Row(
        f"Heap estimate, {name}",
        f"{estimated / 1000:.1f} kB for {used / 1000:.1f} measured, {100 * error:+.1f} %",
        f"within {100 * _MOST_ERROR:.0f} %", abs(error) <= _MOST_ERROR, [problem] * bool(problem),
    )  # fmt: skip


def _measure(session: Session, config: Config) -> int:
    """With the largest scene open, if it has any."""
    session.run("import gc\nfrom bench import radio")
    before = session.value(_ALLOCATED)
    session.run(START)
    most = session.value(_ALLOCATED)
    for index in range(len(config.get("scenes", ()))):
        session.run(f"scene = None\nscene = loop.inputs.sources[-1]._stage._open({index})")
        most = max(most, session.value(_ALLOCATED))
    return most - before


def crowded(rig: Rig) -> Iterator[Row]:
    what = "6,720 zones and DDP in a Pico W's heap"
    if not rig.twins:
        yield Row(what, _NEEDS_TWINS)
        return
    config = setups.chain(70, True, 60, inputs={"serial": True, "ddp": {}})
    free = 1000 * boards.mcu(config).heap_kb[1]
    with rig.open(config) as session:
        session.run("import gc, micropython, sys, time\nfrom bench import radio\ngc.collect()")
        session.run(_TAKE_A_FRAME)  # now, since a full heap has no room for new names
        session.run(f"taken = bytearray(gc.mem_free() - {free})\n{START}")
        session.run("take_a_frame(loop)", [senders.tpm2(setups.picture(config, 0))])
        status = session.value("controller.status()")
        session.run("controller._stop()")
    is_warned_of = bool(estimator.estimate(config).warning())
    yield Row(
        what,
        f"left out: {', '.join(status['left_out']) or 'nothing'}; {status['shown']} frame shown "
        f"from the console; {status['free_heap'] / 1000:.1f} kB free",
        "only DDP left out, as `check` warns, and the frame shown",
        status["left_out"] == ["inputs.ddp"] and status["shown"] == 1 and is_warned_of,
    )
