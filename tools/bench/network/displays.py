"""The board files that are measured on Wi-Fi. Each has NTP, and the named FEATURES."""

from backlit_tools import boards
from backlit_tools.boards import Config
from backlit_tools.virtual.rp2040.network import PC_ADDRESS
from bench import setups

TOPIC = "backlit/wall"
FEATURES = {
    "web": {"name": "wall", "port": 80},
    "mqtt": {"host": PC_ADDRESS, "port": 1883, "topic": TOPIC, "discovery": "homeassistant"},
}


def wall(*features: str, mcu: str = "rp2040") -> Config:
    config = boards.load("pico_lp5868t_wall")[1]
    config["time"] |= {"ntp": PC_ADDRESS}
    return config | {name: FEATURES[name] for name in features} | {"mcu": mcu}


def small(feature: str) -> Config:
    """One of the wall display's chips, in grey, since a Pico W's heap cannot hold the whole."""
    whole = wall(feature)
    return setups.checked(
        {key: whole[key] for key in ("format", "mcu", "vsync", "time", feature)}
        | {
            "chips": whole["chips"][:1],
            "panel": {"width": 18, "height": 8, "use": "display", "max_ma": 300},
            "scenes": [
                {"name": "Clock", "clock": "%H:%M"},
                {"name": "Outside", "template": "{outside}°", "font": "small"},
            ],
        }
    )
