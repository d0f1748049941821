# Traefik for one namespace. The test adds the arguments that docs/kubernetes.md asks for, which leave the entry point
# "stock" as Traefik makes it.
apiVersion: v1
kind: ServiceAccount
metadata: { name: traefik }
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata: { name: traefik }
rules:
  - apiGroups: ['', discovery.k8s.io, networking.k8s.io]
    resources: [services, secrets, endpointslices, ingresses]
    verbs: [get, list, watch]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata: { name: traefik }
roleRef: { apiGroup: rbac.authorization.k8s.io, kind: Role, name: traefik }
subjects: [{ kind: ServiceAccount, name: traefik }]
---
apiVersion: v1
kind: Service
metadata: { name: traefik }
spec:
  selector: { app: traefik }
  ports: [{ name: web, port: 8000 }, { name: websecure, port: 8443 }, { name: stock, port: 8001 }]
---
apiVersion: v1
kind: Pod
metadata: { name: traefik, labels: { app: traefik } }
spec:
  serviceAccountName: traefik
  enableServiceLinks: false
  securityContext: { runAsNonRoot: true, runAsUser: 65532, seccompProfile: { type: RuntimeDefault } }
  containers:
    - name: traefik
      image: traefik:v3.7
      command:
        - traefik
        - --global.checkNewVersion=false
        - --accessLog.filters.statusCodes=500-599
        - --providers.kubernetesIngress.namespaces=$(NAMESPACE)
        - --providers.kubernetesIngress.disableClusterScopeResources=true
        - --entryPoints.web.address=:8000
        - --entryPoints.websecure.address=:8443
        - --entryPoints.websecure.http.tls=true
        - --entryPoints.stock.address=:8001
      args: ARGUMENTS
      env: [{ name: NAMESPACE, valueFrom: { fieldRef: { fieldPath: metadata.namespace } } }]
      # Without a request it gets no CPU while other pods start, and so hears too late of those that stop.
      resources: { requests: { cpu: 500m } }
      readinessProbe: { tcpSocket: { port: 8000 }, periodSeconds: 1 }
      securityContext: { allowPrivilegeEscalation: false, capabilities: { drop: [ALL] } }
