"""Turns the edges of SPI's lines into transfers, and works out the mode."""

import numpy as np

from backlit_tools.captures import glitches
from backlit_tools.captures.bus import (
    COMMON,
    MOST_BITS,
    Bus,
    Piece,
    Transfer,
    clock_hz,
    single_samples,
)
from backlit_tools.captures.changes import Changes, edges

_PAUSE_CLOCKS = 32  # without a chip select, a pause so long ends a transfer


class SpiBus(Bus):
    """The transfers under one chip select. Without one, pauses and a `latch` part them."""

    kind = "SPI"

    def __init__(self, name: str, rows: dict[str, int], mode: int | None, alone: bool) -> None:
        """Only a chip select that is `alone` on its bus can be found to be active high."""
        super().__init__(name, rows)
        self.mode, self._is_given, self._alone = mode or 0, mode is not None, alone
        self._active = 0
        self._pause_ns = np.inf
        self._first_ns: float | None = None
        self._moving: set[str] = set()  # the data lines that were read both high and low
        self._data_roles = [role for role in ("mosi", "miso") if role in rows]

    def _selected(self, levels: np.ndarray) -> np.ndarray:
        if "cs" not in self.rows:
            return np.ones(levels.shape[1], np.uint8)
        return levels[self.rows["cs"]] ^ np.uint8(1 - self._active)

    def survey(self, changes: Changes) -> None:
        if self._pieces:  # its first transfer is under way
            return
        times_ns, levels = changes
        clock, mosi = levels[self.rows["sck"]], levels[self.rows["mosi"]]
        at = edges(clock)
        if "cs" in self.rows and self._alone:
            cs = levels[self.rows["cs"]]
            self._active = int(len(edges(cs)) > 0 and np.sum(cs[at] == 0) < min(8, len(at) / 8))
        selected = self._selected(levels)
        inside, moves = at[selected[at] == 1], edges(mosi)
        moves = moves[(selected[moves] & selected[moves - 1]) == 1]
        self._check_rate(changes, inside, moves)
        halves_ns = np.diff(times_ns[at])
        if len(at) > 1:
            self._pause_ns = 2 * _PAUSE_CLOCKS * np.median(halves_ns)
        if self._is_given:
            return
        bounds = edges(selected)
        rests = np.concatenate([bounds[selected[bounds] == 1], bounds[selected[bounds] == 0] - 1])
        if not len(rests):
            rests = at[:-1][halves_ns > self._pause_ns / _PAUSE_CLOCKS * 2]
        idle = int(clock[rests].mean() > 0.5 if len(rests) else clock[0])
        # Data moves after one kind of edge, and is read at the other.
        self.mode = idle << 1 | int(len(moves) > 0 and np.mean(clock[moves] != idle) > 0.5)

    def _check_rate(self, changes: Changes, clocks: np.ndarray, moves: np.ndarray) -> None:
        times_ns, levels = changes
        clock, mosi = levels[self.rows["sck"]], levels[self.rows["mosi"]]
        brief_data = single_samples(times_ns, mosi, self.sample_ns)
        self._judge_clock(times_ns, clock)
        self._is_coarse |= brief_data > COMMON
        if not self._is_coarse or len(moves) < 8:
            return
        with_edge = moves[clock[moves] != clock[moves - 1]]
        rising = np.count_nonzero(clock[with_edge])
        if brief_data > COMMON and len(moves) > len(clocks) / 2 + 8:
            raise self._too_slow("MOSI changes more often than the clock seems to")
        if brief_data > 0.2 or min(rising, len(with_edge) - rising) > len(moves) / 10:
            raise self._too_slow("the clock's edges cannot be told from MOSI's")

    def feed(self, changes: Changes) -> None:
        times_ns, levels = changes
        clock, selected = levels[self.rows["sck"]].copy(), self._selected(levels)
        self._note_glitches("sck", glitches.clean_clock(times_ns, clock, self.sample_ns))
        at = edges(clock)
        clock_ns = times_ns[at]
        self._note_glitches(
            "cs", glitches.clean_select(times_ns, selected, clock_ns, self.sample_ns)
        )
        at = at[clock[at] == (self.mode in (0, 3))]
        at = at[(selected[at] | selected[at - 1]) == 1 if self.mode & 1 else selected[at] == 1]
        bits = np.empty((len(self._data_roles), len(at)), np.uint8)
        for row, role in enumerate(self._data_roles):
            line = levels[self.rows[role]].copy()
            starts, ends = glitches.clean_data(times_ns, line, clock_ns, self.sample_ns)
            is_read = np.searchsorted(at, starts) != np.searchsorted(at, ends)
            self._note_glitches(role, times_ns[starts[is_read]])
            bits[row] = line[at]
            if bits[row].any() and not bits[row].all():
                self._moving.add(role)
        if self._first_ns is None:
            self._first_ns = times_ns[0]
            self._start_ns = times_ns[0] if selected[0] else None
        if "cs" in self.rows:
            self._part_by_select(times_ns, selected, at, bits)
        else:
            latches = edges(levels[self.rows["latch"]]) if "latch" in self.rows else at[:0]
            self._part_by_pauses(times_ns[at], bits, times_ns[latches], times_ns[-1])
        if sum(len(clocks_ns) for clocks_ns, _ in self._pieces) > MOST_BITS:
            self._close(times_ns[-1], "end")
            self._start_ns = self._first_ns = times_ns[-1]

    def _part_by_select(
        self, times_ns: np.ndarray, selected: np.ndarray, at: np.ndarray, bits: np.ndarray
    ) -> None:
        bounds, clocks_ns, done = edges(selected), times_ns[at], 0
        opens = selected[bounds]
        counts = np.searchsorted(at, bounds + 1 - opens)
        for time_ns, is_start, count in zip(
            times_ns[bounds].tolist(), opens.tolist(), counts.tolist(), strict=True
        ):
            if is_start:
                self._start_ns = time_ns
            else:
                self._keep(clocks_ns[done:count], bits[:, done:count])
                self._close(time_ns)
            done = count
        self._keep(clocks_ns[done:], bits[:, done:])

    def _part_by_pauses(
        self, clocks_ns: np.ndarray, bits: np.ndarray, latches_ns: np.ndarray, end_ns: float
    ) -> None:
        last_ns = self._pieces[-1][0][-1] if self._pieces else np.inf
        pauses = np.flatnonzero(np.diff(clocks_ns, prepend=last_ns, append=end_ns) > self._pause_ns)
        done = 0
        for count in np.union1d(pauses, np.searchsorted(clocks_ns, latches_ns)).tolist():
            self._keep(clocks_ns[done:count], bits[:, done:count])
            self._close_unselected()
            done = count
        self._keep(clocks_ns[done:], bits[:, done:])

    def _close_unselected(self, cut: str = "") -> None:
        if self._pieces and self._first_ns is not None:
            start_ns = self._pieces[0][0][0]
            is_ragged = sum(len(clocks_ns) for clocks_ns, _ in self._pieces) % 8
            is_early = is_ragged and start_ns - self._first_ns < self._pause_ns
            self._start_ns = self._first_ns if is_early else start_ns
            self._close(self._pieces[-1][0][-1], cut if is_ragged else "")

    def _keep(self, clocks_ns: np.ndarray, bits: np.ndarray) -> None:
        if len(clocks_ns):
            self._pieces.append((clocks_ns, bits))

    def _decode(self, pieces: list[Piece], start_ns: float, end_ns: float, cut: str) -> None:
        bits = pieces[0][1] if len(pieces) == 1 else np.hstack([bits for _, bits in pieces])
        odd = bits.shape[1] % 8
        cut = cut or "start" * bool(start_ns == self._first_ns)
        # Of a transfer without a start, only the end shows where the bytes lie.
        whole = bits[:, odd:] if cut == "start" else bits[:, : bits.shape[1] - odd]
        mosi, *miso = [row.tobytes() for row in np.packbits(whole, axis=1)]
        hz = clock_hz(pieces[0][0])
        self._add(Transfer(start_ns, end_ns, hz, mosi, miso[0] if miso else None, odd, cut))

    def finish(self, end_ns: float) -> None:
        if "cs" in self.rows:
            self._close(end_ns, "end")
        else:
            self._close_unselected("end")

    def warnings(self) -> list[str]:
        found = super().warnings()
        if self._moving == {"miso"}:
            found.append("only miso carries data; if it is the sender's, name it with --pin mosi=")
        if self._active:
            found.append(f"{self.name} is taken to be active high: the clock runs only then")
        if not {"cs", "latch"} & set(self.rows):
            found.append("no channel is named like cs, so pauses of the clock part the transfers")
        return found
