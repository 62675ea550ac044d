"""Builds what a controller keeps on its heap: the real drivers, panel and frames, on no bus."""

from collections.abc import Iterator
from typing import Any

from backlit_tools import boards
from backlit_tools.boards import Config

_USB_TRANSFERS_BYTES = 3 * 2048  # the port's two, and the parser's one
_DMA_FROM_BYTES, _DMA_UP_TO_BYTES = 512, 20_000
_UNWIRED = object()  # in place of a pin


class Objects:
    def __init__(self, config: Config) -> None:
        self._config, self._vsync = config, boards.plan(config).vsync
        from backlit.panel import BarePanel

        self._chips = [self._driver(entry) for entry in config["chips"]]
        options = {key: each for key, each in config["panel"].items() if key not in ("dead", "use")}
        self._panel = BarePanel(self._chips, **options | {"dma": False})
        self.dma_frames = list(self._dma_frames())

    def board(self) -> list[object]:
        """What it cannot run without."""
        kept = {
            key: each for key, each in self._config["panel"].items() if key not in ("map", "gains")
        }
        # With DMA, one frame is packed while another is on the wire.
        spares = [bytearray(each) for each in self.dma_frames]
        return [self._config | {"panel": kept}, self._panel, *spares]

    def inputs(self) -> Iterator[object]:
        from backlit.streams.frame import Frame

        inputs, panel = self._config["inputs"], self._panel
        has_usb = boards.has_second_port(self._config)
        for takes_frames in (
            inputs.get("serial"),
            inputs.get("usb") and (has_usb or inputs.get("serial") is not True),
            boards.has_network_input(self._config),
        ):
            if takes_frames:
                yield Frame(panel.width * panel.height, 3 if panel.color else 1)
        if has_usb:
            yield bytearray(_USB_TRANSFERS_BYTES)
        if "zones" in inputs:
            from backlit.streams.levels import SentLevels
            from backlit_controller.features.zones import layout_of

            layout = layout_of(inputs["zones"])
            yield (levels := SentLevels(panel.packer, layout["bits"], False, layout["full"]))
            yield from (bytearray(levels.wire_bytes) for _ in range(2))

    def scenes(self) -> Iterator[list[object]]:
        """What each takes while it shows. Text takes next to nothing."""
        for entry in self._config.get("scenes", ()):
            held: list[object] = [bytearray(self._panel.buffer)]  # what it fades in from
            if "effect" in entry:
                from backlit.effects import Effect

                held.append(Effect(self._panel, entry["effect"], entry.get("palette")))
            elif "clip" in entry:
                held.append(bytearray(self._panel.buffer))
            yield held

    def _driver(self, entry: Config) -> Any:
        from backlit_controller.boardfile import parts

        kind, arguments = parts.kind(entry), parts.arguments(entry)
        arguments |= {role: _UNWIRED for role in parts.PINS if role in entry and role != "fault"}
        if parts.imitates(entry):
            arguments |= parts.IMITATED
        if kind.takes_vsync:
            arguments["vsync"] = self._vsync
        return kind.driver()(None, **arguments)

    def _dma_frames(self) -> Iterator[bytearray]:
        config, is_pulsed = self._config, self._vsync and not self._vsync.hz()
        if boards.mcu(config).spi_dma and config["panel"].get("dma", True) and not is_pulsed:
            for chip in self._chips:
                pays = _DMA_FROM_BYTES <= len(chip.frame) <= _DMA_UP_TO_BYTES
                if chip.burst and chip.settings.steps > 255 and pays:
                    yield chip.frame
