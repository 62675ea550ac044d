"""The live view: a page on loopback that shows the virtual board and injects faults into it."""

from backlit_tools.view.server import LiveView

__all__ = ["LiveView"]
