global:
  evaluation_interval: 30s

rule_files: [rules.yml]

scrape_configs:
  # The rules and dashboards select on this job name.
  - job_name: turbine-monitor
    # Lives change slowly, and a scrape of a large fleet takes time from ingest.
    scrape_interval: 30s
    scrape_timeout: 25s
    file_sd_configs:
      - files: [targets.yml]

# Without an Alertmanager, alerts show in Prometheus and Grafana but reach no one.
# alerting:
#   alertmanagers:
#     - static_configs:
#         - targets: ["127.0.0.1:9093"]
