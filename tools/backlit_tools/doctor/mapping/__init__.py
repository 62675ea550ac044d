"""`backlit doctor --map`: finds a panel's wiring from what a user sees.

`interview` picks each question from the answers so far, and from nothing else. So taking one back
is dropping it from a list, and resuming is reading that list from a file.
"""
