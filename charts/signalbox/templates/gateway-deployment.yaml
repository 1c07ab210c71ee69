{{- $gateway := list . "gateway" }}
{{- $snapshot := include "signalbox.snapshotPrefix" . }}
{{- $scrape := dict "prometheus.io/scrape" "true" "prometheus.io/port" "9090" "prometheus.io/path" "/metrics" }}
apiVersion: apps/v1
kind: Deployment
metadata:
  {{- include "signalbox.metadata" $gateway | nindent 2 }}
spec:
  replicas: {{ .Values.gateway.replicas }}
  strategy:
    type: RollingUpdate
    rollingUpdate:
      maxUnavailable: 0
      maxSurge: 25%
  selector:
    matchLabels:
      {{- include "signalbox.selectorLabels" $gateway | nindent 6 }}
  template:
    metadata:
      labels:
        {{- include "signalbox.podLabels" $gateway | nindent 8 }}
      {{- with merge (dict) .Values.gateway.podAnnotations (ternary $scrape (dict) .Values.metrics.scrapeAnnotations) }}
      annotations:
        {{- toYaml . | nindent 8 }}
      {{- end }}
    spec:
      {{- include "signalbox.podSpec" $gateway | nindent 6 }}
      automountServiceAccountToken: false
      terminationGracePeriodSeconds: {{ add .Values.gateway.drainDelaySeconds .Values.gateway.drainTimeoutSeconds 5 }}
      {{- if not .Values.gateway.affinity }}
      affinity:
        podAntiAffinity:
          preferredDuringSchedulingIgnoredDuringExecution:
            - weight: 100
              podAffinityTerm:
                topologyKey: kubernetes.io/hostname
                labelSelector:
                  matchLabels:
                    {{- include "signalbox.selectorLabels" $gateway | nindent 20 }}
      {{- end }}
      containers:
        - name: gateway
          {{- include "signalbox.container" $gateway | nindent 10 }}
          args:
            - gateway
            - --snapshot-dir=/etc/signalbox/snapshot
            - --port=8080
            - --admin-port=9090
            - --log-level={{ .Values.logLevel }}
            - --max-body-bytes={{ int64 .Values.gateway.maxBodyBytes }}
            - --drain-delay={{ int64 .Values.gateway.drainDelaySeconds }}s
            - --drain-timeout={{ int64 .Values.gateway.drainTimeoutSeconds }}s
            {{- with include "signalbox.basePath" . }}
            - {{ printf "--base-path=%s" . | quote }}
            {{- end }}
            {{- range .Values.gateway.cors.origins }}
            - {{ printf "--cors-origin=%s" . | quote }}
            {{- end }}
          env:
            {{- include "signalbox.env" (list .Values.gateway 0.6) | nindent 12 }}
          ports:
            - {name: http, containerPort: 8080}
            - {name: admin, containerPort: 9090}
          volumeMounts:
            - {name: snapshot, mountPath: /etc/signalbox/snapshot, readOnly: true}
      volumes:
        {{- /* The operator writes these. A running pod cannot mount more, so all are named here, as optional. */}}
        - name: snapshot
          projected:
            sources:
              - configMap:
                  name: {{ $snapshot }}-index
                  optional: true
                  items: [{key: index.json, path: index.json}]
              {{- range $slot := list "a" "b" }}
              - configMap:
                  name: {{ $snapshot }}-routing-{{ $slot }}
                  optional: true
                  items: [{key: routing-{{ $slot }}.json, path: routing-{{ $slot }}.json}]
              - secret:
                  name: {{ $snapshot }}-secrets-{{ $slot }}
                  optional: true
                  items: [{key: secrets-{{ $slot }}.json, path: secrets-{{ $slot }}.json}]
              {{- end }}
