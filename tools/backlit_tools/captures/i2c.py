"""Turns the edges of I2C's lines into transfers, each from a start to the next start or stop."""

import numpy as np

from backlit_tools.captures import glitches
from backlit_tools.captures.bus import (
    COMMON,
    MOST_BITS,
    Bus,
    Piece,
    Tally,
    Transfer,
    clock_hz,
    single_samples,
)
from backlit_tools.captures.changes import Changes, edges, seconds
from backlit_tools.errors import BadInput


class I2cBus(Bus):
    kind = "I2C"

    def __init__(self, name: str, rows: dict[str, int]) -> None:
        super().__init__(name, rows)
        self._first_start_ns: float | None = None
        self._early_clocks = 0
        self._has_brief_data = False
        self._stray = Tally()  # a few clocks that make no address

    def survey(self, changes: Changes) -> None:
        times_ns, levels = changes
        self._judge_clock(times_ns, levels[self.rows["scl"]])
        # A clock that seems slow may be a faster one, seen now and then.
        self._has_brief_data = (
            single_samples(times_ns, levels[self.rows["sda"]], self.sample_ns) > COMMON
        )

    def feed(self, changes: Changes) -> None:
        times_ns, levels = changes
        scl, sda = levels[self.rows["scl"]].copy(), levels[self.rows["sda"]].copy()
        self._note_glitches("scl", glitches.clean_clock(times_ns, scl, self.sample_ns))
        at = edges(scl)
        # With SCL low, brief pulses are usual: one side lets go before the other pulls.
        starts, ends = glitches.clean_data(times_ns, sda, times_ns[at], self.sample_ns)
        self._note_glitches("sda", times_ns[starts[(scl[starts] & scl[ends]) == 1]])
        at, bounds = at[scl[at] == 1], edges(sda)
        bounds = bounds[(scl[bounds] & scl[bounds - 1]) == 1]
        clocks_ns, bits, done = times_ns[at], sda[at], 0
        counts = np.searchsorted(at, bounds).tolist()
        for time_ns, is_stop, count in zip(
            times_ns[bounds].tolist(), sda[bounds].tolist(), counts, strict=True
        ):
            self._keep(clocks_ns[done:count], bits[done:count])
            self._close(time_ns)
            done = count
            if not is_stop:
                self._start_ns = time_ns
                if self._first_start_ns is None:
                    self._first_start_ns = time_ns
        self._keep(clocks_ns[done:], bits[done:])
        if sum(len(piece) for _, piece in self._pieces) > MOST_BITS:
            self._close(times_ns[-1], "end")

    def _keep(self, clocks_ns: np.ndarray, bits: np.ndarray) -> None:
        if self._first_start_ns is None:
            self._early_clocks += len(bits)
        elif self._start_ns is not None and len(bits):
            self._pieces.append((clocks_ns, bits))

    def _decode(self, pieces: list[Piece], start_ns: float, end_ns: float, cut: str) -> None:
        bits = np.concatenate([piece for _, piece in pieces])
        count, odd = divmod(len(bits), 9)
        if not count:
            if odd > 1:
                self._stray.add(start_ns)
            return
        words = bits[: 9 * count].reshape(count, 9)
        data = np.packbits(words[:, :8]).tobytes()
        reads = bool(data[0] & 1)
        self._add(
            Transfer(
                start_ns, end_ns, clock_hz(pieces[0][0][: 9 * count]),
                mosi=b"" if reads else data[1:], miso=data[1:] if reads else None,
                odd_bits=max(0, odd - 1),  # a stop has a clock of its own
                cut=cut, address=data[0] >> 1, reads=reads,
                acknowledged=not words[: 1 if reads else count, 8].any(),
            )
        )  # fmt: skip

    def finish(self, end_ns: float) -> None:
        self._close(end_ns, "end")

    def warnings(self) -> list[str]:
        if self._stray.count > max(2, len(self.transfers) / 5):
            if self._is_coarse or self._has_brief_data:
                raise self._too_slow("many starts are followed by too few clocks")
            if self._stray.count > 2 * len(self.transfers):
                raise BadInput(
                    "most starts lack clocks: scl and sda are swapped, or sampled too slowly"
                )
        found = super().warnings()
        if self._early_clocks > 1 and self._first_start_ns is not None:
            found.append(
                "the capture starts in the middle of a transfer, which is left out; "
                f"the first whole one is at {seconds(self._first_start_ns)}"
            )
        if self._stray.count:
            found.append(f"a start has too few clocks for an address {self._stray}")
        return found
