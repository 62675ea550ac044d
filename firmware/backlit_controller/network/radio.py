"""Switches the radio on, with what /wifi.json says and this port needs."""

import sys

from backlit_controller.network import NOT_FOUND, NOT_LET_IN, wifi_file

if False:  # for the type checker
    from typing import Any

    from backlit_controller.protocols import Section


def start(
    hints: "list[str]", config: "Section"
) -> "tuple[Any, tuple[str, str, str | None] | None, list[dict]]":
    """The station, the secrets, and the ways to join, as options of `connect`.

    It adds to the `hints` for each cause of failure.
    """
    try:
        import network

        station = network.WLAN(network.STA_IF)
    except (ImportError, AttributeError):
        raise ValueError("this board has no Wi-Fi")
    secrets = wifi_file.read()
    if not secrets and not station.isconnected():  # boot.py may have joined
        raise ValueError("%s is missing; it should hold %s" % (wifi_file.PATH, wifi_file.SHAPE))
    ways: list[dict] = [{}]
    if secrets and sys.platform == "rp2":  # an ESP32 learns both from the network
        if secrets[2]:
            network.country(secrets[2])  # which the radio reads as it starts
        else:
            hints[NOT_FOUND] = '; channels 12 and 13 need a "country" in ' + wifi_file.PATH
        if secrets[1] and hasattr(station, "SEC_WPA3"):
            ways.append({"security": station.SEC_WPA3})
        elif secrets[1]:
            for cause in (NOT_FOUND, NOT_LET_IN):
                hints[cause] += "; WPA3 needs MicroPython 1.25"
    if "web" in config:
        network.hostname(config["web"]["name"])  # for NAME.local; read as the radio starts
    station.active(True)
    station.config(pm=station.PM_NONE)  # a dozing radio delivers in bursts
    return station, secrets, ways
