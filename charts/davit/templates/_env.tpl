{{/* Takes (list VARIABLE SECRET KEY). */}}
{{- define "davit.fromSecret" -}}
{ name: {{ index . 0 }}, valueFrom: { secretKeyRef: { name: {{ index . 1 | quote }}, key: {{ index . 2 | quote }} } } }
{{- end }}

{{/* Takes (list $ SERVER). Empty for a server that the chart runs itself. */}}
{{- define "davit.isExternal" -}}
{{- with (get (first .).Values (last .)).external }}{{ if or .secret .url .workloadIdentity }}true{{ end }}{{ end }}
{{- end }}

{{/* Each service gets only the secrets that it uses. */}}
{{- define "davit.needs" -}}
gateway: [nats, redis, s3, operator]
metadata: [postgresql, nats, s3]
accounts: [postgresql, nats, redis, admin]
encryption: [postgresql, nats, s3, master]
mounts: [postgresql, nats, redis, s3, address]
scanner: [nats]
previews: [nats, s3]
updater: [postgresql, nats, s3, master]
{{- end }}

{{/* Takes (list $ SERVICE). Of the variables with one name the last is kept, as Kubernetes refuses a second. */}}
{{- define "davit.env" -}}
{{- $values := (first .).Values }}
{{- $all := concat (include "davit.ownEnv" . | fromYamlArray) ($values.extraEnv | default list) ((get $values.services (last .)).extraEnv | default list) }}
{{- $last := dict }}
{{- range $index, $variable := $all }}{{ $_ := set $last (required "Each of extraEnv needs a name" $variable.name) $index }}{{ end }}
{{- range $index, $variable := $all }}
{{- if eq $index (get $last $variable.name) }}
- {{ toJson $variable }}
{{- end }}
{{- end }}
{{- end }}

{{- define "davit.ownEnv" -}}
{{- $ := first . }}
{{- $needs := get (include "davit.needs" $ | fromYaml) (last .) }}
{{- $name := include "davit.name" $ }}
{{- $secret := include "davit.secret" $ }}
{{- $servers := list
  (list "postgresql" "DAVIT_DATABASE_URL" "postgres://davit:$(POSTGRESQL_PASSWORD)@%s-postgresql:5432/davit")
  (list "nats" "DAVIT_NATS_URL" "nats://davit:$(NATS_PASSWORD)@%s-nats:4222")
  (list "redis" "DAVIT_REDIS_URL" "redis://:$(REDIS_PASSWORD)@%s-redis:6379") }}
{{- range $server := $servers }}
{{- if has (first $server) $needs }}
{{- $external := (get $.Values (first $server)).external }}
{{- if $external.secret }}
- {{ include "davit.fromSecret" (list (index $server 1) $external.secret $external.urlKey) }}
{{- else }}
- {{ include "davit.fromSecret" (list (printf "%s_PASSWORD" (upper (first $server))) $secret (printf "%s-password" (first $server))) }}
- { name: {{ index $server 1 }}, value: {{ printf (last $server) $name | quote }} }
{{- end }}
{{- end }}
{{- end }}
{{- if has "s3" $needs }}
{{- $s3 := dict "secret" $secret "accessKeyKey" "s3-access-key" "secretKeyKey" "s3-secret-key" "url" (printf "http://%s-s3:8333" $name) }}
{{- if include "davit.isExternal" (list $ "s3") }}{{ $s3 = $.Values.s3.external }}{{ end }}
- { name: DAVIT_S3_URL, value: {{ required "s3.external.url must be set with s3.external.secret or .workloadIdentity" $s3.url | quote }} }
- { name: DAVIT_S3_BUCKET, value: {{ $.Values.s3.bucket | quote }} }
- { name: DAVIT_S3_REGION, value: {{ $.Values.s3.region | quote }} }
{{- with $.Values.s3.prefix }}
- { name: DAVIT_S3_PREFIX, value: {{ quote . }} }
{{- end }}
{{- if eq (toString $.Values.s3.pathStyle) "false" }}
- { name: DAVIT_S3_PATH_STYLE, value: 'off' }
{{- end }}
{{- if and $s3.workloadIdentity $s3.secret }}{{ fail "Set s3.external.secret or s3.external.workloadIdentity, not both" }}{{ end }}
{{- if not $s3.workloadIdentity }}
- {{ include "davit.fromSecret" (list "DAVIT_S3_ACCESS_KEY" (required "s3.external.secret must be set with s3.external.url, or else s3.external.workloadIdentity" $s3.secret) $s3.accessKeyKey) }}
- {{ include "davit.fromSecret" (list "DAVIT_S3_SECRET_KEY" $s3.secret $s3.secretKeyKey) }}
{{- end }}
{{- end }}
{{- if has "admin" $needs }}
- {{ include "davit.fromSecret" (list "DAVIT_ADMIN_PASSWORD" $secret "admin-password") }}
{{- end }}
{{- if has "operator" $needs }}
- {{ include "davit.fromSecret" (list "DAVIT_OPERATOR_TOKEN" $secret "operator-token") }}
{{- end }}
{{- if has "master" $needs }}
- {{ include "davit.fromSecret" (list "DAVIT_MASTER_KEY" $secret "master-key") }}
- { name: DAVIT_PREVIOUS_MASTER_KEY, valueFrom: { secretKeyRef: { name: {{ quote $secret }}, key: previous-master-key, optional: true } } }
{{- end }}
{{- if has "address" $needs }}
- { name: DAVIT_MOUNTS_ADDRESS, valueFrom: { fieldRef: { fieldPath: status.podIP } } }
- { name: DAVIT_MOUNTS_PORT, value: '8081' }
{{- end }}
{{- if $.Values.caConfigMap }}
- { name: NODE_EXTRA_CA_CERTS, value: /etc/davit/ca/ca.crt }
{{- end }}
{{- end }}
