# promtool test rules rules.test.yml
# Samples are a minute apart. Most cases list every firing alert, so that a second one fails them.
rule_files: [rules.yml]
evaluation_interval: 1m

tests:
  - name: a stopped daemon and a stuck one are down, and one that restarts is not
    interval: 1m
    input_series:
      - { series: 'up{job="turbine-monitor", instance="stopped"}', values: 1x4 0x10 }
      - { series: 'up{job="turbine-monitor", instance="restarts"}', values: 1x5 0 0 1x10 }
      - { series: 'up{job="turbine-monitor", instance="stuck"}', values: 1x15 }
      - { series: 'up{job="other", instance="other"}', values: 0x15 }
      - series: turbine_monitor_progress_age_seconds{job="turbine-monitor", instance="stuck"}
        values: 0x4 50+60x10
    alert_rule_test:
      - { eval_time: 6m, alertname: TurbineMonitorDown }
      - eval_time: 7m
        alertname: TurbineMonitorDown
        exp_alerts:
          - exp_labels: { job: turbine-monitor, instance: stopped, severity: critical }
            exp_annotations:
              summary: "stopped is down or stuck: no life or alarm is being updated."
              runbook: docs/runbook.md#turbinemonitordown
    promql_expr_test:
      - expr: &firing count by (alertname, instance) (ALERTS{alertstate="firing"})
        eval_time: 9m
        exp_samples:
          - { labels: '{alertname="TurbineMonitorDown", instance="stopped"}', value: 1 }
          - { labels: '{alertname="TurbineMonitorDown", instance="stuck"}', value: 1 }

  - name: a job with no target is down
    interval: 1m
    promql_expr_test:
      - expr: *firing
        eval_time: 3m
        exp_samples: [{ labels: '{alertname="TurbineMonitorDown"}', value: 1 }]

  - name: a lost broker is one alert, whatever the shards and signals
    interval: 1m
    input_series:
      - &up { series: 'up{job="turbine-monitor", instance="a"}', values: 1x200 }
      - { series: 'turbine_monitor_mqtt_connected{job="j", instance="a"}', values: 1 0x59 1x60 }
      - { series: 'turbine_monitor_mqtt_connected{job="j", instance="b"}', values: 1 0x59 1x60 }
      - { series: 'turbine_monitor_ready{job="j", instance="a"}', values: 1 0x59 1x60 }
      - series: turbine_monitor_signal_stale{job="j", instance="a", asset="unit1", signal="speed"}
        values: 0x5 1x56 0x60
    promql_expr_test:
      - { expr: *firing, eval_time: 5m }
      - expr: *firing
        eval_time: 60m
        exp_samples: [{ labels: '{alertname="TurbineMonitorBrokerLost"}', value: 1 }]
      - { expr: *firing, eval_time: 62m }

  - name: a connection that keeps dropping is a lost broker, though every scrape finds it up
    interval: 1m
    input_series:
      - *up
      - { series: 'turbine_monitor_mqtt_connected{job="j", instance="a"}', values: 1x20 }
      - { series: 'turbine_monitor_connections_total{job="j", instance="a"}', values: 1+12x20 }
    promql_expr_test:
      - expr: *firing
        eval_time: 10m
        exp_samples: [{ labels: '{alertname="TurbineMonitorBrokerLost"}', value: 1 }]

  - name: a full disk is one alert
    interval: 1m
    input_series:
      - *up
      - { series: 'turbine_monitor_store_writable{job="j", instance="a"}', values: 1 0x60 }
      - { series: 'turbine_monitor_ready{job="j", instance="a"}', values: 1 0x60 }
      - series: turbine_monitor_signal_stale{job="j", instance="a", asset="unit1", signal="speed"}
        values: 0x5 1x60
    promql_expr_test:
      - { expr: *firing, eval_time: 2m }
      - expr: *firing
        eval_time: 60m
        exp_samples: [{ labels: '{alertname="TurbineMonitorStoreUnwritable", instance="a"}', value: 1 }]

  - name: a refused reload and a denied topic are degraded
    interval: 1m
    input_series:
      - *up
      - { series: 'turbine_monitor_config_current{job="j", instance="refused"}', values: 1 0x20 }
      - { series: 'turbine_monitor_config_current{job="j", instance="mended"}', values: 1 0x8 1x20 }
      - { series: 'turbine_monitor_ready{job="j", instance="denied"}', values: 1 0x20 }
      - { series: 'turbine_monitor_mqtt_connected{job="j", instance="denied"}', values: 1x20 }
    promql_expr_test:
      - expr: *firing
        eval_time: 11m
        exp_samples:
          - { labels: '{alertname="TurbineMonitorDegraded", instance="refused"}', value: 1 }
          - { labels: '{alertname="TurbineMonitorDegraded", instance="denied"}', value: 1 }

  - name: lost readings are told for an hour, also when found before the first scrape
    interval: 1m
    input_series:
      - *up
      - { series: 'turbine_monitor_sessions_lost_total{job="j", instance="later"}', values: 0x9 1x90 }
      - { series: 'turbine_monitor_sessions_lost_total{job="j", instance="at start"}', values: 1x99 }
      - { series: 'process_start_time_seconds{job="j", instance="at start"}', values: 0x99 }
      - { series: 'turbine_monitor_sessions_lost_total{job="j", instance="never"}', values: 0x99 }
      - { series: 'process_start_time_seconds{job="j", instance="never"}', values: 0x99 }
      - { series: 'turbine_monitor_messages_missed_total{job="j", instance="gap"}', values: 0x9 7x90 }
    promql_expr_test:
      - expr: *firing
        eval_time: 30m
        exp_samples:
          - { labels: '{alertname="TurbineMonitorReadingsLost", instance="later"}', value: 1 }
          - { labels: '{alertname="TurbineMonitorReadingsLost", instance="at start"}', value: 1 }
          - { labels: '{alertname="TurbineMonitorReadingsLost", instance="gap"}', value: 1 }
      - { expr: *firing, eval_time: 75m }

  - name: old figures are one alert an asset
    interval: 1m
    input_series:
      - *up
      - { series: 'turbine_monitor_mqtt_connected{job="j", instance="a"}', values: 1x40 }
      - series: turbine_monitor_signal_stale{job="j", instance="a", asset="unit1", signal="speed"}
        values: 1x40
      - series: turbine_monitor_signal_stale{job="j", instance="a", asset="unit1", signal="power"}
        values: 1x40
      - series: turbine_monitor_signal_stale{job="j", instance="a", asset="unit2", signal="speed"}
        values: 0x40
      - series: turbine_monitor_estimator_fault{job="j", instance="a", asset="gt1", estimator="blade"}
        values: 1x40
    promql_expr_test:
      - { expr: *firing, eval_time: 29m }
      - expr: count by (alertname, asset) (ALERTS{alertstate="firing"})
        eval_time: 30m
        exp_samples:
          - { labels: '{alertname="TurbineDataStale", asset="unit1"}', value: 1 }
          - { labels: '{alertname="TurbineDataStale", asset="gt1"}', value: 1 }

  - name: a high or critical alarm is passed on until it is acknowledged
    interval: 1m
    input_series:
      - *up
      - { series: 'turbine_monitor_alarm_unacknowledged{alarm="life", severity="high"}', values: 1x20 0x9 }
      - { series: 'turbine_monitor_alarm_unacknowledged{alarm="crack", severity="critical"}', values: 1x20 0x9 }
      - { series: 'turbine_monitor_alarm_unacknowledged{alarm="oil", severity="medium"}', values: 1x30 }
    promql_expr_test:
      - expr: count by (alertname, alarm, severity) (ALERTS{alertstate="firing"})
        eval_time: 15m
        exp_samples:
          - { labels: '{alertname="TurbineAlarmUnacknowledged", alarm="life", severity="warning"}', value: 1 }
          - { labels: '{alertname="TurbineAlarmUnacknowledged", alarm="crack", severity="critical"}', value: 1 }
      - { expr: *firing, eval_time: 22m }
