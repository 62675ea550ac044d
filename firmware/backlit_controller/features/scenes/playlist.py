"""Which scene's turn it is: the board file's list, the user's choices, and what has failed."""

from backlit.checks import refuse

if False:  # for the type checker
    from backlit_controller.protocols import Section
    from backlit_controller.settings import Settings

# The key that makes a scene of each kind, and its other keys.
KINDS = {
    "effect": "palette speed",
    "text": "color font speed",
    "clock": "color font speed",
    "clip": "fit fps",
}
AUTO = "auto"  # in place of the number of a scene to hold
MOST_LETTERS = 1000
CHOICES = ("scene", "text")


def kind_of(entry: "Section") -> str:
    return next(kind for kind in KINDS if kind in entry)


class Playlist:
    def __init__(self, entries: "list[Section]", settings: "Settings") -> None:
        self._entries, self._settings = entries, settings
        self._text_index = ([n for n, entry in enumerate(entries) if "text" in entry] or [-1])[0]
        self.count = len(entries)
        self.failures: dict[int, str] = {}
        self.held: int | None = None
        self.index = 0
        self.jumped = False  # a choice has moved `index`, or changed its scene
        self._text: str | None = None
        for key in CHOICES:
            try:
                self.check({key: settings[key]})
                self._follow({key: settings[key]})
            except ValueError:  # none was saved, or it was for another board file
                pass
        self.index = self.held or 0

    def entry(self, index: int) -> "Section":
        if index == self._text_index and self._text:
            return self._entries[index] | {"text": self._text}
        return self._entries[index]

    def following(self) -> int:
        """The next scene that is not known to fail, if there is one."""
        for step in range(1, self.count):
            if (self.index + step) % self.count not in self.failures:
                return (self.index + step) % self.count
        return self.index

    def check(self, choices: "Section") -> None:
        scene, text = choices.get("scene", AUTO), choices.get("text", "")
        if scene != AUTO and not (type(scene) is int and 0 <= scene < self.count):
            refuse("scene", scene, "%s, or a number from 0 to %d" % (AUTO, self.count - 1))
        if not isinstance(text, str) or len(text) > MOST_LETTERS:
            refuse("text", text, "text in quotes, of up to %d letters" % MOST_LETTERS)
        if "text" in choices and self._text_index < 0:
            raise ValueError("text: the board file has no text among its scenes")

    def choose(self, choices: "Section") -> None:
        """They have to have been checked."""
        self._settings.update(choices)
        self._follow(choices)

    def report(self) -> "Section":
        failed = [{"scene": n, "why": why} for n, why in sorted(self.failures.items())]
        return {
            "count": self.count,
            "index": self.index,
            "kind": kind_of(self._entries[self.index]),
            "held": self.held,
            "text": self.entry(self._text_index)["text"] if self._text_index >= 0 else None,
            "failed": failed,
        }

    def _follow(self, choices: "Section") -> None:
        if "scene" in choices:
            self.held = None if choices["scene"] == AUTO else choices["scene"]
            if self.held is not None and self.held != self.index:
                self.index, self.jumped = self.held, True
        if "text" in choices:
            self._text = choices["text"]
            if self.held in (None, self._text_index):
                self.index, self.jumped = self._text_index, True
