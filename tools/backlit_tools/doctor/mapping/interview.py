"""From the answers so far to the next question."""

from dataclasses import dataclass, field

from backlit_tools import boards
from backlit_tools.boards import Config
from backlit_tools.doctor.mapping import picture, questions
from backlit_tools.doctor.mapping.answers import (
    COLORS,
    MOST_CHANNELS,
    NO,
    NONE,
    SEVERAL,
    WRONG_COLORS,
    YES,
    Answers,
    Key,
)
from backlit_tools.doctor.mapping.one_by_one import OneByOne
from backlit_tools.doctor.mapping.questions import Question
from backlit_tools.doctor.mapping.regular import Rivals

_WIRING_KEYS = (
    "width",
    "height",
    "color",
    "serpentine",
    "tile",
    "rotate",
    "flip_x",
    "flip_y",
    "map",
)
SIZED_KEYS = "gains", "dead"
_REGULAR_PICTURE = "picture", 0
_HUE_LEDS = 12
_MOST_DEAD = 1  # of the samples: more that stay dark are channels without an LED
_COUNTING = (
    "Count columns from the left and rows from the top, starting at 1: 3 1 is the third LED of the"
    " top row.\nWith a minus they count from the right or the bottom. A corner may be named, as in"
    " top left."
)
_MISFIT = "Your answers do not fit together. Please look at this one again."
_ALL_DARK = "If nothing lights, switch the LED supply on and type again."


@dataclass
class Proposal(Question):
    """The last question: whether the picture is right under this wiring."""

    wiring: Config = field(default_factory=dict)


def with_wiring(panel: Config, wiring: Config) -> Config:
    """A panel section's other keys stay, unless they were meant for another size or for colours."""
    stale = {*_WIRING_KEYS, *["white"] * ("color" not in wiring)}
    if (panel["width"], panel["height"]) != (wiring["width"], wiring["height"]):
        stale |= {*SIZED_KEYS}
    return wiring | {key: each for key, each in panel.items() if key not in stale and each != []}


