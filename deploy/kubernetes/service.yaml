# Headless: each shard shows only its own assets, so address a pod, such as
# turbine-monitor-0.turbine-monitor. There is no login on this port.
apiVersion: v1
kind: Service
metadata:
  name: turbine-monitor
  labels:
    app.kubernetes.io/name: turbine-monitor
spec:
  clusterIP: None
  # A shard that is not ready is the one whose page and metrics are needed most.
  publishNotReadyAddresses: true
  selector:
    app.kubernetes.io/name: turbine-monitor
  ports:
    - name: http
      port: 9470
      targetPort: http
