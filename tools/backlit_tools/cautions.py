"""What is doubtful in a board file that loads. It runs on the PC, to spare the board's heap."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from backlit_tools import boards
from backlit_tools.boards import Config

_CASCADE_HZ = 1e9 / (2 * (50 + 25))  # SO's delay and SI's set-up, in ns, share half a period
_CONSOLE_BYTES = 260  # an ESP32's. Only on native USB is the sender made to wait
_CONSOLE_BYTES_PER_S = 11_520
_FRAMING_BYTES = 6  # Adalight's; TPM2 has one fewer
_SENDER_FPS = 60
_DARK_BUS_MS = 15  # of the 20 in which a disabled board is dark
_LP586X_LEAST_MA = 0.1
_LP586X_WITH_A_T_PART = ("LP5860", "LP5861", "LP5866", "LP5868")


def about(path: Path, config: Config) -> list[str]:
    """Each names its key, the cause and the fix. The arguments are what `boards.load` gave."""
    plan = boards.plan(config)
    chips = plan.chips
    from backlit_controller.boardfile import parts
    from backlit_tools.typed import board

    typed = board.content(path)["chips"]
    by_family = {"ape503x": _ape503x, "lp586x": _lp586x, "ap4201": _ap4201}
    found: list[str] = []
    for index, entry in enumerate(config["chips"]):
        kind = parts.kind(entry)
        texts = list(_rounded_clock(boards.mcu(config), typed[index], entry, kind.fastest_hz))
        if kind.family in by_family:
            texts += by_family[kind.family](config, entry, chips[index])
        texts += _without_en(config, entry, kind.may_have.split())
        found += [f"chips[{index}].{text}" for text in texts]
    if "scenes" in config and "max_ma" not in config["panel"]:
        found.append(
            "scenes: they light the panel at power-on, and no panel.max_ma limits the current. "
            "Give it what the supply can deliver"
        )
    if "enable" in config["controller"]:
        found += _slow_to_darken(config, chips)
    found += [*_radio_pins(plan), *_missing_pulls(config), *_console_overflow(plan)]
    return [*found, *_usb(config), *_zones(config)]


def _without_en(config: Config, entry: Config, keys: list[str]) -> Iterator[str]:
    guards = [f"controller.{name}" for name in ("enable", "ntc") if name in config["controller"]]
    if "max_ma" in config["panel"] and len(config["chips"]) > 1:  # one stuck frame is within it
        guards.append("panel.max_ma")
    for key, pin in (("en", "EN"), ("enable", "ENB")):
        if guards and key in keys and not entry.keys() & {key, "pwm"}:
            yield (
                f"{key}: without it, a chip that the bus cannot reach stays lit, in spite of "
                f"{' and '.join(guards)}. Wire {pin} to a pin, and give its number"
            )


def _radio_pins(plan: Any) -> Iterator[str]:
    for pin in boards.mcu(plan.config).radio_pins():
        if pin in plan.pin_owners:
            yield (
                f"{plan.pin_owners[pin][0]}: on a Pico W or Pico 2 W, GPIO {pin} belongs to the "
                "radio. Choose another pin, unless your board has no radio and brings this one out"
            )


def _pulled_inputs(config: Config) -> Iterator[tuple[str, int, bool]]:
    """Each one's key and pin, and whether its pull is up. A button's pin is checked for one."""
    from backlit_controller.boardfile import parts

    for name in ("enable", "adjust"):
        line = config["controller"].get(name)
        if line and line.get("signal") != "analog":
            yield f"controller.{name}.pin", line["pin"], line["invert"]
    if "follow" in config.get("vsync", {}):
        yield "vsync.follow", config["vsync"]["follow"], False
    for index, entry in enumerate(config["chips"]):
        if "fault" in entry and not parts.kind(entry).fault_level:
            yield f"chips[{index}].fault", entry["fault"], True


def _missing_pulls(config: Config) -> Iterator[str]:
    mcu = boards.mcu(config)
    for key, pin, up in _pulled_inputs(config):
        if not mcu.pulls(pin, up):
            yield (
                f"{key}: the {mcu.name}'s pin {pin} has no pull-{'up' if up else 'down'}, so it "
                "has no sure level while nothing drives it. Choose a pin that can be an output, "
                f"or fit 10 kohm to {'3.3 V' if up else 'GND'}"
            )


def _console_overflow(plan: Any) -> Iterator[str]:
    config = plan.config
    mcu, panel = boards.mcu(config), config["panel"]
    uses_console = config["inputs"]["serial"] is True or (
        config["inputs"].get("usb") and not mcu.usb
    )
    if mcu.port != "esp32" or not uses_console:
        return
    key, fix, unread_s = "inputs.serial", "Use a faster bus", plan.frame_us() / 1e6
    if hz := plan.vsync and plan.vsync.hz():
        unread_s *= 2  # a frame that is just too late for one pulse waits for it, and is then sent
        if 1 / hz > unread_s:
            least_hz = math.ceil(_CONSOLE_BYTES_PER_S / _CONSOLE_BYTES)
            key, fix, unread_s = "vsync.hz", f"Use {least_hz} Hz or more", 1 / hz
    packet_bytes = panel["width"] * panel["height"] * len(panel["color"] or "1") + _FRAMING_BYTES
    sent_bytes = packet_bytes * math.ceil(unread_s * _SENDER_FPS)
    if min(sent_bytes, unread_s * _CONSOLE_BYTES_PER_S) > _CONSOLE_BYTES:
        yield (
            f"{key}: the console can go unread for {unread_s * 1000:.0f} ms, and behind a "
            f"USB-to-serial chip the {mcu.name}'s holds only {_CONSOLE_BYTES} bytes, or "
            f"{1000 * _CONSOLE_BYTES / _CONSOLE_BYTES_PER_S:.1f} ms, so frames will be lost. "
            f"{fix}, or send by a UART of its own or the network"
        )


def _usb(config: Config) -> Iterator[str]:
    if config["inputs"].get("usb") and not boards.has_second_port(config):
        able = ", ".join(name for name, mcu in boards.mcus().items() if mcu.usb)
        yield (
            f"inputs.usb: the {config['mcu']} cannot add a USB port, so frames come by the "
            f"console. For more speed, use a UART, the network, or one of: {able}"
        )


def _zones(config: Config) -> Iterator[str]:
    layout = config["inputs"].get("zones", {}).get("layout")
    if isinstance(layout, dict) and layout["bits"] % 8 and layout["order"] == "little":
        bits, full = layout["bits"], layout["full"]
        yield (
            f"inputs.zones.layout.order: {bits}-bit levels are always read with their high bits "
            f'first. For levels in two bytes that run to {full:X}h, give "bits": 16 and '
            f'"full": {full}'
        )


def _slow_to_darken(config: Config, chips: list[Any]) -> Iterator[str]:
    from backlit_controller.boardfile import parts

    # A frame under way has to end first, and an AP4201 then needs another to go dark.
    each_ms = [
        parts.frame_us(config | {"chips": [entry]}, [chip]) / 1000
        for entry, chip in zip(config["chips"], chips, strict=True)
    ]
    wait_ms = max(each_ms) + sum(
        ms for ms, entry in zip(each_ms, config["chips"], strict=True) if entry["part"] == "AP4201"
    )
    if wait_ms > _DARK_BUS_MS:
        yield (
            f"controller.enable: the buses can be busy for {wait_ms:.0f} ms before the LEDs are "
            "dark, so going dark may take over 20 ms. Use a faster bus clock, or fewer LEDs"
        )


def _mhz(hz: float) -> str:
    return f"{hz / 1e6:.4g} MHz"


def _rounded_clock(mcu: Any, typed: Config, entry: Config, limit_hz: int) -> Iterator[str]:
    asked_hz = (typed.get("spi") or {}).get("hz")
    if asked_hz and (rounded_hz := mcu.spi_hz(asked_hz)) > limit_hz:
        yield (
            f"spi.hz: the {mcu.name} would round {_mhz(asked_hz)} up to {_mhz(rounded_hz)}, "
            f"above the {entry['part']}'s {_mhz(limit_hz)}, so the controller uses "
            f"{_mhz(entry['spi']['hz'])}. Ask for that, in a program of your own too"
        )


def _unread(entry: Config) -> str:
    return "settings.reads: false, so" if "miso" in entry["spi"] else "spi: without miso,"


def _ape503x(config: Config, entry: Config, chip: Any) -> Iterator[str]:
    from backlit_controller.boardfile import plan

    settings = entry.get("settings", {})
    if not chip.reads:
        yield (
            f"{_unread(entry)} a wrong part cannot be detected, nor a fault or a lost setting. An "
            "APE5039 driven as an APE5035 can carry 143 mA a channel with no thermal shutdown. "
            "Run `backlit doctor` once with MISO wired"
        )
    for name, off in (("invert", False), ("dc_mode", False), ("global_duty", None)):
        if settings.get(name, off) is not off:
            yield (
                f"settings.{name}: this mode lights a dark panel, so it stays off, and no frame "
                "gives more light than white gave with it"
                + ": none, so this chip stays dark" * (not plan.stored_share(settings))
                + ". Take it out, with any channel_on or gains that were put in its place"
            )
    yield from _ape503x_pins(entry, [other for other in config["chips"] if other is not entry])
    yield from _ape503x_timing(settings, config.get("vsync"))


def _ape503x_pins(entry: Config, others: list[Config]) -> Iterator[str]:
    settings, miso = entry.get("settings", {}), entry["spi"].get("miso")
    shares_fault = "fault" in entry and any(entry["fault"] == each.get("fault") for each in others)
    if settings.get("fault_pin") == "push_pull" and (entry.get("devices", 1) > 1 or shares_fault):
        yield (
            'settings.fault_pin: "push_pull" outputs that are wired together short each other at '
            'the first fault. Use "open_drain"'
        )
    sdo = settings.get("sdo", "push_pull")
    if sdo == "open_drain":
        yield (
            'settings.sdo: "open_drain" needs a pull-up to 3.3 V on every SDO in use, and a clock '
            f"slow enough for it to rise; this one is {_mhz(entry['spi']['hz'])}"
        )
    shares_miso = miso is not None and any(
        miso == each.get("spi", {}).get("miso") for each in others
    )
    if sdo == "push_pull" and shares_miso:
        yield (
            "spi.miso: another chip shares this pin, and for that the datasheet asks for "
            '"settings": {"sdo": "open_drain"}, with a pull-up'
        )


def _ape503x_timing(settings: Config, vsync: Config | None) -> Iterator[str]:
    if vsync and ("hz" in vsync or "follow" in vsync):
        return
    has = "single pulses" if vsync else 'no "vsync"'
    fix = (
        "Give vsync an hz" if vsync else 'Unless it comes from elsewhere, add a "vsync" with an hz'
    )
    needs = [("clock", "dpll"), ("vsync_detect", True), ("mprt", True)]
    for name, value in needs if vsync else [*needs, ("update", "vsync")]:
        if settings.get(name) == value:
            yield (
                f"settings.{name}: this needs a steady VSYNC, and the file has {has}. {fix}, "
                "or leave the setting out"
            )


def _lp586x(config: Config, entry: Config, chip: Any) -> Iterator[str]:
    part = entry["part"]
    if part in _LP586X_WITH_A_T_PART:
        yield (
            f"part: the chip has no ID, and an {part}T driven as an {part} gives up to 2.5 times "
            "the current. Check its marking"
        )
    if not chip.reads:
        yield (
            f"{_unread(entry)} a missing chip cannot be detected, nor a fault or a lost setting. "
            "Run `backlit doctor` once with MISO wired"
        )
    if "sinks" not in entry.get("settings", {}):
        yield from _short_rows(config["panel"], chip)
    if "lines" not in entry.get("settings", {}) and len(config["chips"]) > 1:
        yield from _short_tiles(config["panel"], chip)
    if config["panel"]["color"] and chip.sinks % 3 and not boards.plan(config).panel.by_channel:
        yield (
            f"settings.sinks: with {chip.sinks} to a line, the colour panel has LEDs that span two "
            "lines. Count three sinks for each LED of a line"
        )
    shares = entry.get("settings", {}).get("color_current", [1])
    least = f"under the {part}'s least of {_LP586X_LEAST_MA} mA"
    if any(shares) and chip.sink_ma < _LP586X_LEAST_MA:
        yield (
            f"current_ma: the chip's steps make it {chip.sink_ma:.2g} mA, {least}. Ask for more, "
            "and dim with brightness"
        )
    elif any(0 < share * entry["current_ma"] < _LP586X_LEAST_MA for share in shares):
        yield f"settings.color_current: one colour comes out {least}. Balance it with panel.white"


def _short_rows(panel: Config, chip: Any) -> Iterator[str]:
    turned = panel.get("rotate") in (90, 270)
    columns, rows = panel.get("tile") or (panel["width"], panel["height"])[:: -1 if turned else 1]
    sinks = columns * len(panel["color"] or "1")
    if panel.get("map") is None and rows == chip.lines > 1 and sinks < chip.sinks:
        yield (
            f"settings: the panel has a row for each line, but a row takes only {sinks} of its "
            f'{chip.sinks} sinks, so the picture may be scrambled. Give "sinks": {sinks}, or '
            f"{chip.sinks} if the rows do run on from line to line"
        )


def _short_tiles(panel: Config, chip: Any) -> Iterator[str]:
    columns, rows = panel.get("tile") or (0, 0)
    if columns * len(panel["color"] or "1") == chip.sinks and chip.lines % rows:
        yield (
            f"settings: a tile has {rows} rows and the chip {chip.lines} lines, so the picture may "
            f'be scrambled. If each chip has one tile, give "lines": {rows}'
        )


def _ap4201(config: Config, entry: Config, chip: Any) -> Iterator[str]:
    if "latch" in entry and chip.devices > 1 and entry["spi"]["hz"] > _CASCADE_HZ:
        yield (
            f"spi.hz: {_mhz(entry['spi']['hz'])} is too fast for one device's SO to reach the "
            f"next, which allows {_CASCADE_HZ / 1e6:.3g} MHz. Use 6 MHz or less"
            + (", with a lower vsync.hz if need be" if "hz" in config.get("vsync", {}) else "")
        )
