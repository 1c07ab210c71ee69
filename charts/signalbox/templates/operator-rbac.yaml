{{- $operator := list . "operator" }}
{{- $name := printf "%s-operator" (include "signalbox.fullname" .) }}
{{- $account := dict "kind" "ServiceAccount" "name" $name "namespace" .Release.Namespace }}

{{- /* What it needs wherever it serves resources: in the whole cluster, or in each listed namespace. */}}
{{- $limited := not (empty .Values.watchNamespaces) }}
{{- $kind := ternary "Role" "ClusterRole" $limited }}
{{- $role := printf "%s:operator" (include "signalbox.clusterName" .) }}
{{- range $namespace := ternary (prepend .Values.watchNamespaces .Release.Namespace | uniq) (list "") $limited }}
{{- $metadata := dict "name" $role "labels" (include "signalbox.labels" $operator | fromYaml) }}
{{- if $limited }}{{ $_ := set $metadata "namespace" $namespace }}{{ end }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: {{ $kind }}
metadata:
  {{- toYaml $metadata | nindent 2 }}
rules:
  - apiGroups: [signalbox.dev]
    resources: [providers, routingconfigs, gatewaykeys]
    verbs: [list, watch]
  - apiGroups: [signalbox.dev]
    resources: [providers/status, routingconfigs/status, gatewaykeys/status]
    verbs: [patch]
  # Reading is for referenced Secrets, writing for generated keys and the snapshot.
  # RBAC cannot grant metadata alone.
  - apiGroups: [""]
    resources: [secrets]
    verbs: [get, list, watch, create, update, delete]
  # A namespace may reach its own Services, and a headless one's pods.
  - apiGroups: [""]
    resources: [services]
    verbs: [list, watch]
  - apiGroups: [discovery.k8s.io]
    resources: [endpointslices]
    verbs: [list, watch]
  # For prompts. As with Secrets, metadata is watched and referenced ones are read.
  - apiGroups: [""]
    resources: [configmaps]
    verbs: [get, list, watch]
  # Changing a pod's annotation makes its kubelet refresh the gateway's or the sidecar's snapshot at once.
  - apiGroups: [""]
    resources: [pods]
    verbs: [list, watch, patch]
  # The webhook asks for a key that is too new for its watch. A key with a lifetime is annotated with its start.
  - apiGroups: [signalbox.dev]
    resources: [gatewaykeys]
    verbs: [get, patch]
  # Their labels decide what a namespaceSelector shares.
  - apiGroups: [""]
    resources: [namespaces]
    verbs: {{ ternary "[get]" "[list, watch]" $limited }}
  - apiGroups: [""]
    resources: [events]
    verbs: [create]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: {{ $kind }}Binding
metadata:
  {{- toYaml $metadata | nindent 2 }}
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: {{ $kind }}, name: {{ $role | quote }}}
subjects: [{{ toJson $account }}]
{{- end }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  {{- include "signalbox.metadata" $operator | nindent 2 }}
rules:
  - apiGroups: [""]
    resources: [configmaps]
    verbs: [create]
  - apiGroups: [""]
    resources: [configmaps]
    verbs: [get, update, delete]
    resourceNames:
      {{- range $file := include "signalbox.snapshotFiles" . | fromYamlArray }}
      {{- if not (hasPrefix "secrets" $file) }}
      - {{ include "signalbox.snapshotPrefix" $ }}-{{ $file }}
      {{- end }}
      {{- end }}
      - {{ include "signalbox.snapshotPrefix" . }}-prices
  # The gateway's Deployment owns the snapshot, and an owner reference needs its UID.
  - apiGroups: [apps]
    resources: [deployments]
    resourceNames: [{{ include "signalbox.fullname" . }}-gateway]
    verbs: [get]
  - apiGroups: [coordination.k8s.io]
    resources: [leases]
    verbs: [create]
  - apiGroups: [coordination.k8s.io]
    resources: [leases]
    resourceNames: [{{ $name }}]
    verbs: [get, update]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  {{- include "signalbox.metadata" $operator | nindent 2 }}
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: Role, name: {{ $name }}}
subjects: [{{ toJson $account }}]
