# Everything in the cluster, with one replica each and requests that fit a laptop. Reach it with kubectl port-forward.
image:
  repository: registry.example.org/davit

services:
  gateway: &small
    replicas: 1
    resources:
      requests: { cpu: 25m, memory: 128Mi }
  metadata: *small
  accounts: *small
  encryption: *small
  mounts: *small
  scanner: *small
  previews: *small
  updater: *small

postgresql:
  resources:
    requests: { cpu: 50m, memory: 128Mi }
nats:
  resources:
    requests: { cpu: 10m, memory: 32Mi }
redis:
  resources:
    requests: { cpu: 10m }
s3:
  resources:
    requests: { cpu: 30m, memory: 128Mi }
