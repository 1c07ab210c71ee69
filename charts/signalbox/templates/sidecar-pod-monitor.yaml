{{- if .Values.metrics.podMonitor.enabled }}
apiVersion: monitoring.coreos.com/v1
kind: PodMonitor
metadata:
  name: {{ include "signalbox.fullname" . }}-sidecar
  namespace: {{ .Release.Namespace | quote }}
  labels:
    {{- merge (dict) .Values.metrics.podMonitor.labels (include "signalbox.labels" (list . "sidecar") | fromYaml) | toYaml | nindent 4 }}
spec:
  namespaceSelector:
    {{- if .Values.watchNamespaces }}
    matchNames: {{ prepend .Values.watchNamespaces .Release.Namespace | uniq | toJson }}
    {{- else }}
    any: true
    {{- end }}
  selector:
    matchExpressions:
      - {key: signalbox.dev/sidecar, operator: Exists}
  podMetricsEndpoints:
    - port: signalbox-admin
      path: /metrics
      interval: {{ .Values.metrics.podMonitor.interval }}
      {{- /* A pod's author decides what its port says, so no series may speak for another tenant. */}}
      metricRelabelings:
        - {sourceLabels: [tenant, namespace], regex: ".+;(.+)", targetLabel: tenant, action: replace}
{{- end }}
