"""One line of the benchmark's report."""

from dataclasses import dataclass, field


@dataclass
class Row:
    what: str
    figure: str
    target: str | None = None  # None for a figure that is only reported
    reached: bool = True
    complaints: list[str] = field(default_factory=list)  # any of these spoils the figure
    profile: list[tuple[str, str]] = field(default_factory=list)

    @property
    def missed(self) -> bool:
        return bool(self.complaints) or (self.target is not None and not self.reached)

    def text(self, always_profile: bool = False) -> str:
        verdict = "MISSED" if self.missed else "met" if self.target else ""
        target = f" (target: {self.target})" if self.target else ""
        lines = [f"{verdict:<7}{self.what}: {self.figure}{target}"]
        lines += [f"{'':9}! {complaint}" for complaint in self.complaints]
        if self.missed or always_profile:
            lines += [f"{'':9}{cost:>12}  {stage}" for stage, cost in self.profile]
        return "\n".join(lines)
