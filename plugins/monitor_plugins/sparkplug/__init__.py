"""Sparkplug B 3.0: what its format and its output share."""
