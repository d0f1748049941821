{{- /* The Secret is not part of the release, so no upgrade changes it and uninstalling leaves it. */}}
{{- if not .Values.existingSecret }}
{{- $rule := dict "apiGroups" (list "") "resources" (list "secrets") "verbs" (list "create") }}
{{- include "davit.kubernetesHook" (list $ "secret" "pre-install,pre-upgrade" $rule (list "create-secret" (include "davit.secret" $))) }}
{{- end }}
