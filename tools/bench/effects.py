"""Every effect, drawn and shown on 32 x 32 RGB."""

from collections.abc import Iterable, Iterator
from types import SimpleNamespace

from backlit_tools import compat
from backlit_tools.deploy import bundle, modules, packages
from bench import setups
from bench.drawing import PANEL
from bench.measuring import NEEDS_PINS, watch
from bench.report import Row
from bench.rigs import Rig, Session

_FPS = 120
_WARM_UP_MS = [0, 239]
_TIMES_MS = [247, 256, 264, 272]  # life breeds and sows at 256, and comet takes two steps


def film(name: str, width: int, height: int, times_ms: Iterable[int]) -> list[bytes]:
    """An effect's pictures in colour, as CPython draws them."""
    compat.install()
    from backlit.effects import Effect

    pixels = bytearray(3 * width * height)
    effect = Effect(SimpleNamespace(width=width, height=height, color="RGB", buffer=pixels), name)
    pictures = []
    for ms in times_ms:
        effect.draw(ms)
        pictures.append(bytes(pixels))
    return pictures


def effects(rig: Rig) -> Iterator[Row]:
    if not rig.wired:
        yield Row("Effects on 32 x 32 RGB", NEEDS_PINS)
        return
    compiled = bundle.compiled(modules.closure(packages.effects()), "armv6m")  # wired: an RP2040
    files = {f"lib/{path}": code for path, code in compiled.items()}
    with rig.open(setups.chain(32, rig.twins, **PANEL), files) as session:
        session.run("from bench import common, effects\nboard = common.build(True)")
        for module in packages.effects():
            yield _row(session, module.rpartition(".")[2])


def _row(session: Session, name: str) -> Row:
    if session.witness:
        pictures = film(name, PANEL["width"], PANEL["height"], _WARM_UP_MS + _TIMES_MS)
        session.witness.expect_pictures(pictures[len(_WARM_UP_MS) :])
    call = f"effects.play(board, {name!r}, {_WARM_UP_MS}, {_TIMES_MS})"
    result, seen = watch(session, call, len(_TIMES_MS))
    fps, allocated = 1e6 / result["slowest_us"], result["allocated"]
    return Row(
        f"{name}, drawn and shown on 32 x 32 RGB",
        f"{fps:.0f} frames a second at its slowest, {allocated} bytes allocated",
        f"{_FPS} or more, and 0 bytes", fps >= _FPS and not allocated, seen.complaints,
    )  # fmt: skip
