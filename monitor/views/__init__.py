"""What people and Prometheus see: pages, reports, metrics and exports."""
