apiVersion: 1
providers:
  - name: turbine-monitor
    folder: Turbines
    type: file
    options:
      path: /etc/grafana/dashboards/turbine-monitor
