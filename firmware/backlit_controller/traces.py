"""Reports the traces of input that was not shown. Loaded only once there is one."""

import time

from micropython import const

if False:  # for the type checker
    from backlit_controller.protocols import Section
    from backlit_controller.status import Status

_TICKS_MASK = const(0x3FFFFFFF)  # a difference of ticks turns negative after six days


def report(status: "Status") -> "list[Section]":
    """The latest first."""
    traces = []
    for cause, (count, name, value, at_ms) in status.not_shown.items():
        ago_ms = time.ticks_diff(time.ticks_ms(), at_ms) & _TICKS_MASK
        traces.append(
            {"cause": cause, "count": count, "input": name, "value": value, "ago_s": ago_ms // 1000}
        )
    return sorted(traces, key=lambda trace: trace["ago_s"])
