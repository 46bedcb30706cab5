"""The engine over files: `history` reads and orders them, and `run` plays them to observers."""
