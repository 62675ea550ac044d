"""Words for a status's `faults` and `not_shown`. The board has no heap to spare for them."""

from typing import Any

_WORDS = {
    "noise": "bytes that are no frame or command; check the sender's protocol and baud rate",
    "check": "a frame whose checksum or end byte is wrong",
    "cut_off": "a frame that stopped short of the length in its header",
    "serial_off": 'a frame on USB, which takes none unless "inputs" has "serial": true',
    "no_heap": "too little heap to take a datagram; `backlit check` shows the heap",
    "malformed": "a {value}-byte datagram that is no packet of this protocol",
    "length": "a packet that states a length of {value}, and is empty, shorter or too long",
    "type": "data type {value:02X}h, which has 16 bits; send 8 bits a colour",
    "no_levels": "16-bit grey, which needs more free heap",
    "short": "a transfer of {value} bits, too few for {pixels} zones in this layout",
    "stray_clock": "a transfer of {value} bits, which are not whole bytes; check the clock's wire "
    "and the layout's mode",
    "header": "a transfer whose header differs at byte {value}, counting from 0; `backlit doctor` "
    "shows what comes",
    "crowded": "a transfer that began too soon after the last, or a glitch on chip select",
    "endless": "chip select stays low; check its wire",
    "destination": "data for destination {value}; the panel is destination 1",
    "opcode": "opcode {value:04X}h; levels come as ArtDmx",
    "start_code": "start code {value:02X}h; only 00h is levels",
    "stray_offset": "data at offset {value}, beyond the panel's {pixels} pixels; start at offset 0 "
    "(in xLights, turn Keep Channel Numbers off)",
    "stray_universe": "universe {value}; the panel takes {universes}",
    "missing_universe": "a frame without universe {value}; the panel takes {universes}",
    "queue_full": "a frame with a part missing; unless the sender left it out, it sent more than "
    "{value} datagrams at once, and the board drops the rest",
    "slots": 'a universe of {value} channels, where the board file\'s "slots" is {slots}',
    "size": "a frame of {value} pixels; the panel has {pixels} ({width} x {height})",
    "preview": "preview data for universe {value}, which is not meant for lights",
    "terminated": "the sender ended its stream on universe {value}",
    "sequence": "a packet out of sequence, number {value}: repeated, or overtaken on the way",
    "no_sync": "a frame held for a sync or push that had not come",
    "outranked": "a sender of priority {value}, while another has the panel",
    "overtaken": "a frame was replaced by a newer one before it could be shown",
}
_QUEUE_OF_ONE = (
    "a frame with a part missing; before MicroPython 1.26 a Pico W drops the second of two "
    "datagrams that come together, so update MicroPython"
)
_FAULTS = {
    "overtemperature": "overtemperature",
    "switched_off": "switched off by its EN pin until it works again",
    "no_answer": "no answer",
    "temperature_warning": "temperature warning",
    "reset": "lost its settings",
    "no_vsync": "no VSYNC",
    "converter": "converter fault",
    "fault_pin": "fault pin active",
    "short": "shorted LED",
    "open": "open LED",
    "ntc_open": "the NTC or its wiring is open",
    "ntc_short": "the NTC or its wiring is shorted",
    "knob_open": "the knob leapt to its top, and is ignored until it is turned back; check its GND",
    "adjust_open": "the dimming line leapt to 0 V, and is ignored until it rises; check its wire",
    "button_stuck": "the up button is stuck, and is ignored until it is released",
}


def explain(status: dict[str, Any]) -> dict[str, Any]:
    """The status, with a `why` in each trace, and a `what` and a `where` in each fault."""
    for fault in status.get("faults", ()):
        fault["what"], fault["where"] = fault_words(fault, status)
    for trace in status.get("not_shown", ()):
        # A newer controller may know more causes.
        words = _WORDS.get(trace["cause"], "{cause} ({value})")
        trace["why"] = words.format(**trace, **_what_fits(status, trace["input"]))
        if trace["cause"] == "queue_full" and trace["value"] == 1:
            trace["why"] = _QUEUE_OF_ONE
        if trace["cause"] == "serial_off" and status["inputs"].get("usb"):
            trace["why"] = "a frame on the board's first USB port; send frames to its second"
        elif trace["cause"] == "serial_off" and "inputs.serial" in status.get("left_out", ()):
            trace["why"] = "a frame on USB, for which the heap has no room"
    return status


def fault_words(fault: dict[str, Any], status: dict[str, Any]) -> tuple[str, str]:
    """What and where. Devices count from 1, as in the drivers' messages and in their addresses."""
    place = []
    if fault["chip"] is not None:
        place.append(f"chip {fault['chip']}")
        devices = status["chips"][fault["chip"]]["devices"]
        if devices > 1 and fault["device"] is not None:
            place.append(f"device {fault['device'] + 1} of {devices}")
        elif devices > 1:
            place.append(f"a chain of {devices} devices")
    if fault["channel"] is not None:
        place.append(f"channel {fault['channel']}")
    if fault["x"] is not None:
        place.append(f"{fault.get('color') or ''} at x {fault['x']}, y {fault['y']}".lstrip())
    return _FAULTS.get(fault["kind"], fault["kind"].replace("_", " ")), ", ".join(place)


def _what_fits(status: dict[str, Any], name: str) -> dict[str, Any]:
    width, height = status["panel"]["width"], status["panel"]["height"]
    fits = {"width": width, "height": height, "pixels": width * height}
    if name in ("e131", "artnet"):
        first, slots = status["inputs"][name]["universe"], status["inputs"][name]["slots"]
        last = first + (3 * width * height - 1) // slots
        universes = f"universe {first}" if first == last else f"universes {first} to {last}"
        fits |= {"slots": slots, "universes": universes}
    return fits
