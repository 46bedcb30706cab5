"""Listening to a broker, and drafting a config from what it carries."""
