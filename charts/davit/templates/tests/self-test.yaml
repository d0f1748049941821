apiVersion: v1
kind: Pod
metadata:
  name: {{ include "davit.name" $ }}-self-test
  namespace: {{ .Release.Namespace | quote }}
  {{- /* A pod that failed stays for its log. */}}
  {{- $hook := dict "helm.sh/hook" "test" "helm.sh/hook-delete-policy" "before-hook-creation,hook-succeeded" }}
  {{- include "davit.podMetadata" (list $ "self-test" $hook dict) | nindent 2 }}
spec:
  {{- include "davit.commandPod" (list $ (list "self-test") list) | nindent 2 }}
