"""Where frames come from. A source's module follows `SourceModule`, in protocols.pyi."""

# The keys of a board file's "inputs", and the module that serves each.
MODULES = {
    "serial": "serial",
    "zones": "zones",
    "usb": "usb",
    "ddp": "network",
    "e131": "network",
    "artnet": "network",
}
