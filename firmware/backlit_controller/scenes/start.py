"""Adds the scenes to a frame loop, if the heap has room for them."""

from backlit_controller.room import if_it_fits

if False:  # for the type checker
    from backlit_controller.loop import FrameLoop
    from backlit_controller.protocols import Section


def start_scenes(config: "Section", loop: "FrameLoop") -> None:
    if_it_fits(loop.status, ["scenes"], _start, config, loop)


def _start(config: "Section", loop: "FrameLoop") -> None:
    from backlit_controller.scenes.player import Player

    chores = loop.chores[:]  # a Player that fails half way must leave none of its own behind
    player = Player(config, loop.board.panel, loop.light, loop.status, chores)
    loop.inputs.sources.append(player)
    loop.chores, loop.light.scenes = chores, player
