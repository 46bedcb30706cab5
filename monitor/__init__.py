"""The core of turbine-monitor. Only `monitor.api` is public."""
