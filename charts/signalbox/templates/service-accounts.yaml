{{- range $component := list "gateway" "operator" }}
---
apiVersion: v1
kind: ServiceAccount
metadata:
  {{- include "signalbox.metadata" (list $ $component) | nindent 2 }}
  {{- with (get $.Values $component).serviceAccount.annotations }}
  annotations:
    {{- toYaml . | nindent 4 }}
  {{- end }}
automountServiceAccountToken: false
{{- end }}
