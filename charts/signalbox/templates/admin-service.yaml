{{- if .Values.admin.enabled }}
{{- $admin := list . "admin" }}
apiVersion: v1
kind: Service
metadata:
  {{- include "signalbox.metadata" $admin | nindent 2 }}
spec:
  selector:
    {{- include "signalbox.selectorLabels" $admin | nindent 4 }}
  ports:
    {{- /* For kubectl port-forward. The pod serves it to loopback alone. */}}
    - {name: http, port: 8080, targetPort: http, appProtocol: http}
    - {name: https, port: 8443, targetPort: https, appProtocol: https}
{{- if .Values.networkPolicy.enabled }}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  {{- include "signalbox.metadata" $admin | nindent 2 }}
spec:
  podSelector:
    matchLabels:
      {{- include "signalbox.selectorLabels" $admin | nindent 6 }}
  policyTypes: [Ingress]
  ingress:
    {{- /* The gateway's clients alone, since the playground leads there. No token can be sent to the plain port. */}}
    - ports:
        - {port: 8443, protocol: TCP}
      {{- with .Values.networkPolicy.clients }}
      from:
        {{- toYaml . | nindent 8 }}
      {{- end }}
    {{- with include "signalbox.scrapers" . | fromJsonArray }}
    - ports:
        - {port: 9090, protocol: TCP}
      from:
        {{- toYaml . | nindent 8 }}
    {{- end }}
---
{{- /* Policies add up: this one opens the gateway to the playground, and its breakers to the health page. */}}
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: {{ include "signalbox.fullname" . }}-admin-to-gateway
  namespace: {{ .Release.Namespace | quote }}
  labels:
    {{- include "signalbox.labels" $admin | nindent 4 }}
spec:
  podSelector:
    matchLabels:
      {{- include "signalbox.selectorLabels" (list . "gateway") | nindent 6 }}
  policyTypes: [Ingress]
  ingress:
    - ports:
        - {port: 8080, protocol: TCP}
        - {port: 9090, protocol: TCP}
      from:
        - podSelector:
            matchLabels:
              {{- include "signalbox.selectorLabels" $admin | nindent 14 }}
{{- end }}
{{- end }}
