# For `handover` and `replay --store`, which need a stopped shard's volume. Not applied with the
# rest: scale the set to 0, put in the shard's number and your image, and see docs/shards.md.
apiVersion: v1
kind: Pod
metadata:
  name: turbine-monitor-maintenance
spec:
  restartPolicy: Never
  automountServiceAccountToken: false
  terminationGracePeriodSeconds: 1
  securityContext:
    runAsNonRoot: true
    runAsUser: 10001
    runAsGroup: 10001
    fsGroup: 10001
    seccompProfile:
      type: RuntimeDefault
  containers:
    - name: maintenance
      image: turbine-monitor:0.1.0
      command: [sleep, "86400"]
      env:
        - name: MQTT_USERNAME
          value: unused
      resources:
        limits:
          cpu: "1"
          memory: 2Gi
      securityContext:
        allowPrivilegeEscalation: false
        capabilities:
          drop: [ALL]
      volumeMounts:
        - name: state
          mountPath: /var/lib/turbine-monitor
  volumes:
    - name: state
      persistentVolumeClaim:
        claimName: state-turbine-monitor-0
