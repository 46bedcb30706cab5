apiVersion: 1
datasources:
  - name: Turbine Prometheus
    uid: turbine-prometheus
    type: prometheus
    access: proxy
    # From Grafana's environment; or write the address here.
    url: $PROMETHEUS_URL
    jsonData:
      # The scrape interval. With less, graphs of rates have holes.
      timeInterval: 30s
