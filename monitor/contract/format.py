"""The payload format interface."""

__all__: list[str] = []
