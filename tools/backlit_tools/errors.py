"""The two ways a command fails. The command line turns each into one message and an exit code."""


class Failure(Exception):
    """Something went wrong that the input did not cause."""

    exit_code = 1


class BadInput(Failure):
    """An argument or a file cannot be used."""

    exit_code = 2
