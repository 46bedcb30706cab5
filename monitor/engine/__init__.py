"""An asset's state as a pure function of its readings and commands."""
