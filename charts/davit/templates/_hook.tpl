{{/* Takes (list $ COMPONENT HOOKS WEIGHT). */}}
{{- define "davit.hookMetadata" -}}
{{ include "davit.metadata" (slice . 0 2) }}
annotations:
  helm.sh/hook: {{ index . 2 }}
  helm.sh/hook-weight: {{ last . | quote }}
  helm.sh/hook-delete-policy: before-hook-creation,hook-succeeded
{{- end }}

{{/* A Job that calls Kubernetes, with a right that it has only while it runs. Takes (list $ COMPONENT HOOKS RULE ARGUMENTS). */}}
{{- define "davit.kubernetesHook" -}}
{{- $ := first . }}
{{- $hook := slice . 0 3 }}
{{- $account := printf "%s-%s" (include "davit.name" $) (index . 1) }}
---
apiVersion: v1
kind: ServiceAccount
metadata:
  {{- include "davit.hookMetadata" (append $hook -2) | nindent 2 }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  {{- include "davit.hookMetadata" (append $hook -2) | nindent 2 }}
rules:
  - {{ index . 3 | toJson }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  {{- include "davit.hookMetadata" (append $hook -1) | nindent 2 }}
roleRef: { apiGroup: rbac.authorization.k8s.io, kind: Role, name: {{ $account }} }
subjects:
  - { kind: ServiceAccount, name: {{ $account }}, namespace: {{ $.Release.Namespace | quote }} }
---
apiVersion: batch/v1
kind: Job
metadata:
  {{- include "davit.hookMetadata" (append $hook 0) | nindent 2 }}
spec:
  backoffLimit: 2
  template:
    metadata:
      {{- include "davit.podMetadata" (list $ (index . 1) dict dict) | nindent 6 }}
    spec:
      {{- include "davit.ownPod" (list $ $account dict) | nindent 6 }}
      restartPolicy: Never
      containers:
        - {{- include "davit.container" $ | nindent 10 }}
          args: {{ concat (last .) (list "--account" "/var/run/account") | toJson }}
          env:
            - { name: NODE_EXTRA_CA_CERTS, value: /var/run/account/ca.crt }
          {{- include "davit.smallResources" $ | nindent 10 }}
          volumeMounts:
            - { name: account, mountPath: /var/run/account, readOnly: true }
      volumes:
        - name: account
          projected:
            sources:
              - serviceAccountToken: { path: token }
              - configMap: { name: kube-root-ca.crt }
              - downwardAPI:
                  items: [{ path: namespace, fieldRef: { fieldPath: metadata.namespace } }]
{{- end }}
