"""Between an NTC's temperature and its divider's reading, by the beta equation."""

from math import exp, log

if False:  # for the type checker
    from backlit_controller.protocols import Section

_TOP = 65535
_ZERO_K = 273.15
_RATED_K = 298.15
# With equal resistors and a beta of 3950, these are 180 and -47 degrees.
_SHORTED, _OPEN = 700, 64500


def reading_at(ntc: "Section", degrees_c: float) -> int:
    ohms = ntc["ohms"] * exp(ntc["beta"] * (1 / (degrees_c + _ZERO_K) - 1 / _RATED_K))
    return round(_TOP * ohms / (ohms + ntc["series_ohms"]))


def celsius(ntc: "Section", reading: int) -> float:
    """For a reading that is no fault."""
    ohms = ntc["series_ohms"] * reading / (_TOP - reading)
    return 1 / max(1e-3, 1 / _RATED_K + log(ohms / ntc["ohms"]) / ntc["beta"]) - _ZERO_K


def fault_of(reading: int) -> "str | None":
    return "short" if reading < _SHORTED else "open" if reading > _OPEN else None
