"""Finds pulses that are far too short for the clock around them, and takes them out."""

import numpy as np

from backlit_tools.captures.changes import edges

_SHORTER_BY = 2.9  # a sound pulse may be sampled once and its neighbours twice
_SPIKE_NS = 100
_NEIGHBOURS = np.array([-8, -6, -4, -2, 2, 4, 6, 8])  # pulses of the same level


def _is_spike(widths_ns: np.ndarray, half_ns: np.ndarray, sample_ns: float) -> np.ndarray:
    longest_ns = np.maximum(max(_SPIKE_NS, 1.5 * sample_ns), half_ns / 8)
    return (widths_ns * _SHORTER_BY <= half_ns) & (widths_ns <= longest_ns)


def _around(widths_ns: np.ndarray, at: np.ndarray) -> np.ndarray:
    """The usual width of the clock's pulses there. At an end, those on one side count twice."""
    places = at[:, None] + _NEIGHBOURS
    places = np.where((places < 0) | (places >= len(widths_ns)), at[:, None] - _NEIGHBOURS, places)
    return np.sort(widths_ns.take(places, mode="clip"), axis=1)[:, 3]


def _remove(
    line: np.ndarray, at: np.ndarray, pulses: np.ndarray, widths_ns: np.ndarray
) -> list[int]:
    """The shortest first: a spike beside an edge leaves a short piece of the true pulse too."""
    removed: set[int] = set()
    for pulse in pulses[np.argsort(widths_ns[pulses], kind="stable")].tolist():
        if not removed & {pulse - 1, pulse + 1}:
            line[at[pulse] : at[pulse + 1]] ^= 1
            removed.add(pulse)
    return sorted(removed)


def clean_clock(times_ns: np.ndarray, clock: np.ndarray, sample_ns: float) -> np.ndarray:
    """Returns the glitches' times."""
    at = edges(clock)
    widths_ns = np.diff(times_ns[at])
    if len(widths_ns) < 12:
        return widths_ns[:0]
    padded, least_ns = np.pad(widths_ns, 4, constant_values=np.inf), widths_ns * _SHORTER_BY
    odd = np.flatnonzero(
        ((least_ns <= padded[2:-6]) & (least_ns <= padded[6:-2]))
        | ((least_ns <= padded[:-8]) & (least_ns <= padded[8:]))
    )
    spikes = odd[_is_spike(widths_ns[odd], _around(widths_ns, odd), sample_ns)]
    return times_ns[at[_remove(clock, at, spikes, widths_ns)]]


def clean_data(
    times_ns: np.ndarray, line: np.ndarray, clock_ns: np.ndarray, sample_ns: float
) -> tuple[np.ndarray, np.ndarray]:
    """Returns where each glitch began and ended, as indices. `clock_ns` are the clock's edges."""
    at, halves_ns = edges(line), np.diff(clock_ns)
    if len(halves_ns) < 12:
        return at[:0], at[:0]
    widths_ns = np.diff(times_ns[at])
    odd = np.flatnonzero(widths_ns * _SHORTER_BY <= 2 * np.median(halves_ns[::7]))
    near = np.searchsorted(clock_ns, times_ns[at[odd]])
    half_ns = (_around(halves_ns, near) + _around(halves_ns, near - 1)) / 2
    pulses = _remove(line, at, odd[_is_spike(widths_ns[odd], half_ns, sample_ns)], widths_ns)
    return at[pulses], at[1:][pulses]


def clean_select(
    times_ns: np.ndarray, selected: np.ndarray, clock_ns: np.ndarray, sample_ns: float
) -> np.ndarray:
    """A real rest can be brief too, but the clock pauses for it. Returns the glitches' times."""
    at, halves_ns = edges(selected), np.diff(clock_ns)
    widths_ns = np.diff(times_ns[at])
    odd = np.flatnonzero(widths_ns <= max(_SPIKE_NS, 1.5 * sample_ns))
    if len(halves_ns) < 12:
        return widths_ns[:0]
    during = np.searchsorted(clock_ns, times_ns[at[odd]], "right") - 1
    half_ns = _around(halves_ns, during)
    runs_on = halves_ns.take(during, mode="clip") <= half_ns + np.minimum(
        1.1 * sample_ns, 0.55 * half_ns
    )
    runs_on &= (during >= 0) & (during < len(halves_ns))
    return times_ns[at[_remove(selected, at, odd[runs_on], widths_ns)]]
