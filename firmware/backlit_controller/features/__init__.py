"""What a board file can switch on. Their modules follow the interfaces in protocols.pyi."""

# The keys of a board file's "inputs", and the module that serves each.
SOURCES = {
    "serial": "serial", "zones": "zones", "usb": "usb",
    "ddp": "udp", "e131": "udp", "artnet": "udp",
}  # fmt: skip
# The same for its "controller".
CONTROLS = {
    "knob": "knob", "up": "buttons", "down": "buttons",
    "enable": "enable", "adjust": "adjust", "ntc": "ntc",
}  # fmt: skip
