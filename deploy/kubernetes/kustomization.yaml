# kubectl create secret generic turbine-monitor-mqtt \
#   --from-literal=username=turbine-monitor --from-file=password=PASSWORD_FILE
# kubectl apply -k deploy/kubernetes
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - statefulset.yaml
  - service.yaml
  - disruption-budget.yaml
# Its name follows its content, so an edit restarts the shards one by one.
configMapGenerator:
  - name: turbine-monitor
    files:
      - plant.toml
# Build the image from deploy/container, push it, and add `newName` with its place in your registry.
images:
  - name: turbine-monitor
    newTag: 0.1.0
