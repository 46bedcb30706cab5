"""Value types and plugin interfaces, which `monitor.api` publishes."""
