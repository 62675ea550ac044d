"""The benchmark's programs for the board, where this package is called `bench`."""
