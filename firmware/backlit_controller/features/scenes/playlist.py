"""Which scene's turn it is: the board file's list, the user's choices, and what has failed."""

from backlit.checks import refuse
from backlit_controller.features.scenes import AUTO, kind_of

if False:  # for the type checker
    from backlit_controller.protocols import Section
    from backlit_controller.settings import Settings


class Playlist:
    def __init__(self, entries: "list[Section]", settings: "Settings") -> None:
        self.entries, self.count = entries, len(entries)
        self.text_index = ([n for n, entry in enumerate(entries) if "text" in entry] or [-1])[0]
        self.failures: dict[int, str] = {}
        self.held: int | None = None  # by the night, or else by the user
        self._chosen: int | None = None
        self._turns = [n for n, entry in enumerate(entries) if not entry.get("only_held")]
        self.index = self._turns[0]
        self.jumped = False  # a choice has moved `index`, or changed its scene
        self._text: str | None = None
        self._turns_since_text = 0
        for key in ("scene", "text"):
            if settings[key] is not None:
                try:
                    self.check({key: settings[key]})
                    self.follow({key: settings[key]})
                except ValueError:  # it was saved for another board file
                    pass
        self._turns_since_text = len(self._turns)

    def text(self, index: int) -> str:
        return (index == self.text_index and self._text) or self.entries[index]["text"]

    def upcoming(self) -> int:
        for index in self._turns:
            if index > self.index:
                return index
        return self._turns[0]

    def advance(self) -> None:
        self.index = self.upcoming()
        self._turns_since_text = min(self._turns_since_text + 1, self.count)

    def all_fail(self) -> bool:
        return all([index in self.failures for index in self._turns])

    def following(self) -> int:
        """The next scene that is not known to fail, if there is one."""
        for step in range(1, self.count):
            if (self.index + step) % self.count not in self.failures:
                return (self.index + step) % self.count
        return self.index

    def check(self, choices: "Section") -> None:
        self._find(choices.get("scene", AUTO))
        if "text" in choices and self.text_index < 0:
            raise ValueError("text: the board file has no text among its scenes")

    def follow(self, choices: "Section") -> None:
        """They have to have been checked."""
        if "scene" in choices:
            self._chosen = self._find(choices["scene"])
            self.hold(None)
        if "text" in choices:
            self._text = choices["text"]
            # Texts that keep coming wait their turn, or no other scene would have one.
            is_rare = self._turns_since_text >= len(self._turns)
            if is_rare and self.held in (None, self.text_index):
                self.index, self.jumped = self.text_index, True
            self._turns_since_text = 0

    def hold(self, index: "int | None") -> None:
        """Hold that scene in place of the user's choice. None goes back to the choice."""
        self.held = self._chosen if index is None else index
        if self.held is not None and self.held != self.index:
            self.index, self.jumped = self.held, True

    def report(self) -> "Section":
        entry = self.entries[self.index]
        return {
            "count": self.count,
            "index": self.index,
            "kind": kind_of(entry),
            "name": entry.get("name"),
            "held": self.held,
            "text": self.text(self.text_index) if self.text_index >= 0 else None,
            "failed": [{"scene": n, "why": why} for n, why in sorted(self.failures.items())],
        }

    def _find(self, scene: "int | str") -> "int | None":
        names = [entry.get("name", "").lower() for entry in self.entries]
        if scene == AUTO:
            return None
        if isinstance(scene, str):
            if scene and scene.lower() in names:
                return names.index(scene.lower())
        elif 0 <= scene < self.count:
            return scene
        named = "".join([name + ", " for name in names if name])
        refuse("scene", scene, "%s, %sor a number from 0 to %d" % (AUTO, named, self.count - 1))
