{{/* Cut so that the longest suffix of a Service or Deployment still fits in 63 characters. */}}
{{- define "signalbox.fullname" -}}
{{- $name := ternary .Release.Name (printf "%s-signalbox" .Release.Name) (contains "signalbox" .Release.Name) -}}
{{- .Values.fullnameOverride | default $name | replace "." "-" | trunc 54 | trimSuffix "-" -}}
{{- end -}}

{{- define "signalbox.snapshotPrefix" -}}
{{ include "signalbox.fullname" . }}-snapshot
{{- end -}}

{{- define "signalbox.basePath" -}}
{{ .Values.gateway.basePath | trimSuffix "/" }}
{{- end -}}

{{- define "signalbox.url" -}}
http://{{ include "signalbox.fullname" . }}.{{ .Release.Namespace }}.svc:{{ .Values.service.port }}{{ include "signalbox.basePath" . }}
{{- end -}}

{{/* The next three take (list $ COMPONENT). */}}
{{- define "signalbox.selectorLabels" -}}
app.kubernetes.io/name: signalbox
app.kubernetes.io/instance: {{ (first .).Release.Name | quote }}
app.kubernetes.io/component: {{ last . }}
{{- end -}}

{{- define "signalbox.labels" -}}
{{- $root := first . -}}
{{ include "signalbox.selectorLabels" . }}
app.kubernetes.io/version: {{ $root.Chart.AppVersion | quote }}
app.kubernetes.io/managed-by: {{ $root.Release.Service }}
helm.sh/chart: {{ printf "%s-%s" $root.Chart.Name $root.Chart.Version | replace "+" "_" | trunc 63 | quote }}
{{- end -}}

{{- define "signalbox.metadata" -}}
name: {{ include "signalbox.fullname" (first .) }}-{{ last . }}
namespace: {{ (first .).Release.Namespace | quote }}
labels:
  {{- include "signalbox.labels" . | nindent 2 }}
{{- end -}}
