"""Getting the library and the controller onto a board: by mip, or by `backlit deploy`."""
