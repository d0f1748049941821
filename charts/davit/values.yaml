# Start from examples/trial.yaml or examples/production.yaml.

# For the "condition" of a chart that has this one as a dependency. This chart does not read it.
enabled: true
# The start of every object's name. Empty means the release's name, with "-davit" unless it has that word.
fullnameOverride: ''
# For every object and pod of the chart.
commonLabels: {}

image:
  # No image is published: build docker/Dockerfile, push it, and name it here.
  repository: davit
  # Empty means the chart's appVersion.
  tag: ''
  # Such as sha256:… It outranks the tag.
  digest: ''
  pullPolicy: IfNotPresent
  pullSecrets: []

# What clients type, which may have a path. The Ingress and the HTTPRoute take their host and path from it.
publicUrl: ''
# Addresses or networks of the proxies in front. Without them, all users count as one address.
trustedProxies: []

# A Secret of your own with the keys that docs/kubernetes.md lists. If empty, a Job makes one up, once.
existingSecret: ''

# Seals every new blob. The master key is in the Secret: keep a copy outside the cluster.
encryption: true

# Further variables for every service: those of docs/settings.md, and OTEL_*. Not for secrets.
settings: {}
# Further variables for every service, as in a container's env.
extraEnv: []
# Further variables from Secrets or ConfigMaps, as in a container's envFrom.
extraEnvFrom: []
# A ConfigMap whose ca.crt is trusted for TLS to PostgreSQL, NATS, Redis, S3 and OpenID Connect.
caConfigMap: ''

services:
  gateway: &service
    replicas: 2
    resources:
      requests: { cpu: 100m, memory: 192Mi }
      limits: { memory: 1Gi }
    autoscaling:
      enabled: false
      # The fewest is "replicas".
      maxReplicas: 10
      cpuPercent: 200
    extraVolumes: []
    extraVolumeMounts: []
    # These add to the values of the same name at the top level, and outrank them.
    extraEnv: []
    podAnnotations: {}
    podLabels: {}
    nodeSelector: {}
    # Unless they are empty, these replace the values at the top level.
    tolerations: []
    affinity: {}
    priorityClassName: ''
  metadata: *service
  accounts: *service
  encryption: *service
  # A Local mount needs its folder among the extraVolumes of this service.
  mounts: *service
  scanner: *service
  previews: *service
  updater:
    <<: *service
    replicas: 1

mounts:
  # Imported after each install and upgrade, in the form of ownCloud's mount.json. One that is taken out here
  # stays until "davit mount remove".
  definitions: {}
  # A Secret with the key mount.json, for mounts that have passwords.
  secret: ''
  # When to rescan all external storage, beyond each mount's own polling. Empty means never.
  scanSchedule: ''

# When to back the database up into the bucket. Empty means never.
backupSchedule: '17 3 * * *'

# For every pod of the chart.
podAnnotations: {}
podLabels: {}
nodeSelector: {}
tolerations: []
affinity: {}
priorityClassName: ''

# For Davit's own pods and containers. Each field replaces that of a context that meets Pod Security "restricted"
# with the user and group 1000, and null removes a field.
podSecurityContext: {}
securityContext: {}
# Names no user or group in any pod, for a platform that assigns them, as OpenShift does.
assignedUser: false

# The account of Davit's own pods. Without any of these, they use the namespace's default.
serviceAccount:
  # Makes the account. Giving annotations does so too.
  create: false
  # An account that exists, or the name of the one that is made.
  name: ''
  # Such as eks.amazonaws.com/role-arn.
  annotations: {}

service:
  type: ClusterIP
  port: 80
  annotations: {}
  # For the types NodePort and LoadBalancer. With 0, Kubernetes picks the port.
  nodePort: 0
  # Cluster or Local. Local keeps the clients' addresses.
  externalTrafficPolicy: ''
  # For the type LoadBalancer.
  loadBalancerClass: ''
  loadBalancerIP: ''
  loadBalancerSourceRanges: []

ingress:
  enabled: false
  className: ''
  # Merged over those that make ingress-nginx stream bodies of any size for an hour. Traefik needs a setting of its
  # own for that: see docs/kubernetes.md.
  annotations: {}
  tlsSecret: ''

httpRoute:
  enabled: false
  parentRefs: []
  annotations: {}

networkPolicy:
  enabled: true
  # Who may reach the gateway, and who the metrics, as NetworkPolicy peers. Empty means anyone.
  clients: []
  monitoring: []

monitoring:
  # The first two need the Prometheus Operator, and the third Grafana's dashboard sidecar.
  serviceMonitor: false
  alerts: false
  dashboards: false
  # For the ServiceMonitor and the PrometheusRule, so that your Prometheus selects them.
  labels: {}

# Each of the next four runs in the cluster as one replica, for a trial, until "external" names a Secret.

postgresql:
  external:
    # Holds postgres://USER:PASSWORD@HOST/DATABASE, with ?sslmode=verify-full for TLS.
    secret: ''
    urlKey: uri
  image: postgres:17-alpine
  storage: 5Gi
  resources:
    requests: { cpu: 100m, memory: 256Mi }
    limits: { memory: 1Gi }

nats:
  external:
    # Holds nats://USER:PASSWORD@HOST:4222, or tls://… for TLS.
    secret: ''
    urlKey: url
  image: nats:2.12-alpine
  storage: 2Gi
  resources:
    requests: { cpu: 50m, memory: 64Mi }
    limits: { memory: 512Mi }

redis:
  external:
    # Holds redis://:PASSWORD@HOST:6379, or rediss://… for TLS.
    secret: ''
    urlKey: url
  image: redis:8-alpine
  resources:
    requests: { cpu: 20m, memory: 32Mi }
    limits: { memory: 256Mi }

s3:
  external:
    # Holds the two keys named below.
    secret: ''
    accessKeyKey: access-key
    secretKeyKey: secret-key
    url: ''
    # In place of the Secret, takes passing keys from the pods' serviceAccount. See docs/s3.md.
    workloadIdentity: false
  bucket: davit
  # Keeps everything under this prefix, so that the bucket can be shared. Never change it once files are stored.
  prefix: ''
  # With false, the bucket's name goes into the host name.
  pathStyle: true
  region: us-east-1
  image: chrislusf/seaweedfs:4.48
  storage: 20Gi
  resources:
    requests: { cpu: 100m, memory: 256Mi }
    limits: { memory: 2Gi }

# For the trial's volumes. Empty means the cluster's default.
storageClassName: ''
