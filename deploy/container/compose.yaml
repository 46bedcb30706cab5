# ./make-secrets.sh && docker compose up -d --build
#
# Every port is on loopback. To open one, name an address in .env, such as MQTT_ADDRESS=0.0.0.0.
name: turbine-monitor

x-service: &service
  restart: unless-stopped
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging:
    driver: json-file
    options: { max-size: 10m, max-file: "5" }

services:
  monitor:
    <<: *service
    image: turbine-monitor:local
    pull_policy: never
    build: { context: ../.., dockerfile: deploy/container/Dockerfile }
    environment: { MQTT_USERNAME: turbine-monitor }
    secrets: [turbine-monitor]
    volumes:
      # The folder, not the file: an editor that replaces the file would leave the old one mounted.
      - ./config:/etc/turbine-monitor:ro
      - state:/var/lib/turbine-monitor
    ports: ["${MONITOR_ADDRESS:-127.0.0.1}:9470:9470"]
    stop_grace_period: 2m
    depends_on: [mosquitto]

  # docker compose run --rm send unit1 acknowledge alarm=hp_shaft_life by=shift-lead
  send:
    <<: *service
    profiles: [tools]
    restart: "no"
    image: turbine-monitor:local
    pull_policy: never
    entrypoint: [turbine-monitor, send, -c, /etc/turbine-monitor/plant.toml]
    environment: { MQTT_USERNAME: scada }
    secrets: [scada]
    volumes: ["./config:/etc/turbine-monitor:ro"]
    healthcheck: { disable: true }

  mosquitto:
    <<: *service
    image: eclipse-mosquitto:2.0
    user: mosquitto
    entrypoint: [sh, /mosquitto/config/start.sh]
    secrets: [turbine-monitor, gateway, scada]
    volumes:
      - ./mosquitto:/mosquitto/config:ro
      - mosquitto:/mosquitto/data
    ports: ["${MQTT_ADDRESS:-127.0.0.1}:1883:1883"]
    # Time to save a full queue.
    stop_grace_period: 2m

  prometheus:
    <<: *service
    image: prom/prometheus:v3.5.0
    command:
      - --config.file=/etc/prometheus/prometheus.yml
      - --storage.tsdb.path=/prometheus
      # Lives change over years. Whichever limit comes first holds.
      - --storage.tsdb.retention.time=5y
      - --storage.tsdb.retention.size=20GB
    volumes:
      - ../prometheus/prometheus.yml:/etc/prometheus/prometheus.yml:ro
      - ../prometheus/rules.yml:/etc/prometheus/rules.yml:ro
      - ./targets.yml:/etc/prometheus/targets.yml:ro
      - prometheus:/prometheus
    ports: ["${PROMETHEUS_ADDRESS:-127.0.0.1}:9090:9090"]

  grafana:
    <<: *service
    image: grafana/grafana:12.4.11
    environment:
      PROMETHEUS_URL: http://prometheus:9090
      GF_SECURITY_ADMIN_PASSWORD__FILE: /run/secrets/grafana-admin
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/turbine-monitor/fleet.json
      # Nothing calls out of the plant.
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_ANALYTICS_CHECK_FOR_UPDATES: "false"
      GF_ANALYTICS_CHECK_FOR_PLUGIN_UPDATES: "false"
      GF_NEWS_NEWS_FEED_ENABLED: "false"
      GF_PLUGINS_PREINSTALL_DISABLED: "true"
      GF_PLUGINS_PUBLIC_KEY_RETRIEVAL_DISABLED: "true"
      GF_SECURITY_DISABLE_GRAVATAR: "true"
    secrets: [grafana-admin]
    volumes:
      - ../grafana/provisioning/dashboards:/etc/grafana/provisioning/dashboards:ro
      - ../grafana/provisioning/datasources:/etc/grafana/provisioning/datasources:ro
      - ../grafana/dashboards:/etc/grafana/dashboards/turbine-monitor:ro
      - grafana:/var/lib/grafana
    ports: ["${GRAFANA_ADDRESS:-127.0.0.1}:3000:3000"]
    depends_on: [prometheus]

secrets:
  turbine-monitor: { file: secrets/turbine-monitor }
  gateway: { file: secrets/gateway }
  scada: { file: secrets/scada }
  grafana-admin: { file: secrets/grafana-admin }

# `state` is the life history. `docker compose down --volumes` deletes it.
volumes:
  state:
  mosquitto:
  prometheus:
  grafana:
