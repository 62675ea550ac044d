"""Starts the sources other than the console, each if the heap has room for it."""

from backlit_controller import modules
from backlit_controller.features import SOURCES
from backlit_controller.room import if_it_fits

if False:  # for the type checker
    from backlit_controller.protocols import Arbiter, Section, Source


def start(config: "Section", arbiter: "Arbiter", sources: "list[Source]") -> None:
    """Each is added to `sources` at once, so that it is closed if a later one raises."""
    inputs, status = config["inputs"], arbiter.status
    for name in modules.named_by(inputs, SOURCES):
        keys = [key for key in sorted(inputs) if name.endswith("." + SOURCES[key])]
        if keys == ["serial"] and not isinstance(inputs["serial"], dict):
            continue  # the console
        labels = ["inputs." + key for key in keys]
        source = if_it_fits(status, labels, modules.load(name).start, config, arbiter)
        if source:
            sources.append(source)
            continue
        for key in keys:
            status.ports.pop(key, None)
    if "inputs.usb" in status.left_out:
        status.usb_problem = "no second USB port, so the first takes the frames"
