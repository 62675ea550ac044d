"""What an EnPin needs of the supervisor's Watch. Only the type checker reads this."""

from typing import Protocol

from backlit.chips.contract import Driver
from backlit.protocols import Ticks

class Switched(Protocol):
    chip: Driver
    switched_off: bool
    failed: bool
    def is_due(self, now_ms: Ticks) -> bool: ...
    def rest(self) -> None: ...
    def resume(self, risen_ms: Ticks) -> None: ...
