{{- range $name, $service := .Values.services }}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  {{- include "davit.metadata" (list $ $name) | nindent 2 }}
spec:
  {{- with include "davit.replicas" (list $ $name) }}
  replicas: {{ . }}
  {{- end }}
  strategy:
    rollingUpdate: { maxUnavailable: 0, maxSurge: 1 }
  selector:
    matchLabels:
      {{- include "davit.selector" (list $ $name) | nindent 6 }}
  template:
    metadata:
      {{- $settings := include (print $.Template.BasePath "/settings.yaml") $ | sha256sum }}
      {{- $annotations := merge (dict "checksum/settings" $settings) ($service.podAnnotations | default dict) }}
      {{- include "davit.podMetadata" (list $ $name $annotations $service.podLabels) | nindent 6 }}
    spec:
      {{- include "davit.ownPod" (list $ (include "davit.serviceAccount" $) $service) | nindent 6 }}
      terminationGracePeriodSeconds: 60
      topologySpreadConstraints:
        {{- range list "kubernetes.io/hostname" "topology.kubernetes.io/zone" }}
        - topologyKey: {{ . }}
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels:
              {{- include "davit.selector" (list $ $name) | nindent 14 }}
        {{- end }}
      containers:
        - {{- include "davit.container" $ | nindent 10 }}
          args: [serve, {{ $name }}]
          envFrom: {{ prepend $.Values.extraEnvFrom (dict "configMapRef" (dict "name" (printf "%s-settings" (include "davit.name" $)))) | toJson }}
          env:
            {{- include "davit.env" (list $ $name) | trim | nindent 12 }}
          ports:
            - { name: ops, containerPort: 9464 }
            {{- if eq $name "gateway" }}
            - { name: http, containerPort: 8080 }
            {{- else if eq $name "mounts" }}
            - { name: server, containerPort: 8081 }
            {{- end }}
          # /healthz asks nothing of any other service, so neither an outage nor a migration restarts a pod.
          startupProbe:
            httpGet: { path: /healthz, port: ops }
            periodSeconds: 2
            failureThreshold: 90
          livenessProbe:
            httpGet: { path: /healthz, port: ops }
            timeoutSeconds: 5
            failureThreshold: 6
          readinessProbe:
            httpGet: { path: /readyz, port: ops }
            periodSeconds: 2
            timeoutSeconds: 5
          resources: {{ toJson $service.resources }}
          volumeMounts:
            - { name: tmp, mountPath: /tmp }
            {{- if $.Values.caConfigMap }}
            - { name: ca, mountPath: /etc/davit/ca, readOnly: true }
            {{- end }}
            {{- range $service.extraVolumeMounts }}
            - {{ toJson . }}
            {{- end }}
      volumes:
        - { name: tmp, emptyDir: { sizeLimit: 64Mi } }
        {{- with $.Values.caConfigMap }}
        - { name: ca, configMap: { name: {{ quote . }} } }
        {{- end }}
        {{- range $service.extraVolumes }}
        - {{ toJson . }}
        {{- end }}
{{- end }}
