image:
  repository: registry.example.org/davit

publicUrl: https://files.example.org
# The network of the ingress controller's pods.
trustedProxies: [10.244.0.0/16]

ingress:
  enabled: true
  # Raise the time that Traefik allows a request first: see docs/kubernetes.md.
  className: traefik
  tlsSecret: files-example-org-tls

postgresql:
  external: { secret: davit-database-app }
nats:
  external: { secret: davit-nats-url }
redis:
  external: { secret: davit-redis-url }
s3:
  external: { secret: davit-s3-keys, url: https://s3.eu-central-1.amazonaws.com }
  bucket: example-davit
  region: eu-central-1

services:
  gateway:
    autoscaling: { enabled: true }
  mounts:
    # Pod Security "restricted" refuses an nfs volume in a pod, so the share is a PersistentVolume with a claim.
    extraVolumes: [{ name: archive, persistentVolumeClaim: { claimName: archive } }]
    extraVolumeMounts: [{ name: archive, mountPath: /mnt/archive }]

mounts:
  definitions:
    group:
      staff:
        /$user/files/Archive: { class: Local, options: { datadir: /mnt/archive } }
  secret: davit-mount-json

monitoring: { serviceMonitor: true, alerts: true, dashboards: true }
