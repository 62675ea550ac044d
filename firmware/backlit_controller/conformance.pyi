"""Has the type checker hold the modules that are loaded by name to their Protocols."""

from backlit_controller.controls import adjust, buttons, enable, knob, ntc
from backlit_controller.protocols import ControlModule, SceneModule, SourceModule
from backlit_controller.scenes import clip, clock, effect, text
from backlit_controller.sources import network, serial, usb, zones

_SOURCES: tuple[SourceModule, ...] = (network, serial, usb, zones)
_CONTROLS: tuple[ControlModule, ...] = (adjust, buttons, enable, knob, ntc)
_SCENES: tuple[SceneModule, ...] = (clip, clock, effect, text)
