"""Boards of every kind, on which the estimate of the heap is held to the measure."""

from backlit_tools import boards, scenes
from backlit_tools.boards import Config
from bench import setups

_NETWORK = {"serial": True, "ddp": {}, "e131": {}, "artnet": {}}
_LINES = {
    "enable": {"pin": 10},
    "adjust": {"pin": 11, "signal": "pwm"},
    "ntc": {"pin": 27, "ohms": 10000, "beta": 3950, "series_ohms": 10000,
            "from_c": 65, "off_c": 90},
}  # fmt: skip
_ZONES = {"mosi": 2, "sck": 3, "cs": 4, "layout": "amlogic"}


def kinds() -> dict[str, Config]:
    """As `backlit deploy` installs them."""
    found = {
        "1,536 zones": setups.chain(16, True, 480),
        "12,096 zones": setups.chain(126, True, 60),
        "colour and gains": setups.chain(
            30, True, 120, width=40, height=24, color="RGB", gains=[0.9] * 960
        ),
        "zones and lines": setups.checked(
            setups.chain(16, True, 120, inputs={"zones": _ZONES}) | {"controller": _LINES}
        ),
        "USB and the network": setups.chain(32, True, 120, inputs=_NETWORK | {"usb": True}),
        "text, a clock and effects": boards.load("pico_lp5868t_scenes")[1],
        "effects in colour": boards.load("pico_ap4201_scenes")[1],
        "effects on 4,608 zones": setups.checked(
            setups.chain(48, True, 120) | {"scenes": [{"effect": "fire"}, {"effect": "twinkle"}]}
        ),
        "a monitor's backlight": boards.load("pico_apw8739_monitor")[1],
    }
    return {name: scenes.prepare(config).config for name, config in found.items()}
