"""The built-in plugins. They import only `monitor.api`."""
