"""A Raspberry Pi Pico, emulated by rp2040py, that runs stock MicroPython wired to a Circuit.

    files = library_files() | {"main.py": b"print('hello')"}
    with EmulatedPico(circuit, files) as pico:
        pico.exec("print(1 + 1)")  # "2\\n"
        subprocess.run(["mpremote", "connect", pico.port, "ls"])
        with pico.lock:
            light = circuit.light()

`find_image()` gives the firmware's path, or raises Failure. `library_files()` is lib/, compiled.
`EmulatedPico(circuit, files)` boots with `files` in its flash, and runs in a thread of its own.
A third argument is called, from that thread, with all that the board prints.
With `hangs_up=True` the ports fail and vanish while the board is off the bus, as on a real PC.
`image=path` boots another .uf2 than `find_image()`'s. A Pico W's gets a radio.
`extra_heap_bytes` gives it a larger heap than an RP2040 has, to stand in for another chip.

    port                  a pty that stands for the USB port. It outlives resets and closes.
    usb_port              the same for a second serial port, once the firmware has made one
    usb                   the host's side of the cable, for exact packets and times; hold `lock`
    network               all that a Pico W's radio reaches: see rp2040/network.py; hold `lock`
    exec(source)          stops what is running, runs the source, and returns what it printed.
                          Globals stay from call to call. An exception raises BoardError.
    run_for(seconds)      returns after that much emulated time
    jump_ticks(seconds)   puts the firmware's clock forward, and no other, to cut a time-out short
    reset()               as the RUN pin does; the flash is kept
    replug()              has the host reset the bus and enumerate the board again
    uart_write(id, data)  sends bytes to a UART, at its baud rate
    console               the latest that the board has printed, as text
    watchdog_bites        how often the watchdog has run out
    now_ns                emulated time, which `circuit.now_ns` follows
    lock                  hold it to read or change the circuit and its twins; time stands still
    check()               raises if the emulator, or a twin inside it, has failed

Busy code runs at a few percent of real time. Sleep is skipped within `exec` and `run_for`.
Otherwise it takes real time, so that the firmware's time-outs do not overtake the port's user.
"""

from backlit_tools.deploy.firmware import read_image
from backlit_tools.errors import Failure

try:
    from backlit_tools.virtual.rp2040.flash import library_files
    from backlit_tools.virtual.rp2040.image import find_image
    from backlit_tools.virtual.rp2040.pico import BoardError, EmulatedPico
except ModuleNotFoundError as error:
    raise Failure(f"the emulator needs {error.name}: install the `emulator` extra") from error

__all__ = ["BoardError", "EmulatedPico", "find_image", "library_files", "read_image"]
