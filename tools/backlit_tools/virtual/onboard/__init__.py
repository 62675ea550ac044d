"""The part of the virtual board that runs beside the firmware, on MicroPython or CPython."""
