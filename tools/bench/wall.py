"""An icon and a scrolling text over an effect, played by the controller on 32 x 32 RGB."""

from collections.abc import Iterator

from backlit_tools import paths, scenes
from backlit_tools.boards import Config
from bench import setups
from bench.drawing import PANEL
from bench.measuring import NEEDS_PINS, START
from bench.report import Row
from bench.rigs import Rig
from bench.witness import Witness

_WHAT = "An icon and scrolling text over fire, in the controller on 32 x 32 RGB"
_FPS = 60
_FRAMES = 40
_SKIPPED_MS = 1500


def board(twins: bool) -> Config:
    scene = {
        "text": "The parcel is at the door", "scale": 2, "fade_s": 0,
        "icon": str(paths.BOARDS / "wall/bell.gif"), "behind": {"effect": "fire"},
    }  # fmt: skip
    # A Pico's heap has no room for DMA's second frame beside all this.
    return setups.checked(setups.chain(32, twins, 120, dma=False, **PANEL) | {"scenes": [scene]})


def wall(rig: Rig) -> Iterator[Row]:
    if not rig.wired:
        yield Row(_WHAT, NEEDS_PINS)
        return
    prepared = scenes.prepare(board(rig.twins))
    with rig.open(prepared.config, prepared.files) as session:
        session.run(f"from bench import wall\n{START}")
        complaints = session.value("loop.status.left_out")
        if complaints:
            yield Row(_WHAT, "too little heap", complaints=complaints)
            return
        session.run("player = controller._host.running['scenes'][-1]")
        if session.witness:
            session.witness.begin()
        result = session.value(f"wall.play(loop, player, {_SKIPPED_MS}, {_FRAMES})")
        if session.witness:
            complaints += _complaints(session.witness)
        complaints += session.value("list(player.playlist.failures.values())")
        session.run("controller._stop()")
    fps, allocated = 1e6 * _FRAMES / result["took_us"], result["allocated"]
    yield Row(
        _WHAT, f"{fps:.1f} frames a second, {allocated} bytes allocated in {_FRAMES} frames",
        f"{_FPS} or more, and 0 bytes", fps >= _FPS and not allocated, complaints,
    )  # fmt: skip


def _complaints(witness: Witness) -> list[str]:
    """Each frame that was drawn has to have reached the LEDs. Fire makes them all differ."""
    with witness.lock:
        pictures = len({frame.light.tobytes() for frame in witness._frames})
        few = [f"the LEDs showed {pictures} pictures"] * (pictures < _FRAMES)
        return [*witness.circuit.violations, *few]
