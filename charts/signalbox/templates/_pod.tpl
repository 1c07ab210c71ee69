{{/* What the operator's and the gateway's pods share. Each takes (list $ COMPONENT). */}}

{{- define "signalbox.podLabels" -}}
{{- $values := get (first .).Values (last .) -}}
{{ merge (include "signalbox.labels" . | fromYaml) $values.podLabels | toYaml }}
{{- end -}}

{{- define "signalbox.podSpec" -}}
{{- $root := first . -}}
{{- $values := get $root.Values (last .) -}}
serviceAccountName: {{ include "signalbox.fullname" $root }}-{{ last . }}
enableServiceLinks: false
securityContext:
  runAsNonRoot: true
  {{- with $root.Values.podSecurity.runAsUser }}
  runAsUser: {{ int64 . }}
  runAsGroup: {{ int64 . }}
  fsGroup: {{ int64 . }}
  {{- end }}
  seccompProfile:
    type: RuntimeDefault
{{- with $root.Values.image.pullSecrets }}
imagePullSecrets:
  {{- toYaml . | nindent 2 }}
{{- end }}
{{- range $field := list "nodeSelector" "tolerations" "affinity" "topologySpreadConstraints" "priorityClassName" }}
{{- with get $values $field }}
{{ dict $field . | toYaml }}
{{- end }}
{{- end }}
{{- end -}}

{{- define "signalbox.container" -}}
{{- $root := first . -}}
{{- $values := get $root.Values (last .) -}}
image: {{ printf "%s:%s" $root.Values.image.repository ($root.Values.image.tag | default $root.Chart.AppVersion) | quote }}
imagePullPolicy: {{ $root.Values.image.pullPolicy }}
securityContext:
  allowPrivilegeEscalation: false
  readOnlyRootFilesystem: true
  capabilities:
    drop: [ALL]
resources:
  {{- toYaml $values.resources | nindent 2 }}
terminationMessagePolicy: FallbackToLogsOnError
startupProbe:
  httpGet: {path: /healthz, port: admin}
  periodSeconds: 1
  timeoutSeconds: 3
  failureThreshold: 120
livenessProbe:
  httpGet: {path: /healthz, port: admin}
  periodSeconds: 10
  timeoutSeconds: 5
  failureThreshold: 6
readinessProbe:
  httpGet: {path: /readyz, port: admin}
  periodSeconds: 2
  timeoutSeconds: 3
  failureThreshold: 3
{{- end -}}

{{/* Takes (list COMPONENT_VALUES HEAP_SHARE). Node.js is told its heap's share of the memory limit. */}}
{{- define "signalbox.env" -}}
{{- $values := first . -}}
{{- $env := $values.extraEnv -}}
{{- $limit := dig "limits" "memory" "" ($values.resources | default dict) -}}
{{- range $env }}{{ if eq .name "NODE_OPTIONS" }}{{ $limit = "" }}{{ end }}{{ end -}}
{{- if $limit -}}
{{- $heap := mulf (include "signalbox.mebibytes" $limit) (last .) | int64 -}}
{{- $env = prepend $env (dict "name" "NODE_OPTIONS" "value" (printf "--max-old-space-size=%d" $heap)) -}}
{{- end -}}
{{ toYaml $env }}
{{- end -}}

{{- define "signalbox.mebibytes" -}}
{{- $units := dict "" 1 "k" 1e3 "M" 1e6 "G" 1e9 "T" 1e12 "Ki" 1024 "Mi" 1048576 "Gi" 1073741824 "Ti" 1099511627776 -}}
{{- $unit := regexFind "[A-Za-z]*$" (toString .) -}}
{{- $mebibytes := divf (mulf (trimSuffix $unit (toString .)) (get $units $unit)) 1048576 | int64 -}}
{{- if lt $mebibytes 128 -}}
{{- fail (printf "The memory limit %v is too small to start on. Set resources.limits.memory to 128Mi or more." .) -}}
{{- end -}}
{{ $mebibytes }}
{{- end -}}
