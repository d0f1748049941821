{{- with .Values.serviceAccount }}
{{- if or .create .annotations }}
apiVersion: v1
kind: ServiceAccount
metadata:
  name: {{ include "davit.serviceAccount" $ | quote }}
  namespace: {{ $.Release.Namespace | quote }}
  labels: {{ include "davit.labels" (list $ "account") }}
  annotations: {{ .annotations | default dict | toJson }}
automountServiceAccountToken: false
{{- end }}
{{- end }}
