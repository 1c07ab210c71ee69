{{- if .Values.httpRoute.enabled }}
{{- if not .Values.httpRoute.parentRefs }}
{{- fail "httpRoute.enabled needs httpRoute.parentRefs, such as [{name: public, namespace: gateways}]." }}
{{- end }}
apiVersion: gateway.networking.k8s.io/v1
kind: HTTPRoute
metadata:
  {{- include "signalbox.metadata" (list . "gateway") | nindent 2 }}
  {{- with .Values.httpRoute.annotations }}
  annotations:
    {{- toYaml . | nindent 4 }}
  {{- end }}
spec:
  {{- /* The API server's defaults are spelled out, or Argo CD would show them as drift. */}}
  parentRefs:
    {{- range .Values.httpRoute.parentRefs }}
    - {{ merge (dict) . (dict "group" "gateway.networking.k8s.io" "kind" "Gateway") | toJson }}
    {{- end }}
  {{- with .Values.httpRoute.hostnames }}
  hostnames: {{ toJson . }}
  {{- end }}
  rules:
    - matches:
        - path: {type: PathPrefix, value: {{ include "signalbox.basePath" . | default "/" | quote }}}
      timeouts:
        request: {{ .Values.httpRoute.timeout }}
      backendRefs:
        - {group: "", kind: Service, name: {{ include "signalbox.fullname" . }}, port: {{ .Values.service.port }}, weight: 1}
{{- end }}
