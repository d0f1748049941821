{{- if .Values.monitoring.serviceMonitor }}
---
apiVersion: v1
kind: Service
metadata:
  {{- include "davit.metadata" (list $ "ops") | nindent 2 }}
spec:
  clusterIP: None
  # A pod that is not ready is the one to watch.
  publishNotReadyAddresses: true
  selector:
    {{- include "davit.releaseLabels" $ | nindent 4 }}
  ports:
    - { name: ops, port: 9464, targetPort: ops }
---
apiVersion: monitoring.coreos.com/v1
kind: ServiceMonitor
metadata:
  {{- include "davit.metadata" (list $ "ops" .Values.monitoring.labels) | nindent 2 }}
spec:
  selector:
    matchLabels:
      {{- include "davit.selector" (list $ "ops") | nindent 6 }}
  endpoints:
    - port: ops
      path: /metrics
      relabelings:
        - { sourceLabels: [__meta_kubernetes_pod_label_app_kubernetes_io_component], targetLabel: component }
{{- end }}
{{- if .Values.monitoring.alerts }}
{{- $release := printf "namespace=\"%s\", job=\"%s-ops\"" .Release.Namespace (include "davit.name" $) }}
---
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  {{- include "davit.metadata" (list $ "alerts" .Values.monitoring.labels) | nindent 2 }}
spec:
  {{- .Files.Get "alerts.yaml" | replace "RELEASE" $release | nindent 2 }}
{{- end }}
{{- if .Values.monitoring.dashboards }}
{{- range $path, $_ := .Files.Glob "dashboards/*.json" }}
---
apiVersion: v1
kind: ConfigMap
metadata:
  {{- include "davit.metadata" (list $ (base $path | trimSuffix ".json" | print "dashboard-") (dict "grafana_dashboard" "1")) | nindent 2 }}
data:
  davit-{{ base $path }}: {{ $.Files.Get $path | quote }}
{{- end }}
{{- end }}
