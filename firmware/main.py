# The backlit controller. It reads board.json.
from backlit_controller.app import Controller

controller = Controller()
controller.run()
