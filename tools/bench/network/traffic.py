"""The soak's network: pages and clients come and go, and the broker restarts.

No command here changes the light, which is the referee's.
"""

import json
import random
from collections import Counter
from collections.abc import Callable

from bench.network.broker import Broker
from bench.network.browser import Browser, Page, curl, request
from bench.network.loopback import Loopback
from bench.network.tasks import Steps, Task, pause, until

TOPIC = "backlit/soak"
SERVED = "every fair request is answered rightly"
RETURNS = "the board comes back to the broker, and obeys it"
RULES = (SERVED, RETURNS)
_RETURN_S = 45  # its longest wait, and the time that it takes to miss a broker
_MESSAGES_A_RESTART = 25
_DROP_S = 6  # for a client that never ends its request


class Traffic:
    def __init__(self, network: Loopback, broker: Broker, web_port: int, seed: int) -> None:
        self.done: Counter[str] = Counter()
        self.broken: dict[str, str] = {}  # each rule's first breach
        self._network, self._broker, self._port = network, broker, web_port
        self._random = random.Random(seed)
        self.is_resting, self._busy = False, 0
        self._latest_levels: dict[str, int] = {}  # by the client that sent each
        self._rival_levels: set[int] = set()  # those that may overtake the command under way
        for act, most_s in (
            (self._visit, 8), (self._send_command, 2), (self._be_a_nuisance, 5),
            (self._use_broker, 1.5),
        ):  # fmt: skip
            Task(network, self._repeat(act, most_s))

    def rest(self) -> Steps:
        """Returns once the board has only the broker's connection. Clear `is_resting` to go on."""
        self.is_resting, network = True, self._network
        yield from until(network, lambda: not self._busy, 2 * _RETURN_S)
        is_alone = yield from until(network, lambda: len(network.connections) == 1, _DROP_S)
        self._expect(is_alone, SERVED, "it kept an idle connection")

    def _repeat(self, act: Callable[[], Steps], most_pause_s: float) -> Steps:
        while True:
            if not self.is_resting:
                self._busy += 1
                yield from act()
                self._busy -= 1
            yield from self._pause(most_pause_s)

    def _expect(self, holds: object, rule: str, breach: str) -> None:
        if not holds:
            self.broken.setdefault(rule, f"{breach}, at {self._network.now_ns / 1e9:.1f} s")

    def _pause(self, most_s: float) -> Steps:
        return pause(self._network, self._random.uniform(0, most_s))

    def _new_level(self, client: str) -> int:
        self._latest_levels[client] = level = self._random.randrange(256)
        self._rival_levels.add(level)
        return level

    def _visit(self) -> Steps:
        page = Page(browser := Browser(self._network, self._port))
        yield from page.load()
        page.waiting.append({"set": {"idle_level": self._new_level("page")}})
        staying = Task(self._network, page.stay_open())
        yield from self._pause(6)
        staying.cancel()
        if self._random.random() < 0.7:  # or the phone has gone to sleep
            browser.close()
        self._expect(not page.failures, SERVED, f"the page's {page.failures}")
        self.done["page"] += 1

    def _send_command(self) -> Steps:
        level, self._rival_levels = self._random.randrange(300), set(self._latest_levels.values())
        answer = yield from curl(self._network, {"set": {"idle_level": level}}, self._port)
        # The answer comes once the light has changed, and another's command may come between.
        shown = answer.code == 200 and json.loads(answer.body)["settings"]["idle_level"]
        is_obeyed = answer.code == 200 and shown in (level, *self._rival_levels)
        is_right = is_obeyed if level < 256 else answer.code == 400
        self._expect(is_right, SERVED, f"idle_level {level} got {answer.code}, and {shown}")
        self.done["command by HTTP"] += 1

    def _be_a_nuisance(self) -> Steps:
        kind, sent = self._random.choice([
            ("silent client", b""),
            ("half a request", request("/api", {"set": {}})[:-5]),
            ("wrong password", request("/api", password="a guess")),
            ("noise", self._random.randbytes(3000)),
            ("cut answer", request("/page.js")),
        ])  # fmt: skip
        connection = self._network.connect(self._port)
        connection.send(sent)
        if kind == "cut answer":
            yield from self._pause(0.1)
        else:
            has_ended = yield from until(self._network, lambda: connection.has_ended, _DROP_S)
            self._expect(has_ended, SERVED, f"it kept the connection of a {kind}")
        connection.reset()
        self.done[kind] += 1

    def _use_broker(self) -> Steps:
        if self.done["message by MQTT"] % _MESSAGES_A_RESTART == 3:
            self._broker.stop()
            self.done["broker restart"] += 1
            yield from self._pause(5)
            self._broker.start()
        is_back = yield from until(self._network, self._is_online, _RETURN_S)
        self._expect(is_back, RETURNS, "it stayed away")
        yield from self._send_message()

    def _send_message(self) -> Steps:
        broker, chance, answers = self._broker, self._random, f"{TOPIC}/answer"
        level = self._new_level("broker")
        topic, payload, is_fair = chance.choice([
            (f"{TOPIC}/command", json.dumps({"set": {"idle_level": level}}).encode(), True),
            (f"{TOPIC}/command", b"{}", True),
            ("homeassistant/status", b"online", True),
            (f"{TOPIC}/light", b"\xff" + chance.randbytes(40), False),
            (f"{TOPIC}/value/n{chance.randrange(10**6)}", b"x" * chance.choice([300, 3000]), False),
        ])  # fmt: skip
        before = broker.published[answers]
        broker.publish(topic, payload)
        came = yield from until(self._network, lambda: broker.published[answers] > before, 3)
        answer = json.loads(broker.latest[answers]) if came else "no answer"
        self._expect(came and ("error" not in answer) == is_fair, RETURNS, f"{topic} got {answer}")
        self.done["message by MQTT"] += 1

    def _is_online(self) -> bool:
        return self._broker.retained.get(f"{TOPIC}/availability") == b"online"
