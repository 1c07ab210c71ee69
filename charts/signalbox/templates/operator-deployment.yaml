{{- $operator := list . "operator" }}
{{- $selector := list }}
{{- range $label, $value := include "signalbox.selectorLabels" (list . "gateway") | fromYaml }}
{{- $selector = append $selector (printf "%s=%s" $label $value) }}
{{- end }}
apiVersion: apps/v1
kind: Deployment
metadata:
  {{- include "signalbox.metadata" $operator | nindent 2 }}
spec:
  {{- /* There is no leader election, so a second operator must not run, even during an upgrade. */}}
  replicas: 1
  strategy:
    type: Recreate
  selector:
    matchLabels:
      {{- include "signalbox.selectorLabels" $operator | nindent 6 }}
  template:
    metadata:
      labels:
        {{- include "signalbox.podLabels" $operator | nindent 8 }}
      {{- with .Values.operator.podAnnotations }}
      annotations:
        {{- toYaml . | nindent 8 }}
      {{- end }}
    spec:
      {{- include "signalbox.podSpec" $operator | nindent 6 }}
      automountServiceAccountToken: true
      containers:
        - name: operator
          {{- include "signalbox.container" $operator | nindent 10 }}
          args:
            - operator
            - --namespace={{ .Release.Namespace }}
            - --gateway-deployment={{ include "signalbox.fullname" . }}-gateway
            - --gateway-selector={{ join "," $selector }}
            - {{ printf "--gateway-url=%s" (include "signalbox.url" .) | quote }}
            - --snapshot-prefix={{ include "signalbox.snapshotPrefix" . }}
            - --admin-port=9090
            - --log-level={{ .Values.logLevel }}
            {{- range .Values.trustedNamespaces }}
            - --trusted-namespace={{ . }}
            {{- end }}
          env:
            {{- include "signalbox.env" (list .Values.operator 0.75) | nindent 12 }}
          ports:
            - {name: admin, containerPort: 9090}
