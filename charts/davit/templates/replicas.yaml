{{- /*
Kubernetes records who set each field. Helm 4 refuses to change a number of replicas that "kubectl scale" or an
autoscaler has set, and a number that Helm set falls to 1 when the chart leaves it to an autoscaler. So before an
upgrade or a rollback, a Job clears that record. It changes no number.
*/}}

{{- /* Takes (list $ SERVICE). Empty where the number is left to the autoscaler. */}}
{{- define "davit.replicas" -}}
{{- $ := first . }}
{{- $service := get $.Values.services (last .) }}
{{- if not $service.autoscaling.enabled }}
{{- $service.replicas }}
{{- else }}
{{- with lookup "apps/v1" "Deployment" $.Release.Namespace (printf "%s-%s" (include "davit.name" $) (last .)) }}
{{- $appliedByServer := false }}
{{- range .metadata.managedFields }}{{ if eq .operation "Apply" }}{{ $appliedByServer = true }}{{ end }}{{ end }}
{{- /* An autoscaler never leaves 0, and a release that Helm 3 installed erases a number that is left out. */}}
{{- if or (not .spec.replicas) (not $appliedByServer) }}{{ max .spec.replicas $service.replicas }}{{ end }}
{{- end }}
{{- end }}
{{- end }}

{{- /* Whoever brings their own Secret may have no right to make a Role, so they get the Job only when it is needed. */}}
{{- $wanted := not .Values.existingSecret }}
{{- $deployments := list }}
{{- range $name, $service := .Values.services }}
{{- $deployments = append $deployments (printf "%s-%s" (include "davit.name" $) $name) }}
{{- range dig "metadata" "managedFields" list (lookup "apps/v1" "Deployment" $.Release.Namespace (last $deployments)) }}
{{- if hasKey (dig "fieldsV1" "f:spec" dict .) "f:replicas" }}
{{- $isInTheWay := ternary (eq .operation "Apply") (ne .manager "helm") $service.autoscaling.enabled }}
{{- $wanted = or $wanted $isInTheWay }}
{{- end }}
{{- end }}
{{- end }}
{{- if $wanted }}
{{- $rule := dict "apiGroups" (list "apps") "resources" (list "deployments") "resourceNames" $deployments "verbs" (list "get" "patch") }}
{{- include "davit.kubernetesHook" (list $ "replicas" "pre-upgrade,pre-rollback" $rule (prepend $deployments "disown-replicas")) }}
{{- end }}
