"""What the page may do to the virtual board. A request is checked before anything changes."""

import time
from collections.abc import Callable
from typing import Any

from backlit_tools.errors import BadInput
from backlit_tools.virtual import lines
from backlit_tools.virtual.simulation import Simulation
from backlit_tools.virtual.twin import Twin

Request = dict[str, Any]

_ROOM_C = 25
_WARNING_C = 142  # above each APE503x warning level, and cool enough to end its shutdown
_SHUTDOWN_C = 170  # above every chip's
_LOWEST_VARYING_HZ = 40
_CONTACT_NS = 80_000_000  # as short as a finger's tap, and longer than a program's debouncing
_CONTACT_WAIT_S = 5


def heats(twin: Twin) -> dict[str, int]:
    """The temperatures on offer. Only the APE503x warn before they shut down."""
    warning = {"warning": _WARNING_C} if twin.part.startswith("APE") else {}
    return {"cool": _ROOM_C, **warning, "shutdown": _SHUTDOWN_C}


def _set_led(simulation: Simulation, request: Request) -> None:
    _expect(request, "chip", "channel", "state")
    twin = _twin(simulation, request)
    channel = _index(request, "channel", len(twin))
    state = _choice(request, "state", ["ok", "open", "short"])
    with simulation.board.lock:
        was = twin.leds.get(channel, state)
        twin.set_led(channel, state)
    if was != state:
        simulation.clear_faults()


def _mend_leds(simulation: Simulation, request: Request) -> None:
    _expect(request)
    with simulation.board.lock:
        for twin in simulation.circuit.twins:
            for channel in list(twin.leds):
                twin.set_led(channel, "ok")
    simulation.clear_faults()


def _set_heat(simulation: Simulation, request: Request) -> None:
    _expect(request, "chip", "device", "heat")
    twin = _twin(simulation, request)
    device = _index(request, "device", twin.devices)
    celsius = heats(twin)[_choice(request, "heat", list(heats(twin)))]
    with simulation.board.lock:
        twin.set_temperature(device, celsius)


def _set_power(simulation: Simulation, request: Request) -> None:
    _expect(request, "chip", "device", "on")
    twin = _twin(simulation, request)
    device, on = _index(request, "device", twin.devices), _choice(request, "on", [True, False])
    with simulation.board.lock:
        if twin.powered[device] != on:
            twin.set_power(device, on)


def _turn_knob(simulation: Simulation, request: Request) -> None:
    _expect(request, "level")
    level = _index(request, "level", 0x10000)
    if (pin := simulation.config["controller"].get("knob")) is None:
        raise BadInput("this board has no knob")
    with simulation.board.lock:
        simulation.circuit.analog[pin] = level


def _set_enable(simulation: Simulation, request: Request) -> None:
    _expect(request, "on")
    on = _choice(request, "on", [True, False])
    with simulation.board.lock:
        _line(simulation, "enable").set(on)


def _set_adjust(simulation: Simulation, request: Request) -> None:
    _expect(request, "percent", "hz")
    percent = _whole(request, "percent", 0, 100)
    hz = _whole(request, "hz", lines.LOWEST_HZ, lines.HIGHEST_HZ)
    with simulation.board.lock:
        _line(simulation, "adjust").set(percent, hz)


def _set_vsync(simulation: Simulation, request: Request) -> None:
    _expect(request, "signal", "hz")
    signal = _choice(request, "signal", ["steady", "varying", "off"])
    hz = _whole(request, "hz", lines.LOWEST_VSYNC_HZ, lines.HIGHEST_VSYNC_HZ)
    if simulation.lines.vsync is None:
        raise BadInput("this board has no vsync.follow")
    rates = {"steady": (hz, hz), "varying": (min(_LOWEST_VARYING_HZ, hz), hz), "off": None}
    with simulation.board.lock:
        simulation.lines.vsync.set([rates[signal]])


def _set_ntc(simulation: Simulation, request: Request) -> None:
    _expect(request, "celsius", "sensor")
    celsius = _whole(request, "celsius", lines.COLDEST_C, lines.HOTTEST_C)
    sensor = _choice(request, "sensor", list(lines.SENSOR_STATES))
    with simulation.board.lock:
        _line(simulation, "ntc").set(celsius, sensor)


def _press(simulation: Simulation, request: Request) -> None:
    _expect(request, "pin", "pressed")
    pressed = _choice(request, "pressed", [True, False])
    buttons = simulation.lines.buttons
    with simulation.board.lock:
        pins = sorted({*buttons.names(), *buttons.pressed})
    if not pins:
        raise BadInput("this board has no button, and its program no input")
    pin = _choice(request, "pin", pins)
    # The board's time may run far behind the wall's, and a click would then pass unseen.
    due_ns = buttons.moved_ns.get(pin, -_CONTACT_NS) + _CONTACT_NS
    deadline_s = time.monotonic() + _CONTACT_WAIT_S
    while simulation.circuit.now_ns < due_ns and time.monotonic() < deadline_s:
        time.sleep(0.005)
    with simulation.board.lock:
        buttons.set(pin, pressed)


BY_PATH: dict[str, Callable[[Simulation, Request], None]] = {
    "/api/led": _set_led,
    "/api/mend": _mend_leds,
    "/api/heat": _set_heat,
    "/api/power": _set_power,
    "/api/knob": _turn_knob,
    "/api/enable": _set_enable,
    "/api/adjust": _set_adjust,
    "/api/vsync": _set_vsync,
    "/api/ntc": _set_ntc,
    "/api/button": _press,
}


def _expect(request: Request, *keys: str) -> None:
    if set(request) != set(keys):
        raise BadInput(f"the keys are {list(request)}; allowed: {list(keys)}")


def _twin(simulation: Simulation, request: Request) -> Twin:
    twins = simulation.circuit.twins
    return twins[_index(request, "chip", len(twins))]


def _line(simulation: Simulation, key: str) -> Any:
    if (line := getattr(simulation.lines, key)) is None:
        raise BadInput(f"this board has no controller.{key}")
    return line


def _index(request: Request, key: str, count: int) -> int:
    return _whole(request, key, 0, count - 1)


def _whole(request: Request, key: str, lowest: int, highest: int) -> int:
    value = request[key]
    if type(value) is not int or not lowest <= value <= highest:
        raise BadInput(f"{key} is {value!r}; allowed: {lowest} to {highest}")
    return value


def _choice(request: Request, key: str, allowed: list[Any]) -> Any:
    value = request[key]
    if type(value) is not type(allowed[0]) or value not in allowed:
        raise BadInput(f"{key} is {value!r}; allowed: {', '.join(map(repr, allowed))}")
    return value
