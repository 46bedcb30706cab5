# One cause gives one alert. Limits on life belong in the plant file, where SCADA sees them too.
groups:
  - name: turbine-monitor
    rules:
      - alert: TurbineMonitorDown
        expr: |
          up{job="turbine-monitor"} == 0
          or turbine_monitor_progress_age_seconds > 120
          or absent(up{job="turbine-monitor"})
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: "{{ or $labels.instance $labels.job }} is down or stuck: no life or alarm is being updated."
          runbook: docs/runbook.md#turbinemonitordown

      # One alert, however many shards and signals. A connection that keeps dropping counts too.
      - alert: TurbineMonitorBrokerLost
        expr: |
          count by (job) (
            turbine_monitor_mqtt_connected == 0
            or increase(turbine_monitor_connections_total[2m]) > 5
          )
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: "No steady connection to the MQTT broker: no readings come in, and no alarms go out."
          runbook: docs/runbook.md#turbinemonitorbrokerlost

      - alert: TurbineMonitorStoreUnwritable
        expr: turbine_monitor_store_writable == 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} cannot write its store, and leaves readings with the broker."
          runbook: docs/runbook.md#turbinemonitorstoreunwritable

      - alert: TurbineMonitorDegraded
        expr: |
          turbine_monitor_config_current == 0
          or (
            turbine_monitor_ready == 0
            unless turbine_monitor_store_writable == 0
            unless min_over_time(turbine_monitor_mqtt_connected[2m]) == 0
          )
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} refused its new config, or is not ready; see /readyz."
          runbook: docs/runbook.md#turbinemonitordegraded

      # A session is found lost at start, before any scrape could see the counter at 0.
      - alert: TurbineMonitorReadingsLost
        expr: |
          increase(turbine_monitor_sessions_lost_total[1h]) > 0
          or increase(turbine_monitor_messages_missed_total[1h]) > 0
          or (turbine_monitor_sessions_lost_total > 0 and time() - process_start_time_seconds < 3600)
        labels: { severity: warning }
        annotations:
          summary: "Readings for {{ $labels.instance }} were lost in the last hour: consumed life may be too low."
          runbook: docs/runbook.md#turbinemonitorreadingslost

      - alert: TurbineDataStale
        expr: |
          count by (job, instance, asset) (
            turbine_monitor_signal_stale == 1 or turbine_monitor_estimator_fault == 1
          )
          unless on (job, instance) (
            min_over_time(turbine_monitor_mqtt_connected[2m]) == 0
            or turbine_monitor_store_writable == 0
          )
        for: 30m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.asset }} has a silent signal or a failed estimator: its figures are old."
          runbook: docs/runbook.md#turbinedatastale

      # It ends when someone acknowledges or shelves the alarm, since a life alarm lasts for months.
      - alert: TurbineAlarmUnacknowledged
        expr: turbine_monitor_alarm_unacknowledged{severity=~"high|critical"} == 1
        for: 15m
        labels:
          severity: '{{ if eq $labels.severity "critical" }}critical{{ else }}warning{{ end }}'
        annotations:
          summary: "{{ $labels.asset }}: no one has acknowledged the alarm {{ $labels.alarm }}."
          runbook: docs/runbook.md#turbinealarmunacknowledged
