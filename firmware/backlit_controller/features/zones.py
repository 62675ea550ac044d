"""Zone levels from a video chip, with this board as its SPI slave."""

from backlit.checks import choice, integer, refuse

if False:  # for the type checker
    from backlit_controller.protocols import Arbiter, Checks, Section, Source

# A preset also knows the length of its tail, which shows up a sender with too few zones.
PRESETS = {
    "amlogic": {
        "mode": 2, "header": "55 AA 00 14", "bits": 12, "order": "big", "full": 4095, "tail": 3,
    },
}  # fmt: skip
_ANY_BYTE = "??"


def check(inputs: "Section", checks: "Checks") -> None:
    if inputs["zones"] is False:
        del inputs["zones"]
        return
    if checks.mcu.port != "rp2":
        raise ValueError(
            "inputs.zones: this needs the PIO of an RP2040 or RP2350; MicroPython gives the %s no"
            " way to be an SPI slave" % checks.mcu.name
        )
    zones = checks.section("inputs.zones", inputs["zones"], "mosi sck cs layout")
    for key, name in (("mosi", "data (MOSI)"), ("sck", "clock"), ("cs", "chip select")):
        checks.pin("inputs.zones." + key, zones[key], "input", to="the video chip's SPI " + name)
    where, layout = "inputs.zones.layout", zones["layout"]
    if isinstance(layout, dict):
        _check_layout(where, checks.section(where, layout, "bits", "mode header order full check"))
    elif _word(layout) in list(PRESETS):
        zones["layout"] = _word(layout)
    else:
        refuse(where, layout, '"amlogic", or an object such as {"mode": 0, "bits": 8}')


def _word(value: object) -> object:
    return value.strip().lower() if isinstance(value, str) else value


def _check_layout(where: str, layout: "Section") -> None:
    choice(where + ".bits", layout["bits"], (8, 12, 16))
    integer(where + ".mode", layout.setdefault("mode", 0), 0, 3)
    most = (1 << layout["bits"]) - 1
    integer(where + ".full", layout.setdefault("full", most), 1, most)
    layout["order"] = _word(layout.get("order", "big"))
    choice(where + ".order", layout["order"], ("big", "little"))
    if _word(layout.get("check", "none")) == "none":
        layout.pop("check", None)
    else:
        layout["check"] = _word(layout["check"])
        choice(where + ".check", layout["check"], ("xor", None))
    layout["header"] = " ".join(_header_bytes(where + ".header", layout.get("header", "")))


def _header_bytes(where: str, header: object) -> "list[str]":
    pairs = []
    text = header.upper() if isinstance(header, str) else "-?"
    for mark in ",:-_":
        text = text.replace(mark, " ")
    for word in text.replace("0X", " ").replace("H", " ").split():
        pairs += [word[at : at + 2].replace("XX", _ANY_BYTE) for at in range(0, len(word), 2)]
    for pair in pairs:
        if pair != _ANY_BYTE and (len(pair) < 2 or pair.strip("0123456789ABCDEF")):
            refuse(where, header, 'pairs of hex digits in quotes, such as "55 AA"; ?? is any byte')
    return pairs


def layout_of(zones: "Section") -> "Section":
    return PRESETS[zones["layout"]] if isinstance(zones["layout"], str) else zones["layout"]


def start(config: "Section", arbiter: "Arbiter") -> "Source | None":
    from backlit_controller.features.zone_stream import ZoneSource

    zones = config["inputs"]["zones"]
    try:
        return ZoneSource(zones, layout_of(zones), arbiter)
    except OSError as error:
        arbiter.status.input_problem = "zones are off: %s" % error
        return None
