apiVersion: batch/v1
kind: CronJob
metadata:
  {{- include "davit.metadata" (list $ "scan") | nindent 2 }}
spec:
  # Without a schedule it serves only as the template for: kubectl create job --from=cronjob/NAME
  schedule: {{ .Values.mounts.scanSchedule | default "@yearly" | quote }}
  suspend: {{ not .Values.mounts.scanSchedule }}
  concurrencyPolicy: Forbid
  jobTemplate:
    spec:
      backoffLimit: 0
      template:
        metadata:
          {{- include "davit.podMetadata" (list $ "scan" dict dict) | nindent 10 }}
        spec:
          {{- include "davit.commandPod" (list $ (list "scan" "--all") list) | nindent 10 }}
{{- $args := list "mount" "import" }}
{{- $sources := list }}
{{- with .Values.mounts.definitions }}
{{- $args = append $args "/etc/davit/files/values.json" }}
{{- $sources = append $sources (dict "configMap" (dict "name" (printf "%s-mount-definitions" (include "davit.name" $)))) }}
---
apiVersion: v1
kind: ConfigMap
metadata:
  {{- include "davit.metadata" (list $ "mount-definitions") | nindent 2 }}
data:
  values.json: {{ toPrettyJson . | quote }}
{{- end }}
{{- with .Values.mounts.secret }}
{{- $args = append $args "/etc/davit/files/mount.json" }}
{{- $sources = append $sources (dict "secret" (dict "name" .)) }}
{{- end }}
{{- if $sources }}
---
apiVersion: batch/v1
kind: Job
metadata:
  {{- include "davit.metadata" (list $ "mount-import") | nindent 2 }}
  annotations:
    helm.sh/hook: post-install,post-upgrade
    helm.sh/hook-delete-policy: before-hook-creation,hook-succeeded
spec:
  # The first attempts may come before the services are ready.
  backoffLimit: 6
  template:
    metadata:
      {{- include "davit.podMetadata" (list $ "mount-import" dict dict) | nindent 6 }}
    spec:
      {{- include "davit.commandPod" (list $ $args $sources) | nindent 6 }}
{{- end }}
