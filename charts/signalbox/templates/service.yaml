apiVersion: v1
kind: Service
metadata:
  name: {{ include "signalbox.fullname" . }}
  namespace: {{ .Release.Namespace | quote }}
  labels:
    {{- include "signalbox.labels" (list . "gateway") | nindent 4 }}
  {{- with .Values.service.annotations }}
  annotations:
    {{- toYaml . | nindent 4 }}
  {{- end }}
spec:
  type: {{ .Values.service.type }}
  selector:
    {{- include "signalbox.selectorLabels" (list . "gateway") | nindent 4 }}
  ports:
    - {name: http, port: {{ .Values.service.port }}, targetPort: http, appProtocol: {{ include "signalbox.scheme" . }}}
