{{/* Takes (list DEFAULTS GIVEN). A given field replaces the default, and null removes it. */}}
{{- define "davit.override" -}}
{{- $result := first . }}
{{- range $field, $value := last . }}
{{- $_ := set $result $field $value }}
{{- if kindIs "invalid" $value }}{{ $_ := unset $result $field }}{{ end }}
{{- end }}
{{- toJson $result }}
{{- end }}

{{/* What every pod's spec has. Takes (list $ USER_ID SECURITY_CONTEXT VALUES_OF_THE_SERVICE). */}}
{{- define "davit.pod" -}}
{{- $values := (first .).Values }}
{{- $user := index . 1 }}
{{- $own := last . }}
{{- $context := dict "runAsNonRoot" true "fsGroupChangePolicy" "OnRootMismatch" "seccompProfile" (dict "type" "RuntimeDefault") }}
{{- if not $values.assignedUser }}{{ $_ := merge $context (dict "runAsUser" $user "runAsGroup" $user "fsGroup" $user) }}{{ end -}}
# Otherwise a Service named davit would set DAVIT_PORT.
enableServiceLinks: false
automountServiceAccountToken: false
securityContext: {{ include "davit.override" (list $context (index . 2)) }}
{{- $placement := dict "imagePullSecrets" $values.image.pullSecrets "nodeSelector" (merge dict ($own.nodeSelector | default dict) $values.nodeSelector) }}
{{- range list "tolerations" "affinity" "priorityClassName" }}
{{- $_ := set $placement . (get $own . | default (get $values .)) }}
{{- end }}
{{- range $field, $value := $placement }}
{{- if $value }}
{{ $field }}: {{ toJson $value }}
{{- end }}
{{- end }}
{{- end }}

{{/* The same for a pod that runs the davit command. Takes (list $ SERVICE_ACCOUNT VALUES_OF_THE_SERVICE). */}}
{{- define "davit.ownPod" -}}
{{ include "davit.pod" (list (first .) 1000 (first .).Values.podSecurityContext (last .)) }}
{{- with index . 1 }}
serviceAccountName: {{ quote . }}
{{- end }}
{{- end }}

{{/* Takes (list $ COMPONENT ANNOTATIONS LABELS). */}}
{{- define "davit.podMetadata" -}}
{{- $values := (first .).Values -}}
labels: {{ include "davit.labels" (list (first .) (index . 1) (last .) $values.podLabels) }}
annotations: {{ merge (index . 2) $values.podAnnotations | toJson }}
{{- end }}

{{/* Takes the fields that differ. */}}
{{- define "davit.restricted" -}}
{{- $context := dict "allowPrivilegeEscalation" false "readOnlyRootFilesystem" true "capabilities" (dict "drop" (list "ALL")) -}}
securityContext: {{ include "davit.override" (list $context .) }}
{{- end }}

{{/* A container that runs the davit command. */}}
{{- define "davit.container" -}}
{{- $image := .Values.image -}}
name: davit
image: {{ print $image.repository ":" ($image.tag | default .Chart.AppVersion) (ternary "" (print "@" $image.digest) (empty $image.digest)) | quote }}
imagePullPolicy: {{ $image.pullPolicy }}
command: [davit]
{{ include "davit.restricted" (.Values.securityContext | default dict) }}
{{- end }}

{{- define "davit.smallResources" -}}
resources:
  requests: { cpu: 50m, memory: 96Mi }
  limits: { memory: 256Mi }
{{- end }}

{{/* The spec of a pod that runs one command against the API. Takes (list $ ARGUMENTS SOURCES_OF_FILES). */}}
{{- define "davit.commandPod" -}}
{{- $ := first . -}}
{{ include "davit.ownPod" (list $ (include "davit.serviceAccount" $) dict) }}
restartPolicy: Never
containers:
  - {{- include "davit.container" $ | nindent 4 }}
    args: {{ toJson (index . 1) }}
    env:
      - name: DAVIT_URL
        value: http://{{ include "davit.name" $ }}-gateway:{{ $.Values.service.port }}
      - {{ include "davit.fromSecret" (list "DAVIT_TOKEN" (include "davit.secret" $) "operator-token") }}
    {{- include "davit.smallResources" $ | nindent 4 }}
{{- with last . }}
    volumeMounts:
      - { name: files, mountPath: /etc/davit/files, readOnly: true }
volumes:
  - { name: files, projected: { sources: {{ toJson . }} } }
{{- end }}
{{- end }}
