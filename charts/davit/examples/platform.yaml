# On a platform with rules of its own: a pinned image, assigned users, node pools and no fixed keys for the bucket.
# Add the database, NATS and Redis of production.yaml, or else it runs the trial's.
fullnameOverride: files
commonLabels: { team: storage }

image:
  repository: registry.example.org/davit
  digest: sha256:0000000000000000000000000000000000000000000000000000000000000000

assignedUser: true
podSecurityContext: { supplementalGroups: [5000] }

serviceAccount:
  annotations: { eks.amazonaws.com/role-arn: 'arn:aws:iam::111122223333:role/davit' }
s3:
  external: { url: https://s3.eu-central-1.amazonaws.com, workloadIdentity: true }
  bucket: example-shared
  prefix: davit
  region: eu-central-1

service: { type: LoadBalancer, nodePort: 30080, externalTrafficPolicy: Local }

nodeSelector: { kubernetes.io/os: linux }
services:
  previews:
    nodeSelector: { pool: compute }
    extraEnv: [{ name: DAVIT_LOG_LEVEL, value: debug }]
