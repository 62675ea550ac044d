"""What the benchmark's parts share: starting the controller, watching frames, and units."""

from collections.abc import Iterable
from typing import Any

from bench.report import Row
from bench.rigs import Rig, Session
from bench.witness import Testimony

NEEDS_PINS = "skipped: it drives pins"
START = (
    "from backlit_controller.app import Controller\n"
    "controller = Controller()\n"
    "loop = controller._start()\n"
    "board = loop.board"
)


def repeats_for(rig: Rig) -> int:
    """A PC packs a frame in a tick or two of its clock, so it has to pack many."""
    return 1 if rig.cpu_hz else 300


def target_on(rig: Rig, target: str) -> str | None:
    return target if rig.is_rp2040 else None


def cost(rig: Rig, us: float) -> str:
    return f"{us * rig.cpu_hz / 1e6:,.1f} cycles" if rig.cpu_hz else f"{1000 * us:,.2f} ns"


def cost_each(rig: Rig, us: float, unit: str) -> str:
    return f"{cost(rig, us)} a {unit}"


def watch(
    session: Session, call: str, frames: int, packets: Iterable[bytes] = ()
) -> tuple[Any, Testimony]:
    """A call's result, and what the twins, if there are any, saw of its frames."""
    if not session.witness:
        return session.value(call, packets), Testimony([])
    session.witness.begin()
    return session.value(call, packets), session.witness.testify(frames, repeats=bool(packets))


def stage_times(rig: Rig, session: Session) -> list[tuple[str, str]]:
    stages = session.value(f"common.profile(board, {rig.wired}, {2 * repeats_for(rig)})")
    return [(stage, f"{us:,.1f} us") for stage, us in stages]


def allocation_row(what: str, result: dict[str, Any], frames: object, complaints: list[str]) -> Row:
    figure = f"{result['allocated']} bytes allocated in {frames} frames"
    return Row(what, figure, "0", not result["allocated"], complaints)
