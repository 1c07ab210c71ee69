{{- /* Templates, because Helm never upgrades what is in a chart's crds/ folder. */}}
{{- if .Values.crds.enabled }}
{{- range $path, $_ := .Files.Glob "files/crds/*.yaml" }}
{{- $labels := include "signalbox.labels" (list $ "crds") | fromYaml }}
{{- /* Deleting a definition would delete every resource of its kind. */}}
{{- $keep := dict "helm.sh/resource-policy" "keep" "argocd.argoproj.io/sync-options" "Delete=false" }}
---
{{ merge ($.Files.Get $path | fromYaml) (dict "metadata" (dict "labels" $labels "annotations" $keep)) | toYaml }}
{{- end }}
{{- end }}
