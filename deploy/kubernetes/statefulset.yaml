# One pod a shard. To change their number, follow docs/shards.md: `replicas` and SHARDS go together
# on the way up, but SHARDS goes first on the way down.
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: turbine-monitor
  labels:
    app.kubernetes.io/name: turbine-monitor
spec:
  replicas: 3
  serviceName: turbine-monitor
  # A shard may need another's word before it starts an asset, so none waits for another's pod.
  podManagementPolicy: Parallel
  # A volume holds life history: it outlives its pod and this set.
  persistentVolumeClaimRetentionPolicy:
    whenDeleted: Retain
    whenScaled: Retain
  selector:
    matchLabels:
      app.kubernetes.io/name: turbine-monitor
  template:
    metadata:
      labels:
        app.kubernetes.io/name: turbine-monitor
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "9470"
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      terminationGracePeriodSeconds: 120
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        fsGroup: 10001
        fsGroupChangePolicy: OnRootMismatch
        seccompProfile:
          type: RuntimeDefault
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels:
              app.kubernetes.io/name: turbine-monitor
      containers:
        - name: monitor
          image: turbine-monitor
          imagePullPolicy: IfNotPresent
          args:
            - run
            - --config=/etc/turbine-monitor/plant.toml
            - --shard=$(SHARD)/$(SHARDS)
            # A pod whose index is SHARDS or more hands its assets over to the rest.
            - --allow-drain
            # Every pod has its own address, so all take the same port.
            - --listen=0.0.0.0:9470
          env:
            - name: SHARDS
              value: "3"
            - name: SHARD
              valueFrom:
                fieldRef:
                  # Kubernetes 1.28 or later.
                  fieldPath: metadata.labels['apps.kubernetes.io/pod-index']
            - name: MQTT_USERNAME
              valueFrom:
                secretKeyRef:
                  name: turbine-monitor-mqtt
                  key: username
          ports:
            - name: http
              containerPort: 9470
          # Opening a large store takes a while.
          startupProbe:
            httpGet:
              path: /healthz
              port: http
            periodSeconds: 5
            timeoutSeconds: 5
            failureThreshold: 120
          livenessProbe:
            httpGet:
              path: /healthz
              port: http
            periodSeconds: 20
            timeoutSeconds: 10
            failureThreshold: 3
          # A rolling update waits for each pod to be ready, and a handover may be waiting for a
          # pod that is updated later. So a handover must not count here.
          readinessProbe:
            httpGet:
              path: /readyz?exclude=handover
              port: http
            periodSeconds: 5
            timeoutSeconds: 5
          # A shard does its work on one core. See docs/performance.md for sizes.
          resources:
            requests:
              cpu: 500m
              memory: 512Mi
            limits:
              cpu: "2"
              memory: 1Gi
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
          volumeMounts:
            - name: state
              mountPath: /var/lib/turbine-monitor
            - name: config
              mountPath: /etc/turbine-monitor
              readOnly: true
            - name: mqtt
              mountPath: /run/secrets/mqtt
              readOnly: true
            - name: scratch
              mountPath: /tmp
      volumes:
        - name: config
          configMap:
            name: turbine-monitor
        - name: mqtt
          secret:
            secretName: turbine-monitor-mqtt
            defaultMode: 288 # 0440
        - name: scratch
          emptyDir:
            sizeLimit: 1Gi
  volumeClaimTemplates:
    # Use block storage: SQLite is not safe on NFS.
    - metadata:
        name: state
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests:
            storage: 20Gi
