{{/* Takes $. The peers, as JSON. `--reuse-values` brings along 0.1.0's default, which any pod could pass. */}}
{{- define "signalbox.scrapers" -}}
{{- $unsafe := `[{"namespaceSelector":{},"podSelector":{"matchExpressions":[{"key":"app.kubernetes.io/name","operator":"In","values":["prometheus","prometheus-agent"]}]}}]` -}}
{{- $default := `[{"namespaceSelector":{"matchExpressions":[{"key":"kubernetes.io/metadata.name","operator":"In","values":["monitoring","prometheus","kube-prometheus-stack"]}]}}]` -}}
{{- $given := toJson .Values.networkPolicy.scrapers -}}
{{- ternary $default $given (eq $given $unsafe) -}}
{{- end -}}

{{/* Takes $. Paragraphs for the notes, where networkPolicy.scrapers shuts a Prometheus out or lets anyone in. */}}
{{- define "signalbox.scraperWarnings" -}}
{{- $nameLabel := "kubernetes.io/metadata.name" -}}
{{- $named := list -}}
{{- $areAllNamed := true -}}
{{- range include "signalbox.scrapers" . | fromJsonArray -}}
{{- $selector := .namespaceSelector | default dict -}}
{{- $names := dig "matchLabels" $nameLabel "" $selector | list | compact -}}
{{- range $selector.matchExpressions -}}
{{- if and (eq .key $nameLabel) (eq .operator "In") }}{{ $names = concat $names .values }}{{ end -}}
{{- end -}}
{{- $named = concat $named $names -}}
{{- $areAllNamed = and $areAllNamed (not (empty $names)) -}}
{{- if and (hasKey . "namespaceSelector") (not $selector.matchLabels) (not $selector.matchExpressions) }}

WARNING: networkPolicy.scrapers admits pods of every namespace, and whoever creates a pod chooses its labels.
The metrics hold every tenant's key names and spend. Name your scraper's namespace there.
{{- end -}}
{{- end -}}

{{- /* With watchNamespaces the installer may have no right across the cluster, and a refused lookup fails the release. */ -}}
{{- if and $areAllNamed (not .Values.watchNamespaces) -}}
{{- $shutOut := list -}}
{{- range $version, $kind := dict "v1" "Prometheus" "v1alpha1" "PrometheusAgent" -}}
{{- $api := printf "monitoring.coreos.com/%s" $version -}}
{{- if $.Capabilities.APIVersions.Has (printf "%s/%s" $api $kind) -}}
{{- range (lookup $api $kind "" "").items -}}
{{- if not (has .metadata.namespace $named) }}{{ $shutOut = append $shutOut .metadata.namespace }}{{ end -}}
{{- end -}}
{{- end -}}
{{- end -}}
{{- with uniq $shutOut }}

WARNING: the Prometheus in {{ join ", " . }} cannot reach the metrics. To admit it, upgrade with:
--set-json 'networkPolicy.scrapers=[{"namespaceSelector":{"matchLabels":{"{{ $nameLabel }}":"{{ first . }}"}}}]'
{{- end -}}
{{- end -}}
{{- end -}}
