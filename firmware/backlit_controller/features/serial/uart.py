"""The serial input on a UART."""

from backlit_controller.features.serial import SerialSource

if False:  # for the type checker
    from backlit_controller.protocols import Host, Part


def start(host: "Host") -> "list[Part]":
    try:
        return [host.with_room(_open, host)]
    except MemoryError:
        host.status.left_out.append("inputs.serial")
        return []


def _open(host: "Host") -> SerialSource:
    from backlit.ports.uart import Uart

    frame = host.frames.new_frame()  # first, so that a failure leaves no port open
    return SerialSource(Uart(**host.config["inputs"]["serial"]), host.frames, frame)
