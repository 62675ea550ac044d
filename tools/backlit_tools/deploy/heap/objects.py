"""Builds what a controller keeps on its heap: the real drivers, panel and frames, on no bus."""

import itertools
from typing import Any

from backlit_tools import boards
from backlit_tools.boards import Config
from backlit_tools.deploy.heap import sizes

_UNWIRED = object()  # in place of a pin


class Objects:
    def __init__(self, config: Config) -> None:
        plan = boards.plan(config)
        self._config, self._vsync = config, plan.vsync
        from backlit.panel import Panel
        from backlit_controller.boardfile import parts

        self._chips = [self._driver(entry) for entry in config["chips"]]
        options = parts.panel_arguments(config)
        self._panel = Panel(self._chips, _drawing=False, **options | {"dma": False})
        self.made: list[object] = [self._vsync]
        self.dma_frames = [chip.frame for chip in itertools.compress(self._chips, plan.by_dma)]

    def board(self) -> list[object]:
        """What it cannot run without."""
        kept = {
            key: each for key, each in self._config["panel"].items() if key not in ("map", "gains")
        }
        # With DMA, one frame is packed while another is on the wire.
        spares = [bytearray(each) for each in self.dma_frames]
        return [self._config | {"panel": kept}, self._panel, *spares]

    def of_features(self) -> int:
        """The bytes that they declare. What they have had measured is added to `made`."""
        from backlit_controller import features

        def size_of(made: object) -> int:
            self.made.append(made)
            return sizes.total_bytes([self._panel, made]) - sizes.total_bytes([self._panel])

        named = [features.load(name) for name, _, _ in features.named_by(self._config)]
        return sum(
            feature.heap_bytes(self._config, self._panel, size_of)
            for feature in named
            if hasattr(feature, "heap_bytes")
        )

    def _driver(self, entry: Config) -> Any:
        from backlit_controller.boardfile import parts

        kind, arguments = parts.kind(entry), parts.arguments(entry) | parts.when_polled(entry)
        arguments |= {role: _UNWIRED for role in parts.PINS if role in entry and role != "fault"}
        if kind.takes_vsync:
            arguments["vsync"] = self._vsync
        return kind.driver()(None, **arguments)
