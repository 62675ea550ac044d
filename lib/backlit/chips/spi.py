"""One chip select on an SPI bus, which another driver may be using in the background."""

if False:  # for the type checker
    from collections.abc import Callable

    from backlit.protocols import Bytes, Pin, Sender, Spi

senders: "dict[Spi, Sender]" = {}
transferring = [False]  # while a chip select is low, or a shift register has yet to latch
_waiting: "list[Callable[[], None]]" = []


def between_transfers(call: "Callable[[], None]") -> None:
    """For a callback that needs a bus: call now, or once the interrupted transfer has ended."""
    if transferring[0]:
        _waiting.append(call)
    else:
        call()


def end_transfer() -> None:
    transferring[0] = False
    if _waiting:
        _waiting.pop()()


def settle(spi: "Spi") -> None:
    """Wait until the bus is free."""
    if spi in senders:
        senders[spi].wait()


class SpiDevice:
    def __init__(self, spi: "Spi", cs: "Pin") -> None:
        self.spi, self.cs = spi, cs
        self.sender: Sender | None = None  # for frames, if they go in the background
        self.spare: list[bytearray] = []  # a second frame then, which all Panels on it share

    def claim_pin(self) -> None:
        self.cs.init(self.cs.OUT, value=1)

    def transfer(self, data: "Bytes", reply: "bytearray | None" = None) -> None:
        """Chip select is released whatever happens."""
        if self.sender is not None:
            self.sender.wait()
        elif senders and self.spi in senders:
            senders[self.spi].wait()
        try:
            transferring[0] = True
            self.cs(0)
            if reply is None:
                self.spi.write(data)
            else:
                self.spi.write_readinto(data, reply)
            self.cs(1)
        except:
            self._deselect()
            raise
        transferring[0] = False
        if _waiting:
            _waiting.pop()()

    def _deselect(self) -> None:
        # This in line, or a `finally`, would put the variables of `transfer` on the heap.
        self.cs(1)
        end_transfer()
