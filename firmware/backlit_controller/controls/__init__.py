"""What sets the brightness. A control's module follows `ControlModule`, in protocols.pyi."""

# Keys of a board file's "controller", and the module that serves each.
MODULES = {
    "knob": "knob", "up": "buttons", "down": "buttons",
    "enable": "enable", "adjust": "adjust", "ntc": "ntc",
}  # fmt: skip
