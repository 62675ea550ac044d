"""Reads the details of the chips' faults, which takes too long for the frame loop.

A chip's findings are a bitmap for each kind: of its channels for the LEDs' faults, and otherwise
of its devices. A list would not fit the heap when every LED of a long chain is open.
"""

from micropython import const

from backlit.chips import LOST

if False:  # for the type checker
    from backlit.panel import Panel
    from backlit_controller.protocols import Section
    from backlit_controller.status import Findings, Status
    from backlit_controller.watch import Watch

_MAX_LISTED = const(40)
_GRAVEST = ("overtemperature", "switched_off", "no_answer", "temperature_warning")
_OF_LEDS = ("short", "open")  # the least grave, and the most in number
_COLORS = ("red", "green", "blue")


def report(answer: "Section", watches: "list[Watch]", panel: "Panel", status: "Status") -> None:
    """Enter the gravest faults, the count of the rest, and what else the chips say."""
    groups: list[tuple[int, int, str, bytearray | None]] = []
    groups += [(_rank(kind), -1, kind, None) for kind in status.control_faults]
    for index, watch in enumerate(watches):
        # Even if no poll saw a fault: a chip may flag one only while its LED is lit.
        found: Findings = {"no_answer": None}
        if not watch.switched_off:
            found = _read(watch, answer["chips"][index])
        if watch.is_resting():  # the enable line may have switched it off during the reads
            found = {}
        found = _of_chip(watch, found, status.findings.setdefault(index, {}))
        groups += [(_rank(kind), index, kind, bits) for kind, bits in found.items()]
    listed: list[Section] = []
    total = 0
    for _, index, kind, bits in sorted(groups, key=lambda group: group[:3]):
        count, first = (1, [None]) if bits is None else _set_bits(bits, _MAX_LISTED - len(listed))
        total += count
        for number in first[: _MAX_LISTED - len(listed)]:
            if kind in _OF_LEDS and number is not None:
                listed.append(_of_led(kind, index, number, watches, panel))
            else:
                listed.append(_fault(kind, None if index < 0 else index, number))
    answer["faults"], answer["more_faults"] = listed, total - len(listed)


def clear(watches: "list[Watch]", status: "Status") -> None:
    """A chip that cannot be reached does not keep the others from being cleared."""
    status.findings.clear()
    failure = None
    for watch in watches:
        if hasattr(watch.chip, "clear_faults"):
            try:
                watch.chip.clear_faults()
                watch.pin_active = False
            except OSError as error:
                if not watch.chip.off:  # by the enable line meanwhile, which clears them too
                    failure = error
    if failure:
        raise failure


def _fault(kind: str, chip: "int | None", device: "int | None") -> "Section":
    place = {"channel": None, "x": None, "y": None, "color": None}
    return dict(place, kind=kind, chip=chip, device=device)


def _rank(kind: str) -> int:
    if kind in _OF_LEDS:
        return len(_GRAVEST) + 1 + _OF_LEDS.index(kind)
    return _GRAVEST.index(kind) if kind in _GRAVEST else len(_GRAVEST)


def _set_bits(bitmap: bytearray, most: int) -> "tuple[int, list[int | None]]":
    """How many are set, and the first of them."""
    count = 0
    first: list[int | None] = []
    for at, byte in enumerate(bitmap):
        for bit in range(8 if byte else 0):
            if byte >> bit & 1:
                count += 1
                if count <= most:
                    first.append(8 * at + bit)
    return count, first


def _of_led(
    kind: str, chip: int, channel: int, watches: "list[Watch]", panel: "Panel"
) -> "Section":
    settings = watches[chip].chip.settings
    found = _fault(kind, chip, channel * settings.devices // settings.channels)
    found["channel"] = channel
    channel += sum([watch.chip.settings.channels for watch in watches[:chip]])
    position = panel.position(channel)
    if position:
        found["x"], found["y"] = position
        byte = panel.packer.panel.source(channel) or 0
        found["color"] = _COLORS[byte % 3] if panel.color else None
    return found


def _of_chip(watch: "Watch", found: "Findings", known: "Findings") -> "Findings":
    """Brings `known` up to date. It outlasts a chip's own registers, which go with its power."""
    switched_off = watch.switched_off
    is_silent = "no_answer" in found
    silent = found.pop("no_answer", None)
    for kind, before in known.items():
        if kind in _OF_LEDS:
            _keep(found, kind, before, None)
        elif is_silent:  # nothing says that it has cooled
            _keep(found, kind, before, silent)
    known.clear()
    known.update(found)
    if watch.flags & LOST or (is_silent and not switched_off):
        device = watch.lost_device
        if device is None and silent:
            device = _set_bits(silent, 1)[1][0]  # those behind it may be silent for its sake
        found["no_answer"] = None if device is None else _with_bit(None, device, device + 1)
    if switched_off:
        found["switched_off"] = None
    return found or ({"fault_pin": None} if watch.pin_active else {})


def _keep(
    found: "Findings", kind: str, before: "bytearray | None", among: "bytearray | None"
) -> None:
    if before is None:
        found[kind] = found.get(kind, among and bytearray(among))
    elif found.get(kind, before) is not None:
        bits = found.get(kind) or bytearray(len(before))
        for at, byte in enumerate(before):
            bits[at] |= byte & among[at] if among else byte
        if any(bits):
            found[kind] = bits


def _read(watch: "Watch", readings: "Section") -> "Findings":
    chip = watch.chip
    found: Findings = {}
    try:
        if watch.is_resting():
            return {}
        if hasattr(chip, "findings"):
            return chip.findings(readings)
        if not chip.settings.reads:
            return {}
        if watch.flags == LOST and not watch.pin_active:  # what it reads would be noise
            return {"no_answer": None}
        for kind, channel in chip.faults() if hasattr(chip, "faults") else ():
            if channel is None:
                found[kind] = None
            else:
                found[kind] = _with_bit(found.get(kind), channel, chip.settings.channels)
    except OSError:
        watch.count_error()
        return {"no_answer": None}
    return found


def _with_bit(bitmap: "bytearray | None", bit: int, size: int) -> bytearray:
    bitmap = bitmap or bytearray(size + 7 >> 3)
    bitmap[bit >> 3] |= 1 << (bit & 7)
    return bitmap
