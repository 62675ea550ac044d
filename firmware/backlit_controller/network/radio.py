"""Gives an ESP32's Wi-Fi its memory first."""

if False:  # for the type checker
    from backlit_controller.protocols import Section


def start_radio(config: "Section") -> None:
    """Before the large buffers: an ESP32's heap grows into the memory that Wi-Fi needs."""
    inputs = config["inputs"]
    if "ddp" in inputs or "e131" in inputs or "artnet" in inputs or "ntp" in config.get("time", ()):
        try:
            from backlit_controller.network.wifi import Wifi

            Wifi()
        except (ImportError, MemoryError, OSError, RuntimeError, ValueError):
            pass  # what needs the network tries again, and reports the cause
