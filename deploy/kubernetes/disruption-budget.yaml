# While a shard is away its assets raise no alarms, and the broker queues their readings.
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: turbine-monitor
  labels:
    app.kubernetes.io/name: turbine-monitor
spec:
  maxUnavailable: 1
  # With the broker down no shard is ready, which must not stop a node from being drained.
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels:
      app.kubernetes.io/name: turbine-monitor
