"""Mosquitto on a free loopback port, a client of it, and a controller that is another."""

import getpass
import json
import os
import shutil
import socket
import subprocess
import time
from pathlib import Path

import pytest
from paho.mqtt import client as paho

from rigs.scenes import Matrix, matrix, prepared
from rigs.support import eventually

SCENES = [
    {"text": "Hi", "name": "Hello"},
    {"template": "{t}"},
    {"effect": "fire", "only_held": True},
]


def _program(name):
    return shutil.which(name, path=f"{os.environ['PATH']}:/usr/sbin") or pytest.skip(
        "mosquitto is not installed"
    )


class Broker:
    def __init__(self, folder, login=None):
        with socket.create_server(("127.0.0.1", 0)) as free:
            self.port = free.getsockname()[1]
        lines = [f"listener {self.port} 127.0.0.1", f"user {getpass.getuser()}", "log_dest none"]
        lines.append("set_tcp_nodelay true")
        if login:
            passwords = Path(folder, "passwords")
            subprocess.run(
                [_program("mosquitto_passwd"), "-c", "-b", passwords, *login], check=True
            )
        lines.append(f"password_file {passwords}" if login else "allow_anonymous true")
        self._settings, self.login = Path(folder, "mosquitto.conf"), login
        self._settings.write_text("\n".join(lines) + "\n")
        self._clients = []
        self.section = {"host": "127.0.0.1", "port": self.port, "topic": "hall"}

    def start(self):
        self.process = subprocess.Popen([_program("mosquitto"), "-c", self._settings])
        eventually(self._listens)
        return self

    def stop(self, *_):
        """It forgets its retained messages."""
        while self._clients:
            self._clients.pop().close()
        self.process.kill()
        self.process.wait()

    __enter__, __exit__ = start, stop

    def client(self):
        self._clients.append(Client(self))
        return self._clients[-1]

    def _listens(self):
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0


class Client:
    """Hears every topic."""

    def __init__(self, broker):
        self.heard, subscribed = [], []
        self._paho = paho.Client(paho.CallbackAPIVersion.VERSION2)
        if broker.login:
            self._paho.username_pw_set(*broker.login)
        self._paho.on_message = lambda _, __, message: self.heard.append(message)
        self._paho.on_subscribe = lambda *_: subscribed.append(True)
        self._paho.connect("127.0.0.1", broker.port)
        self._paho.subscribe("#")
        self._paho.loop_start()
        eventually(lambda: subscribed)

    def publish(self, topic, payload, retain=False):
        """Returns once the broker has it."""
        payload = json.dumps(payload) if isinstance(payload, dict) else payload
        self._paho.publish(topic, payload, 1, retain).wait_for_publish(30)

    def all(self, topic):
        return [message.payload.decode() for message in self.heard if message.topic == topic]

    def last(self, topic):
        return (self.all(topic) or [None])[-1]

    def state(self):
        return json.loads(self.last("hall/state") or "{}")

    def close(self):
        self._paho.disconnect()
        self._paho.loop_stop()


@pytest.fixture(name="broker")
def broker_fixture(tmp_path):
    with Broker(tmp_path) as broker:
        yield broker


class Display(Matrix):
    """A controller in this process, whose time passes only while a test waits for something."""

    def __init__(self, mqtt, scenes=SCENES, **keys):
        config = prepared(scenes, 8, 5, mqtt=mqtt, **keys).config
        super().__init__(matrix([], 8, 5), start=False)
        Path("board.json").write_text(json.dumps(config))
        self.controller._start()

    def until(self, condition):
        def step():
            self.run(0.021)
            return condition()

        return eventually(step)

    def join(self, broker):
        self.client = broker.client()
        self.until(lambda: self.client.last("hall/availability") == "online")
        return self

    def tell(self, leaf, payload, retain=False):
        """Publish, and return the board's answer."""
        before = len(self.client.all("hall/answer"))
        self.client.publish("hall/" + leaf, payload, retain)
        return json.loads(self.until(lambda: self.client.all("hall/answer")[before:])[-1])

    def status_by_mqtt(self):
        """Unlike `tell`, it passes over a late answer to a retained value."""

        def statuses():
            return [each for each in self.client.all("hall/answer")[before:] if each != "{}"]

        before = len(self.client.all("hall/answer"))
        self.client.publish("hall/command", {})
        return json.loads(self.until(statuses)[-1])

    def publishes(self, **state):
        self.until(lambda: state.items() <= self.client.state().items())

    def problem(self):
        return self.loop.status.problems.get("mqtt")

    def leap(self, seconds):
        time.sleep_ms(round(1000 * seconds))
