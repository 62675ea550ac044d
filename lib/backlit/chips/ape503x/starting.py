"""What only the start of an APE503x chain needs, so that the controller can unload it."""

import time

from micropython import const

from backlit.chips.ape503x import registers as reg
from backlit.chips.ape503x.link import HEADER_BYTES
from backlit.chips.spi import settle

if False:  # for the type checker
    from backlit.chips.ape503x.link import Chain
    from backlit.chips.ape503x.settings import Settings
    from backlit.protocols import Spi

_POWER_GOOD_MS = const(1000)
_BLIND_RESET_MS = const(10)


def set_mode(spi: "Spi", mode: int) -> None:
    """Every chip select on the bus must be high."""
    settle(spi)
    spi.init(polarity=mode >> 1, phase=mode & 1)
    spi.write(b"\0")  # a clock may move to its new resting level only with the next byte


def reset(chain: "Chain", settings: "Settings") -> bool:
    """Reset every device. Returns whether the farthest takes the first words of a frame."""
    if settings.spi_mode is not None:
        set_mode(chain.spi, settings.spi_mode)
    for _ in range(2):
        chain.put(settings.part.CTRL, reg.SW_RESET)
        time.sleep_ms(1)
    if not settings.reads:
        time.sleep_ms(_BLIND_RESET_MS)
        return settings.farthest_first
    _await_power_good(chain, settings)
    return _takes_farthest_first(chain, settings)


def _await_power_good(chain: "Chain", settings: "Settings") -> None:
    part, device, pause_ms = settings.part, 0, 1
    while True:
        # Devices that share MISO need their open-drain SDO before the first read.
        chain.put(part.IO_CTRL, settings.registers[part.IO_CTRL])
        chain.find_answers()
        while chain.answers(device) and chain.read(part.STATUS, 1, device)[0] & reg.POWER_GOOD:
            device += 1
            if device == settings.devices:
                return
        if pause_ms > _POWER_GOOD_MS:
            raise chain.error(device, "reports no power")
        time.sleep_ms(pause_ms)
        pause_ms *= 2


def _takes_farthest_first(chain: "Chain", settings: "Settings") -> bool:
    """One word to each device shows which end takes the first."""
    register, devices = settings.part.GBRI, settings.devices
    probe = chain.broadcast(register, 1)
    probe[HEADER_BYTES + 2 * devices - 1] = 1
    for _ in range(2):  # one may be lost
        chain.transfer(probe)
    return devices > 1 and chain.read(register, 1, 0) == [1]
