# backlit controller. `backlit deploy` knows this file by this line, and replaces no other.
from backlit_controller.app import Controller

controller = Controller()
controller.run()
