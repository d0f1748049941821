# Under a path behind a Gateway, with single sign-on, a private CA, tracing and a Secret of your own.
image:
  repository: registry.example.org/davit

publicUrl: https://example.org/files
# The network of the Gateway's pods.
trustedProxies: [10.244.0.0/16]
httpRoute:
  enabled: true
  parentRefs: [{ name: public, namespace: gateways }]
networkPolicy:
  clients: [{ namespaceSelector: { matchLabels: { kubernetes.io/metadata.name: gateways } } }]

existingSecret: davit-own
caConfigMap: company-ca

settings:
  DAVIT_OIDC_ISSUER: https://id.example.org/realms/staff
  DAVIT_OIDC_CLIENT_ID: davit
  OTEL_EXPORTER_OTLP_ENDPOINT: http://collector.monitoring:4318
# Holds DAVIT_OIDC_CLIENT_SECRET.
extraEnvFrom: [{ secretRef: { name: davit-oidc } }]
