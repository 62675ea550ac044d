"""`backlit deploy` and `check`, for a board with a page."""

import json
import re

import pytest

from backlit_tools import cli
from backlit_tools.deploy.heap.estimate import estimate
from rigs.benches import load
from rigs.flash import board_fixture as board_fixture
from rigs.flash import deploy_fixture as deploy_fixture
from rigs.support import board_file

HOME = {"format": 1, "ssid": "home", "password": "hunter22"}


@pytest.fixture
def paged(tmp_path):
    (path := tmp_path / "paged.json").write_text(json.dumps(board_file("pico_apw8739", web={})))
    return path


@pytest.fixture
def wifi(tmp_path):
    def option(secrets):
        (tmp_path / "wifi.json").write_text(json.dumps(secrets))
        return "--wifi", tmp_path / "wifi.json"

    return option


def stored(board):
    return json.loads(board.files["wifi.json"])


def test_a_password_is_made_shown_once_and_kept(board, deploy, paged, wifi):
    (password,) = re.findall(r"password.*: (\S{14})\n", deploy(paged, *wifi(HOME)).out)
    assert stored(board) == HOME | {"web_password": password}
    assert "backlit_web/index.html.gz" in board.files
    moved = HOME | {"ssid": "elsewhere"}
    for arguments in ((paged,), ("",), (paged, *wifi(moved)), ("pico_apw8739",)):
        result = deploy(*arguments)
        assert result.code == 0 and "password" not in result.out and password not in result.err
        assert stored(board)["web_password"] == password
    assert stored(board)["ssid"] == "elsewhere"
    assert not [path for path in board.files if "web" in path]


def test_ones_own_is_never_shown_and_can_be_changed_alone(board, deploy, paged, wifi):
    for secrets in (HOME | {"web_password": "hunter23"}, {"web_password": "hunter24"}):
        result = deploy(paged, *wifi(secrets))
        assert "hunter" not in result.out + result.err and stored(board) == HOME | secrets


@pytest.mark.parametrize("own", [b"// home\n{ssid: 'home', password: 'hunter22'}", None])
def test_a_board_that_has_its_network_gains_a_password(board, deploy, paged, own):
    board.put({"wifi.json": own} if own else {})
    shown, secrets = deploy(paged).out, stored(board)
    assert secrets.pop("web_password") in shown and secrets == (HOME if own else {"format": 1})


def test_a_damaged_wifi_file_is_not_written_over(board, deploy, paged):
    board.put({"wifi.json": (damaged := b'{"ssid": "home", "password": "hunter22')})
    assert "stays as it is" in deploy(paged).err and board.files["wifi.json"] == damaged


def test_check_counts_the_page_and_writes_its_files(paged, tmp_path):
    plain = board_file("pico_apw8739", inputs={"ddp": {}})
    with_page, without = (estimate(load(each)) for each in (plain | {"web": {}}, plain))
    assert 10_000 < with_page.needed_bytes - without.needed_bytes < 20_000
    assert cli.main(["check", str(paged), "-o", str(tmp_path / "board.json")]) == 0
    assert (tmp_path / "backlit_web/page.js").exists()
