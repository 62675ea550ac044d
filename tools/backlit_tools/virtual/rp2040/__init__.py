"""The parts of the emulated Pico. Use them through `backlit_tools.virtual.emulator`."""
