"""Adds the scenes to a frame loop, if the heap has room for them."""

from backlit_controller.room import if_it_fits

if False:  # for the type checker
    from collections.abc import Callable

    from backlit.protocols import Ticks
    from backlit_controller.loop import FrameLoop
    from backlit_controller.protocols import Section


def start_scenes(config: "Section", loop: "FrameLoop") -> None:
    if_it_fits(loop.status, ["scenes"], _start, config, loop)


def _start(config: "Section", loop: "FrameLoop") -> None:
    from backlit_controller.scenes.player import Player

    chores: list[Callable[[Ticks], None]] = []  # apart, in case it fails half way
    player = Player(config, loop.board.panel, loop.light, loop.status, chores)
    loop.inputs.sources.append(player)
    loop.chores.extend(chores)
    loop.light.scenes = player
