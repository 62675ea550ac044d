"""`backlit deploy --wifi`."""

import json

import pytest

from rigs.flash import board_fixture as board_fixture
from rigs.flash import deploy_fixture as deploy_fixture


def test_wifi_arrives_unprinted_and_stays(board, deploy, tmp_path):
    secrets = {"ssid": "Küche", "password": "hunter2hunter2"}
    (tmp_path / "wifi.json").write_text(json.dumps(secrets), "utf-16")
    result = deploy("pico_apw8739", "--wifi", tmp_path / "wifi.json")
    assert result.code == deploy().code == 0 and "hunter2" not in result.out + result.err
    assert json.loads(board.files["wifi.json"]) == secrets | {"format": 1}


@pytest.mark.parametrize(
    "text",
    [
        None,
        '{"ssid": "a", "password": hunter2}',
        '{"ssid": "a", "password": ["hunter2"]}',
        '{"ssid": "a", "hunter2": ""}',
        '{"ssid": "a", "country": "hunter2"}',
        '{"ssid": "a", "country": 49}',
        '{"password": "hunter2"}',
        '"hunter2"',
        '{"format": 1, "ssid": "a", "pasword": "hunter2"}',
        '{"ssid": "a", "password": 2hunter2}',
        '{"ssid": "a", "web_password": ["hunter2"]}',
        '{"ssid": "a", "hunter2": 1, "hunter2": 2}',
    ],
)
def test_bad_wifi_is_refused_unquoted(deploy, tmp_path, text):
    path = tmp_path / ("wifi.json" if text else "hunter2")
    if text:
        path.write_text(text)
    result = deploy("pico_apw8739", "--wifi", path)
    assert result.code == 2 and "--wifi" in result.err
    assert "hunter2" not in result.err.replace(str(tmp_path), "")


@pytest.mark.parametrize(("typed", "code"), [("DE", "DE"), (" nl", "NL"), ("uk", "GB")])
def test_wifis_country_arrives(board, deploy, tmp_path, typed, code):
    (tmp_path / "w").write_text(json.dumps({"ssid": "open", "Country": typed}))
    assert deploy("pico_apw8739", "--wifi", tmp_path / "w").code == 0
    secrets = {"format": 1, "ssid": "open", "password": "", "country": code}
    assert json.loads(board.files["wifi.json"]) == secrets


def test_a_typed_wifi_file_arrives_clean(board, deploy, tmp_path):
    (tmp_path / "w").write_text('// home\n{"SSID": "007", "_x": 1, "password": "1234//5678",}')
    assert deploy("pico_apw8739", "--wifi", tmp_path / "w").code == 0
    secrets = {"format": 1, "ssid": "007", "password": "1234//5678"}
    assert json.loads(board.files["wifi.json"]) == secrets


def test_the_other_passwords_arrive_unprinted(board, deploy, tmp_path):
    secrets = {"ssid": "a", "web_password": "hunter2", "mqtt_user": "b", "mqtt_password": "hunter2"}
    (tmp_path / "w").write_text(json.dumps(secrets))
    result = deploy("pico_apw8739", "--wifi", tmp_path / "w")
    assert result.code == 0 and "hunter2" not in result.out + result.err
    assert json.loads(board.files["wifi.json"]) == secrets | {"format": 1, "password": ""}
