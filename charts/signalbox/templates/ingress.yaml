{{- if .Values.ingress.enabled }}
{{- if not .Values.ingress.hosts }}
{{- fail "ingress.enabled needs ingress.hosts, such as [llm.example.com]." }}
{{- end }}
{{- $forStreams := dict
  "nginx.ingress.kubernetes.io/proxy-buffering" "off"
  "nginx.ingress.kubernetes.io/proxy-request-buffering" "off"
  "nginx.ingress.kubernetes.io/proxy-read-timeout" "1800"
  "nginx.ingress.kubernetes.io/proxy-send-timeout" "1800"
  "nginx.ingress.kubernetes.io/proxy-body-size" (int64 .Values.gateway.maxBodyBytes | toString) }}
{{- if .Values.service.tls.secretName }}
{{- $_ := set $forStreams "nginx.ingress.kubernetes.io/backend-protocol" "HTTPS" }}
{{- end }}
apiVersion: networking.k8s.io/v1
kind: Ingress
metadata:
  {{- include "signalbox.metadata" (list . "gateway") | nindent 2 }}
  annotations:
    {{- merge (dict) .Values.ingress.annotations $forStreams | toYaml | nindent 4 }}
spec:
  {{- with .Values.ingress.className }}
  ingressClassName: {{ quote . }}
  {{- end }}
  {{- with .Values.ingress.tls }}
  tls:
    {{- toYaml . | nindent 4 }}
  {{- end }}
  rules:
    {{- range .Values.ingress.hosts }}
    - host: {{ quote . }}
      http:
        paths:
          - path: {{ include "signalbox.basePath" $ | default "/" | quote }}
            pathType: Prefix
            backend:
              service:
                name: {{ include "signalbox.fullname" $ }}
                port: {name: http}
    {{- end }}
{{- end }}
