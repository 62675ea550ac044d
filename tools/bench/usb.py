"""The second USB port: frames at the panel's full rate, and what each byte costs."""

from collections.abc import Iterator

from backlit_tools.boards import Config
from bench import setups
from bench.measuring import START, allocation_row, cost_each, watch
from bench.report import Row
from bench.rigs import Rig, Session

_HZ = 480
_BYTE_CYCLES = 80
_WARM_UP, _FRAMES = 28, 100  # two rounds of chores come first
_COSTED_FRAMES = 3
_COSTED_HZ = 60  # leaves time for the slowest format, so that each frame is costed alone
_FASTEST = "TPM2, grey"


def usb(rig: Rig) -> Iterator[Row]:
    what = "1,536 grey zones by TPM2 on the second USB port"
    if not rig.twins:
        yield Row(what, "skipped: it needs the emulator's USB host")
        return
    config = setups.chain(16, True, vsync_hz=_HZ) | {"inputs": {"serial": False, "usb": True}}
    with rig.open(config) as session:
        # What is printed while the board is off the bus is lost, so wait until it is back.
        session.run(f"from bench import usb\n{START}\nimport time; time.sleep_ms(100)")
        yield from _to_light(session, config, what)
        for name in setups.packets(b"\0"):
            yield _cost(rig, session, config, name)
        session.run("controller._stop()")


def _packets(config: Config, name: str, frames: range) -> list[bytes]:
    each = [setups.packets(setups.picture(config, n))[name] for n in range(setups.PICTURES)]
    return [each[frame % setups.PICTURES] for frame in frames]


def _to_light(session: Session, config: Config, what: str) -> Iterator[Row]:
    first_use = session.stream(_packets(config, _FASTEST, range(_WARM_UP)), _HZ)  # may allocate
    session.value(f"usb.to_light(loop, 0, {_WARM_UP})", first_use)
    stream = session.stream(_packets(config, _FASTEST, range(-_WARM_UP, _FRAMES)), _HZ)
    result, seen = watch(session, f"usb.to_light(loop, {_WARM_UP}, {_FRAMES})", _FRAMES, stream)
    if not seen.reads:
        seen.complaints.append("supervision read nothing")
    hz = _HZ * (_FRAMES - result["dropped"]) / (_FRAMES + seen.missed)
    figure = (
        f"{hz:.0f} frames a second: {result['dropped']} dropped, {seen.missed} late and "
        f"{seen.torn} torn in {_FRAMES}, with {seen.reads} status reads"
    )
    yield Row(f"{what}, to light", figure, f"{_HZ}", hz >= _HZ, seen.complaints)
    yield allocation_row("From the second USB port to light", result, _FRAMES, [])


def _cost(rig: Rig, session: Session, config: Config, name: str) -> Row:
    packets = _packets(config, name, range(1 + _COSTED_FRAMES))
    call = f"usb.us_per_frame(loop, {_COSTED_FRAMES})"
    us = session.value(call, session.stream(packets, _COSTED_HZ)) / len(packets[0])
    target = f"{_BYTE_CYCLES} or fewer" if name == _FASTEST else None
    reached = us * (rig.cpu_hz or 0) / 1e6 <= _BYTE_CYCLES
    return Row(
        f"{name} on the second port, before packing", cost_each(rig, us, "byte"), target, reached
    )
