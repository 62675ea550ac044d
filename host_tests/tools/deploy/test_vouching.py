"""A board skips its check of the very file that was deployed, and of no other."""

import pytest

from backlit_tools import boards
from backlit_tools.deploy import bundle
from rigs.emulated import boot, needs_emulator

pytestmark = needs_emulator

EDIT = """
text = open('board.json').read().replace('"current_ma":10', '"current_ma":99')
with open('board.json', 'w') as file: file.write(text)
"""


@pytest.mark.ports
def test_an_edit_of_the_same_length_is_checked_again():
    files = bundle.files(boards.load("pico_ape5035")[1], "armv6m")
    checker = "lib/backlit_controller/boardfile/plan.mpy"
    files |= {"plan.mpy": files.pop(checker), "main.py": b""}
    load = "print(board.load('board.json')['chips'][0]['current_ma'])"
    with boot(files=files, library=False) as pico:
        assert pico.exec("from backlit_controller.boardfile import board\n" + load) == "10\n"
        pico.exec(f"import os; os.rename('plan.mpy', {checker!r})" + EDIT)
        refusal = pico.exec(f"try: {load}\nexcept ValueError as error: print(error)")
        assert "current_ma: 99 is not allowed" in refusal
