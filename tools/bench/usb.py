"""The second USB port: frames at the panel's full rate, and what each byte costs."""

from collections.abc import Iterator

from backlit_tools.boards import Config
from bench import monitor, setups
from bench.measuring import cost_each
from bench.report import Row
from bench.rigs import Rig, Session

_HZ = 480
_BYTE_CYCLES = 80
_COSTED_FRAMES = 3
_COSTED_HZ = 60  # leaves time for the slowest format, so that each frame is costed alone
_FASTEST = "TPM2, grey"


def usb(rig: Rig) -> Iterator[Row]:
    what = "1,536 grey zones by the second USB port, at 480 Hz with nothing else on"
    if not rig.twins:
        yield Row(what, "skipped: it needs the emulator's USB host")
        return
    config = setups.chain(16, True, vsync_hz=_HZ) | {"inputs": {"serial": False, "usb": True}}
    with monitor.running(rig, config) as run:
        yield run.row(what, 200, [start / 5 for start in range(5)])
        yield run.allocation_row()
        run.session.run("from bench import usb")
        for name in setups.packets(b"\0"):
            yield _cost(rig, run.session, config, name)


def _packets(config: Config, name: str, frames: range) -> list[bytes]:
    each = [setups.packets(setups.picture(config, n))[name] for n in range(setups.PICTURES)]
    return [each[frame % setups.PICTURES] for frame in frames]


def _cost(rig: Rig, session: Session, config: Config, name: str) -> Row:
    packets = _packets(config, name, range(1 + _COSTED_FRAMES))
    call = f"usb.us_per_frame(loop, {_COSTED_FRAMES})"
    us = session.value(call, session.stream(packets, _COSTED_HZ)) / len(packets[0])
    target = f"{_BYTE_CYCLES} or fewer" if name == _FASTEST else None
    reached = us * (rig.cpu_hz or 0) / 1e6 <= _BYTE_CYCLES
    return Row(
        f"{name} on the second port, before packing", cost_each(rig, us, "byte"), target, reached
    )
