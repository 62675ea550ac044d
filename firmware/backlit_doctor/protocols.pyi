"""Only the type checker reads this."""

from collections.abc import Callable
from typing import TypeAlias

Event: TypeAlias = dict[str, object]
Emit: TypeAlias = Callable[[Event], None]
Runs: TypeAlias = list[list[int]]  # [first, end) of each stretch of channels that have an LED
