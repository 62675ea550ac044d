"""Drawing and showing on 32 x 32 RGB."""

from collections.abc import Iterator

from backlit_tools.boards import Config
from bench import setups
from bench.measuring import NEEDS_PINS, allocation_row, repeats_for, target_on, watch
from bench.report import Row
from bench.rigs import Rig, Session

_TIMES_NEOPIXEL = 3
_BLIT_US = 500
_SHARE_OF_WIRE = 0.9

# With a white balance, each colour has a table of its own.
PANEL: Config = {"width": 32, "height": 32, "color": "GRB", "white": [1, 0.8, 0.6]}
_LIMIT_MA = 3000  # the pictures ask for more than twice this


def drawing(rig: Rig) -> Iterator[Row]:
    config = setups.chain(32, rig.twins, **PANEL)
    with rig.open(config) as session:
        _build(rig, session)
        yield from _calls(rig, session)
        yield _shows(rig, session, config, "Back-to-back panel.show(), 32 x 32 RGB")
    config = setups.chain(32, rig.twins, max_ma=_LIMIT_MA, **PANEL)
    with rig.open(config) as session:
        _build(rig, session)
        row = _shows(rig, session, config, "The same while the current limit moves")
        row.target = None
        yield row


def _build(rig: Rig, session: Session) -> None:
    session.run(f"from bench import common, drawing, shows\nboard = common.build({rig.wired})")


def _calls(rig: Rig, session: Session) -> Iterator[Row]:
    repeats = repeats_for(rig)
    pixel = session.value(f"drawing.pixels(board.panel, {repeats})")
    what, figure = "pixel() in colour", f"{pixel['us']:.3g} us"
    complaints = [] if pixel["right"] else ["the wrong pixels"]
    if pixel["neopixel_us"]:
        times = pixel["neopixel_us"] / pixel["us"]
        figure += f", {times:.1f} times as fast as neopixel's assignment"
        target = target_on(rig, f"{_TIMES_NEOPIXEL} times")
        yield Row(what, figure, target, times >= _TIMES_NEOPIXEL, complaints)
    else:
        yield Row(what, figure, complaints=complaints)
    blit = session.value(f"drawing.blits(board.panel, {8 * repeats})")
    yield Row(
        "An 8 x 8 blit in colour", f"{blit['us']:.3g} us", target_on(rig, f"{_BLIT_US} us or less"),
        blit["us"] <= _BLIT_US, [] if blit["right"] else ["the wrong pixels"],
    )  # fmt: skip
    every = session.value("drawing.every_call(board.panel, 3)")
    yield allocation_row("Every drawing call in colour", every, 3, [])


def _shows(rig: Rig, session: Session, config: Config, what: str) -> Row:
    if not rig.wired:
        return Row(what, NEEDS_PINS)
    frames = 14
    us, seen = watch(session, f"shows.back_to_back(board, {frames})", frames)
    share = setups.wire_us(config) / us
    return Row(
        what, f"{1e6 / us:.0f} Hz, {100 * share:.1f} % of the wire's rate",
        f"{100 * _SHARE_OF_WIRE:.0f} % or more", share >= _SHARE_OF_WIRE, seen.complaints,
    )  # fmt: skip
