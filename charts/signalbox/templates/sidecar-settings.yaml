{{- /* For `signalbox inject --settings`. The operator has the same in its arguments. */}}
apiVersion: v1
kind: ConfigMap
metadata:
  {{- include "signalbox.metadata" (list . "sidecar") | nindent 2 }}
data:
  settings: {{ include "signalbox.sidecarSettings" . | quote }}
