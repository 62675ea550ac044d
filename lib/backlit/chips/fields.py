"""Register fields, by which a setting's name and units become bits."""

from backlit.checks import choice, number, refuse_unknown

if False:  # for the type checker
    from collections.abc import Sequence

    from backlit.protocols import Registers

UNUSED = Ellipsis  # among a field's values: a code that no setting gives


def bits(highest: int, lowest: int = -1) -> int:
    """The mask of a datasheet's [highest:lowest], or of one bit."""
    return (2 << highest) - (1 << (highest if lowest < 0 else lowest))


class Field:
    """Takes one of `values`, listed from code 0; or, given a `step`, a number of such steps."""

    def __init__(
        self, register: int, mask: int, values: "Sequence[object]" = (False, True), *,
        low: float = 0, high: float = 0, step: float = 0,
    ) -> None:  # fmt: skip
        self._register, self._mask, self._values = register, mask, values
        self._low, self._high, self._step = low, high, step

    def store(self, registers: "Registers", name: str, value: object) -> None:
        if self._step:
            code = int(number(name, value, self._low, self._high) / self._step + 0.5)
        else:
            used = [each for each in self._values if each is not UNUSED]
            code = self._values.index(used[choice(name, value, used)])
        mask = self._mask
        registers[self._register] = registers[self._register] & ~mask | code * (mask & -mask)


def find(fields: "dict[str, Field]", name: str, other_names: "tuple[str, ...]") -> Field:
    if name not in fields:
        refuse_unknown(name, tuple(fields) + other_names)
    return fields[name]
