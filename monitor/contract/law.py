"""The degradation law interface."""

__all__: list[str] = []
