apiVersion: batch/v1
kind: CronJob
metadata:
  {{- include "davit.metadata" (list $ "backup") | nindent 2 }}
spec:
  schedule: {{ .Values.backupSchedule | default "@yearly" | quote }}
  suspend: {{ not .Values.backupSchedule }}
  concurrencyPolicy: Forbid
  jobTemplate:
    spec:
      backoffLimit: 3
      template:
        metadata:
          {{- include "davit.podMetadata" (list $ "backup" dict dict) | nindent 10 }}
        spec:
          {{- include "davit.commandPod" (list $ (list "backup") list) | nindent 10 }}
