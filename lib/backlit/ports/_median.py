"""The middle one of the last three measurements, so that one spike on a line changes nothing."""


class Median:
    def __init__(self) -> None:
        self.clear()

    def clear(self) -> None:
        self._before = self._last = -1
        self.value: int | None = None  # until there are three

    def add(self, new: int) -> None:
        low, high = self._before, self._last
        self._before, self._last = high, new
        if low >= 0:
            if low > high:
                low, high = high, low
            self.value = low if new < low else high if new > high else new
