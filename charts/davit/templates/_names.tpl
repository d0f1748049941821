{{/*
"helm upgrade --reuse-values" brings no defaults for values that a later release has added, so every template must
work without those.
*/}}

{{- define "davit.name" -}}
{{- $fromRelease := ternary .Release.Name (printf "%s-davit" .Release.Name) (contains "davit" .Release.Name) -}}
{{- .Values.fullnameOverride | default $fromRelease | trunc 38 | trimSuffix "-" -}}
{{- end }}

{{- define "davit.secret" -}}
{{- .Values.existingSecret | default (include "davit.name" .) -}}
{{- end }}

{{/* Empty for the namespace's default. */}}
{{- define "davit.serviceAccount" -}}
{{- with .Values.serviceAccount -}}
{{- .name | default (ternary (include "davit.name" $) "" (not (empty (or .create .annotations)))) -}}
{{- end -}}
{{- end }}

{{- define "davit.releaseLabels" -}}
app.kubernetes.io/name: davit
app.kubernetes.io/instance: {{ .Release.Name | quote }}
{{- end }}

{{/* The next three take (list $ COMPONENT), and the last two of them further labels after that. */}}
{{- define "davit.selector" -}}
{{ include "davit.releaseLabels" (first .) }}
app.kubernetes.io/component: {{ last . }}
{{- end }}

{{- define "davit.labels" -}}
{{- $ := first . }}
{{- $labels := include "davit.selector" (slice . 0 2) | fromYaml }}
{{- $_ := merge $labels (dict "app.kubernetes.io/version" $.Chart.AppVersion "app.kubernetes.io/managed-by" $.Release.Service) }}
{{- range $more := append (slice . 2) $.Values.commonLabels }}
{{- range $name, $value := $more }}{{ $_ := merge $labels (dict $name (toString $value)) }}{{ end }}
{{- end }}
{{- toJson $labels }}
{{- end }}

{{- define "davit.metadata" -}}
name: {{ include "davit.name" (first .) }}-{{ index . 1 }}
namespace: {{ (first .).Release.Namespace | quote }}
labels: {{ include "davit.labels" . }}
{{- end }}

{{/* The host and path of publicUrl, as YAML. */}}
{{- define "davit.site" -}}
{{- $url := urlParse (required "publicUrl must be set for an Ingress or an HTTPRoute" .Values.publicUrl) -}}
host: {{ $url.hostname | quote }}
path: {{ $url.path | trimSuffix "/" | default "/" | quote }}
{{- end }}
