"""Has the type checker hold the modules that are loaded by name to their Protocols."""

from backlit_controller.features import adjust, buttons, enable, knob, ntc, serial, udp, usb, zones
from backlit_controller.features.scenes import clip, clock, effect, text
from backlit_controller.protocols import ControlModule, SceneModule, SourceModule

_SOURCES: tuple[SourceModule, ...] = (serial, udp, usb, zones)
_CONTROLS: tuple[ControlModule, ...] = (adjust, buttons, enable, knob, ntc)
_SCENES: tuple[SceneModule, ...] = (clip, clock, effect, text)