class Interview:
    def __init__(self, config: Config) -> None:
        self._config, self._channels = config, boards.plan(config).panel.channels

    def question(self, answers: Answers) -> Question:
        panel, self._answers = self._config["panel"], answers
        is_color = answers.of("color").get(0) if self._channels >= 3 else NO
        if is_color is None:
            return questions.color(bool(panel["color"]))
        self._depth = 3 if is_color == YES else 1
        size = answers.of("size").get(0)
        if size is None or size[0] * size[1] * self._depth > MOST_CHANNELS:
            return questions.size((panel["width"], panel["height"]), self._depth)
        self._size = width, height = size
        self._leds = self._channels // self._depth
        self._wiring: Config = {"width": width, "height": height}

        if self._depth == 3:
            if self._colors_lie_apart():
                return self._one_by_one("channel")
            if question := self._hue():
                return question
            hues = [answers.of("hue")[place] for place in range(3)]
            if set(hues) != set(COLORS):
                return self._one_by_one("channel")
            self._wiring["color"] = "".join(hue[0] for hue in hues).upper()
        return self._regular() or self._one_by_one("led")

    def _colors_lie_apart(self) -> bool:
        answers = self._answers
        said = [each for kind in ("sample", "led", "picture") for each in answers.of(kind).values()]
        return SEVERAL in said or WRONG_COLORS in said

    def _hue(self) -> Question | None:
        """Of LEDs all over the panel, so that an order which changes on the way shows as mixed."""
        count = min(self._leds, self._size[0] * self._size[1])
        leds = sorted({at * (count - 1) // (_HUE_LEDS - 1) for at in range(_HUE_LEDS)})
        hues = self._answers.of("hue")
        for place, hue in hues.items():
            is_odd = hue not in COLORS or list(hues.values()).count(hue) > 1
            if is_odd and not self._answers.is_confirmed(("hue", place)):
                question = questions.hue(place, leds)
                question.remark = _ALL_DARK if hue == NONE else _MISFIT
                return question
        return next((questions.hue(place, leds) for place in range(3) if place not in hues), None)

    def _regular(self) -> Question | None:
        """None once it is clear that no regular wiring fits."""
        (width, height), answers = self._size, self._answers
        samples = {at: each for at, each in answers.of("sample").items() if at < width * height}
        dark = [led for led, place in samples.items() if place == NONE]
        is_refused = answers.since(_REGULAR_PICTURE) is not None
        if width * height > self._leds or len(dark) > _MOST_DEAD or is_refused:
            return None
        seen = {led: at[1] * width + at[0] for led, at in samples.items() if isinstance(at, list)}
        rivals = Rivals(width, height, seen)
        if (wiring := rivals.best()) is None:
            doubted = [
                led for led in rivals.suspects() if not answers.is_confirmed(("sample", led))
            ]
            return self._sample(doubted[-1], _MISFIT) if doubted else None
        # The two ends are quickly seen, and the far one shows up unused channels on the way.
        for led in (0, width * height - 1):
            if led not in samples:
                return self._sample(led, _ALL_DARK * bool(dark) if samples else _COUNTING)
        if (telling := rivals.telling_led(list(samples))) is not None:
            return self._sample(telling, "")
        return self._proposal(_REGULAR_PICTURE, self._wiring | wiring)

    def _sample(self, led: int, remark: str) -> Question:
        question = questions.led(("sample", led), self._depth, self._size)
        question.remark = remark
        return question

    def _one_by_one(self, kind: str) -> Question:
        count = self._channels if kind == "channel" else self._leds
        walk = OneByOne(self._answers, kind, count, self._depth, self._size)
        if walk.is_all_dark():  # those answers say nothing about the wiring
            self._answers.forget(kind)
            first = self._one_by_one(kind)
            first.remark = f"No LED has been seen, so this starts over. {_ALL_DARK}"
            return first
        if question := walk.question():
            if not self._answers.of(kind):
                question.remark = (
                    f"No regular wiring of {self._size[0]} x {self._size[1]} fits, so each "
                    f"{kind.replace('led', 'LED')} is lit in turn. If an answer was wrong, go back."
                    "\nEnter accepts the guess in brackets, and done ends early. "
                    f"You can quit, and resume later.\n{_COUNTING}"
                )
            return question
        wiring = self._wiring | ({"color": "RGB"} if kind == "channel" else {})
        return self._proposal(walk.picture_key, wiring | {"map": walk.map()})

    def _proposal(self, key: Key, wiring: Config) -> Proposal:
        """It is lit through the library's own reading of the section that will be printed."""
        from backlit.panel import PanelSettings

        panel, is_color = PanelSettings([self._channels], **wiring), self._depth == 3
        whole, words = picture.make(panel.width, panel.height, is_color)
        lit = {}  # by channel. The drawing leaves out the LEDs and colours that the panel lacks
        for channel in range(self._channels):
            if (byte := panel.source(channel)) is not None:
                pixel, color = divmod(byte, self._depth)
                y, x = divmod(pixel, panel.width)
                if color in whole.get((x, y), ()):
                    lit[channel] = x, y, color
        drawing = picture.draw(picture.of(lit.values()), panel.width, panel.height, is_color)
        lines = [f"The panel should now show {words}.", *drawing]
        if gaps := wiring.get("map", []).count(-1):
            lines.append(f"No LED was seen at {gaps} of its places. If one is there, answer no.")
        choices, text = [YES, NO], "Does it? (yes, no)"
        if is_color and not panel.by_channel:
            choices, text = (
                [*choices, WRONG_COLORS],
                "Does it? (yes, no, colours if only they are wrong)",
            )
        read = questions.choice(*choices)
        return Proposal(key, text, read, list(lit), remark="\n".join(lines), wiring=wiring)
