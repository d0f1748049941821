apiVersion: v1
kind: Service
metadata:
  {{- include "davit.metadata" (list $ "gateway") | nindent 2 }}
  annotations: {{ toJson .Values.service.annotations }}
spec:
  type: {{ .Values.service.type }}
  {{- $outside := pick .Values.service "nodePort" "externalTrafficPolicy" "loadBalancerClass" "loadBalancerIP" "loadBalancerSourceRanges" }}
  {{- range $field, $value := $outside }}
  {{- if and $value (eq $.Values.service.type "ClusterIP") }}{{ fail (printf "service.%s needs another service.type than ClusterIP" $field) }}{{ end }}
  {{- if and $value (ne $field "nodePort") }}
  {{ $field }}: {{ toJson $value }}
  {{- end }}
  {{- end }}
  selector:
    {{- include "davit.selector" (list $ "gateway") | nindent 4 }}
  ports:
    - { name: http, port: {{ .Values.service.port }}, targetPort: http{{ with .Values.service.nodePort }}, nodePort: {{ . }}{{ end }} }
{{- if .Values.ingress.enabled }}
{{- $site := include "davit.site" $ | fromYaml }}
{{- $streaming := dict }}
{{- range $name, $value := dict "body-size" "0" "request-buffering" "off" "buffering" "off" "read-timeout" "3600" "send-timeout" "3600" }}
{{- $_ := set $streaming (print "nginx.ingress.kubernetes.io/proxy-" $name) $value }}
{{- end }}
---
apiVersion: networking.k8s.io/v1
kind: Ingress
metadata:
  {{- include "davit.metadata" (list $ "gateway") | nindent 2 }}
  annotations: {{ mergeOverwrite $streaming .Values.ingress.annotations | toJson }}
spec:
  {{- with .Values.ingress.className }}
  ingressClassName: {{ quote . }}
  {{- end }}
  {{- with .Values.ingress.tlsSecret }}
  tls:
    - { secretName: {{ quote . }}, hosts: [{{ quote $site.host }}] }
  {{- end }}
  rules:
    - host: {{ quote $site.host }}
      http:
        paths:
          - path: {{ quote $site.path }}
            pathType: Prefix
            backend:
              service: { name: {{ include "davit.name" $ }}-gateway, port: { name: http } }
{{- end }}
{{- if .Values.httpRoute.enabled }}
{{- $site := include "davit.site" $ | fromYaml }}
{{- if not .Values.httpRoute.parentRefs }}{{ fail "httpRoute.parentRefs must name a Gateway" }}{{ end }}
---
apiVersion: gateway.networking.k8s.io/v1
kind: HTTPRoute
metadata:
  {{- include "davit.metadata" (list $ "gateway") | nindent 2 }}
  annotations: {{ .Values.httpRoute.annotations | default dict | toJson }}
spec:
  parentRefs: {{ toJson .Values.httpRoute.parentRefs }}
  hostnames: [{{ quote $site.host }}]
  rules:
    - matches:
        - path: { type: PathPrefix, value: {{ quote $site.path }} }
      # Zero turns the limit off: a transfer may take hours.
      timeouts: { request: 0s }
      backendRefs:
        - { name: {{ include "davit.name" $ }}-gateway, port: {{ .Values.service.port }} }
{{- end }}
