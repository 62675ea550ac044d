"""What the SPI and I2C decoders share."""

from dataclasses import dataclass

import numpy as np

from backlit_tools.captures.changes import edges, rate, seconds
from backlit_tools.captures.spool import Spool
from backlit_tools.errors import BadInput

MOST_BITS = 8_000_000  # a longer transfer is cut there
COMMON = 0.05  # of pulses
_SAMPLES_A_CLOCK = 4

Piece = tuple[np.ndarray, np.ndarray]  # some clocks' times, and their bits


@dataclass(slots=True)
class Transfer:
    """On I2C, `mosi` is what was written after the address, and `miso` what was read."""

    start_ns: float
    end_ns: float
    hz: float
    mosi: bytes
    miso: bytes | None = None
    odd_bits: int = 0  # left out, since they fill no byte
    cut: str = ""  # "start" or "end", if the capture lacks it
    address: int | None = None
    reads: bool = False
    acknowledged: bool = True


@dataclass
class Tally:
    """How often something happened, and when first."""

    count: int = 0
    first_ns: float = 0

    def add(self, time_ns: float, count: int = 1) -> None:
        self.first_ns = min(self.first_ns, time_ns) if self.count else time_ns
        self.count += count

    def __str__(self) -> str:
        again = f" and {self.count - 1} more time{'s' * (self.count > 2)}" * (self.count > 1)
        return f"at {seconds(self.first_ns)}{again}"


def clock_hz(clocks_ns: np.ndarray) -> float:
    """From one edge of each clock, without the pauses between bytes."""
    periods_ns = clocks_ns[1:257] - clocks_ns[:-1][:256]
    if not len(periods_ns):
        return 0
    usual_ns = np.sort(periods_ns)[len(periods_ns) // 2]
    steady_ns = periods_ns[periods_ns <= 1.51 * usual_ns]
    return float(1e9 * len(steady_ns) / steady_ns.sum()) if usual_ns else 0


def single_samples(times_ns: np.ndarray, line: np.ndarray, sample_ns: float) -> float:
    """The share of a line's pulses that were sampled only once."""
    widths_ns = np.diff(times_ns[edges(line)])
    return float(np.mean(widths_ns < 1.5 * sample_ns)) if len(widths_ns) else 0


class Bus:
    """`feed` gets a capture stretch by stretch. Until it finds a transfer, `survey` looks first.

    Each stretch begins with the last levels of the one before.
    """

    kind: str

    def __init__(self, name: str, rows: dict[str, int]) -> None:
        self.name, self.rows = name, rows
        self.transfers: Spool[Transfer] = Spool()
        self.hz = 0.0  # the fastest clock of a transfer
        self.sample_ns = 0.0
        self._start_ns: float | None = None  # of the open transfer
        self._pieces: list[Piece] = []  # of the same
        self._glitches: dict[str, Tally] = {}
        self._ragged = Tally()
        self._cuts: list[Transfer] = []
        self._is_coarse = False  # pulses of a single sample are common
        self._is_uneven = False  # and so are longer ones, on the clock

    def _close(self, end_ns: float, cut: str = "") -> None:
        """End the open transfer, if there is one."""
        pieces, start_ns = self._pieces, self._start_ns
        self._pieces, self._start_ns = [], None
        if pieces and start_ns is not None:
            self._decode(pieces, float(start_ns), float(end_ns), cut)

    def _decode(self, pieces: list[Piece], start_ns: float, end_ns: float, cut: str) -> None:
        raise NotImplementedError

    def _add(self, transfer: Transfer) -> None:
        self.transfers.append(transfer)
        self.hz = max(self.hz, transfer.hz)
        if transfer.cut:
            self._cuts.append(transfer)
        elif transfer.odd_bits:
            self._ragged.add(transfer.start_ns)

    def _note_glitches(self, role: str, times_ns: np.ndarray) -> None:
        if len(times_ns):
            self._glitches.setdefault(role, Tally()).add(times_ns[0], len(times_ns))

    def _judge_clock(self, times_ns: np.ndarray, clock: np.ndarray) -> None:
        share = single_samples(times_ns, clock, self.sample_ns)
        self._is_coarse, self._is_uneven = share > COMMON, COMMON < share < 0.85

    def _too_slow(self, symptom: str) -> BadInput:
        return BadInput(
            f"it was sampled too slowly, at {rate(1e9 / self.sample_ns)}: {symptom}. "
            f"Sample at {_SAMPLES_A_CLOCK} times the {self.kind} clock or more, or slow the clock"
        )

    def warnings(self) -> list[str]:
        """Raises if the transfers cannot be trusted at all."""
        if self._is_coarse and self._ragged.count > len(self.transfers) / 5:
            raise self._too_slow(
                f"{self._ragged.count} of {len(self.transfers)} transfers lack bits"
            )
        found = [
            f"left out a glitch on {role} {tally}; if the chip saw it too, it took other data"
            for role, tally in self._glitches.items()
        ]
        found += [
            f"the capture {cut.cut}s in the middle of the transfer at {seconds(cut.start_ns)}"
            for cut in self._cuts[:2]
        ]
        if self._ragged.count:
            found.append(
                f"a transfer is not whole bytes {self._ragged}: it was broken off, "
                "or a glitch or too slow a sample rate changed its clock"
            )
        if self._is_uneven and self.hz * self.sample_ns * 3 > 1e9:
            found.append(
                f"sampled too slowly to be sure, at {rate(1e9 / self.sample_ns)} for a clock of "
                f"about {rate(self.hz)}; use {_SAMPLES_A_CLOCK} times the clock or more"
            )
        return found
