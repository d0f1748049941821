{{- define "davit.trialServers" -}}
{{- $secret := include "davit.secret" . -}}
postgresql:
  user: 70
  port: 5432
  command: [docker-entrypoint.sh, postgres, -c, max_connections=300]
  # During its first start it listens on its socket only, so an open port means that it is set up.
  env:
    - { name: PGDATA, value: /data/postgresql }
    - { name: POSTGRES_USER, value: davit }
    - {{ include "davit.fromSecret" (list "POSTGRES_PASSWORD" $secret "postgresql-password") }}
  scratch: /var/run/postgresql
nats:
  user: 1000
  port: 4222
  command: [nats-server, --addr, 0.0.0.0, --port, '4222', --jetstream, --store_dir, /data, --user, davit, --pass, $(PASSWORD)]
  env:
    - {{ include "davit.fromSecret" (list "PASSWORD" $secret "nats-password") }}
redis:
  user: 999
  port: 6379
  command: [redis-server, --bind, 0.0.0.0, --port, '6379', --requirepass, $(PASSWORD), --save, '', --maxmemory, 128mb, --maxmemory-policy, allkeys-lru]
  env:
    - {{ include "davit.fromSecret" (list "PASSWORD" $secret "redis-password") }}
s3:
  user: 1000
  port: 8333
  # Only S3 asks for a login, so the master, the volume server and the filer listen on loopback.
  command: [/usr/bin/weed, server, -dir=/data, -ip=127.0.0.1, -s3, -s3.ip.bind=0.0.0.0, -s3.port.iceberg=0, -master.peers=none,
    -master.telemetry=false, -master.volumeSizeLimitMB=128, -volume.max=0, -volume.port=9340, -volume.preStopSeconds=1]
  env:
    - {{ include "davit.fromSecret" (list "AWS_ACCESS_KEY_ID" $secret "s3-access-key") }}
    - {{ include "davit.fromSecret" (list "AWS_SECRET_ACCESS_KEY" $secret "s3-secret-key") }}
{{- end }}
{{- range $name, $server := include "davit.trialServers" $ | fromYaml }}
{{- $values := get $.Values $name }}
{{- if not (include "davit.isExternal" (list $ $name)) }}
---
apiVersion: v1
kind: Service
metadata:
  {{- include "davit.metadata" (list $ $name) | nindent 2 }}
spec:
  selector:
    {{- include "davit.selector" (list $ $name) | nindent 4 }}
  ports:
    - { name: server, port: {{ $server.port }}, targetPort: server }
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  {{- include "davit.metadata" (list $ $name) | nindent 2 }}
spec:
  replicas: 1
  serviceName: {{ include "davit.name" $ }}-{{ $name }}
  selector:
    matchLabels:
      {{- include "davit.selector" (list $ $name) | nindent 6 }}
  template:
    metadata:
      {{- /* Without the version, so that an upgrade of Davit does not restart these. */}}
      labels: {{ omit (include "davit.labels" (list $ $name $.Values.podLabels) | fromJson) "app.kubernetes.io/version" "app.kubernetes.io/managed-by" | toJson }}
      annotations: {{ toJson $.Values.podAnnotations }}
    spec:
      {{- include "davit.pod" (list $ $server.user dict dict) | nindent 6 }}
      containers:
        - name: {{ $name }}
          image: {{ quote $values.image }}
          command: {{ toJson $server.command }}
          workingDir: /data
          env: {{ toJson $server.env }}
          ports:
            - { name: server, containerPort: {{ $server.port }} }
          readinessProbe:
            tcpSocket: { port: server }
            periodSeconds: 5
          resources: {{ toJson $values.resources }}
          {{- include "davit.restricted" dict | nindent 10 }}
          volumeMounts:
            - { name: data, mountPath: /data }
            - { name: tmp, mountPath: /tmp }
            {{- with $server.scratch }}
            - { name: tmp, mountPath: {{ . }} }
            {{- end }}
      volumes:
        - { name: tmp, emptyDir: {} }
        {{- if not $values.storage }}
        - { name: data, emptyDir: {} }
        {{- end }}
  {{- with $values.storage }}
  volumeClaimTemplates:
    - metadata: { name: data }
      spec:
        accessModes: [ReadWriteOnce]
        {{- with $.Values.storageClassName }}
        storageClassName: {{ quote . }}
        {{- end }}
        resources:
          requests: { storage: {{ quote . }} }
  {{- end }}
{{- end }}
{{- end }}
