"""Has the type checker hold the modules that are loaded by name to their Protocols."""

from backlit_controller.controls import buttons, knob
from backlit_controller.protocols import ControlModule, SceneModule, SourceModule
from backlit_controller.scenes import clip, clock, effect, text
from backlit_controller.sources import network, serial, zones

_SOURCES: tuple[SourceModule, ...] = (network, serial, zones)
_CONTROLS: tuple[ControlModule, ...] = (buttons, knob)
_SCENES: tuple[SceneModule, ...] = (clip, clock, effect, text)
