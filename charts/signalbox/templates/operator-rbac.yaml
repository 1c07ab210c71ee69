{{- $operator := list . "operator" }}
{{- $name := printf "%s-operator" (include "signalbox.fullname" .) }}
{{- $clusterName := printf "%s:%s" .Release.Namespace $name }}
{{- $snapshot := include "signalbox.snapshotPrefix" . }}
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: {{ $clusterName | quote }}
  labels:
    {{- include "signalbox.labels" $operator | nindent 4 }}
rules:
  - apiGroups: [signalbox.dev]
    resources: [providers, routingconfigs, gatewaykeys]
    verbs: [list, watch]
  - apiGroups: [signalbox.dev]
    resources: [providers/status, routingconfigs/status, gatewaykeys/status]
    verbs: [patch]
  # Reading is for referenced Secrets, writing for generated keys. RBAC cannot grant metadata alone.
  - apiGroups: [""]
    resources: [secrets]
    verbs: [get, list, watch, create, patch, delete]
  - apiGroups: [""]
    resources: [namespaces]
    verbs: [list, watch]
  - apiGroups: [""]
    resources: [events]
    verbs: [create]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRoleBinding
metadata:
  name: {{ $clusterName | quote }}
  labels:
    {{- include "signalbox.labels" $operator | nindent 4 }}
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: ClusterRole, name: {{ $clusterName | quote }}}
subjects:
  - {kind: ServiceAccount, name: {{ $name }}, namespace: {{ .Release.Namespace | quote }}}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  {{- include "signalbox.metadata" $operator | nindent 2 }}
rules:
  - apiGroups: [""]
    resources: [configmaps]
    verbs: [list, watch, create]
  - apiGroups: [""]
    resources: [configmaps]
    resourceNames: [{{ $snapshot }}-index, {{ $snapshot }}-routing-a, {{ $snapshot }}-routing-b]
    verbs: [get, update]
  - apiGroups: [""]
    resources: [secrets]
    resourceNames: [{{ $snapshot }}-secrets-a, {{ $snapshot }}-secrets-b]
    verbs: [update]
  # Changing a pod's annotation makes its kubelet refresh the snapshot at once.
  - apiGroups: [""]
    resources: [pods]
    verbs: [list, watch, patch]
  # The gateway's Deployment owns the snapshot, and an owner reference needs its UID.
  - apiGroups: [apps]
    resources: [deployments]
    resourceNames: [{{ include "signalbox.fullname" . }}-gateway]
    verbs: [get]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  {{- include "signalbox.metadata" $operator | nindent 2 }}
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: Role, name: {{ $name }}}
subjects:
  - {kind: ServiceAccount, name: {{ $name }}, namespace: {{ .Release.Namespace | quote }}}
