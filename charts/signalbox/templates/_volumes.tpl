{{/* Where the two components with data, valkey and admin, keep it. */}}

{{/* Takes (list $ COMPONENT). "true" if it has a PersistentVolumeClaim, else nothing. */}}
{{- define "signalbox.hasVolume" -}}
{{- $root := first . -}}
{{- $admin := $root.Values.admin -}}
{{- $own := $root.Values.valkey.persistence.enabled -}}
{{- $keepsData := include "signalbox.bundlesValkey" $root -}}
{{- if eq (last .) "admin" -}}
{{- $own = $admin.ledger.persistence.enabled -}}
{{- $keepsData = and $admin.enabled (not $admin.ledger.postgresSecret.name) -}}
{{- end -}}
{{- $shared := dig "enabled" true ($root.Values.persistence | default dict) -}}
{{- if and $keepsData (ternary $own $shared (kindIs "bool" $own)) }}true{{ end -}}
{{- end -}}

{{/* Takes a Deployment, rendered or live. Gives "emptyDir", "claim/NAME", or nothing if it holds no data. */}}
{{- define "signalbox.storageOf" -}}
{{- $pod := dig "spec" "template" "spec" dict . -}}
{{- range $pod.volumes -}}
{{- if and (has .name (list "data" "ledger")) .persistentVolumeClaim -}}
claim/{{ .persistentVolumeClaim.claimName }}
{{- else if or (eq .name "data") (and (eq .name "ledger") (has "--ephemeral-ledger" (first $pod.containers).args)) -}}
emptyDir
{{- end -}}
{{- end -}}
{{- end -}}

{{/* Takes (list $ COMPONENT). Its Deployment, with the annotations that the next upgrade is checked against. */}}
{{- define "signalbox.dataDeployment" -}}
{{- $root := first . -}}
{{- with include (printf "signalbox.%sDeployment" (last .)) $root | fromYaml -}}
{{- if .Error }}{{ fail .Error }}{{ end -}}
{{- if eq (include "signalbox.storageOf" .) "emptyDir" -}}
{{- $annotations := dict "signalbox.dev/pod-template-hash" (toJson .spec.template | sha256sum) -}}
{{- /* --reuse-values brings the defaults of a chart that had no volumes, which nobody chose. */ -}}
{{- if hasKey $root.Values "persistence" }}{{ $_ := set $annotations "signalbox.dev/throwaway" "true" }}{{ end -}}
{{- $_ := set .metadata "annotations" $annotations -}}
{{- end -}}
{{ toYaml . }}
{{- end -}}
{{- end -}}

{{/* Takes COMPONENT. */}}
{{- define "signalbox.dataOf" -}}
{{ get (dict "valkey" "the counters (spend and credit)" "admin" "the ledger (usage and the audit trail)") . }}
{{- end -}}

{{/* Takes $. "exists" or "missing", or nothing where that cannot be asked. */}}
{{- define "signalbox.defaultStorageClass" -}}
{{- /* A refused lookup ends the install, and a limited release's installer may have namespaced rights alone. */ -}}
{{- /* With no cluster to ask, as in a dry run, there are no namespaces either. */ -}}
{{- if and (not .Values.watchNamespaces) (lookup "v1" "Namespace" "" "") -}}
{{- $answer := "missing" -}}
{{- range (lookup "storage.k8s.io/v1" "StorageClass" "" "").items -}}
{{- $annotations := .metadata.annotations | default dict -}}
{{- if has "true" (pick $annotations "storageclass.kubernetes.io/is-default-class" "storageclass.beta.kubernetes.io/is-default-class" | values) -}}
{{- $answer = "exists" -}}
{{- end -}}
{{- end -}}
{{ $answer }}
{{- end -}}
{{- end -}}

{{/* Takes $. A paragraph, if a claim may wait for ever for a default storage class. */}}
{{- define "signalbox.storageClassWarning" -}}
{{- $unset := list -}}
{{- range $component, $path := dict "valkey" "valkey" "admin" "admin.ledger" -}}
{{- $persistence := ternary $.Values.valkey.persistence $.Values.admin.ledger.persistence (eq $component "valkey") -}}
{{- if and (include "signalbox.hasVolume" (list $ $component)) (not $persistence.storageClassName) -}}
{{- $claim := lookup "v1" "PersistentVolumeClaim" $.Release.Namespace (printf "%s-%s" (include "signalbox.fullname" $) $component) -}}
{{- if ne (dig "status" "phase" "" $claim) "Bound" -}}
{{- $unset = append $unset (printf "%s.persistence.storageClassName" $path) -}}
{{- end -}}
{{- end -}}
{{- end -}}
{{- if $unset -}}
{{- $class := include "signalbox.defaultStorageClass" . -}}
{{- if ne $class "exists" }}

{{ if $class }}WARNING: this cluster has no default storage class, so{{ else }}If this cluster has no default storage class,{{ end }} the pods that need a volume stay Pending.
Make a class the default, or name one in {{ join " and " $unset }}.
For a throwaway install, which loses its data with its pods, use --set persistence.enabled=false.
{{- end -}}
{{- end -}}
{{- end -}}

{{/* Takes $. Paragraphs for the notes. */}}
{{- define "signalbox.volumeNotes" -}}
{{- include "signalbox.storageClassWarning" . -}}
{{- range include "signalbox.dataChanges" . | fromJsonArray -}}
{{- if eq .effect "discarded" }}

WARNING: this upgrade replaced the pod of {{ .name }}, which has no volume, and so discarded {{ .data }}.
{{- else if eq .effect "left" }}

WARNING: this upgrade moved no data. The claim {{ .claim }} still holds {{ .data }},
and nothing uses it now. If you ran `signalbox backup FILE` before, run `signalbox restore FILE` now.
If not, `helm rollback` puts the claim to use again.
{{- end -}}
{{- end -}}
{{- range $component, $path := dict "valkey" "valkey" "admin" "admin.ledger" -}}
{{- $deployment := include "signalbox.dataDeployment" (list $ $component) | fromYaml -}}
{{- if eq (include "signalbox.storageOf" $deployment) "emptyDir" }}

WARNING: {{ $deployment.metadata.name }} has no volume. Whenever its pod is replaced, as in an upgrade or a node
drain, it loses {{ include "signalbox.dataOf" $component }}. For a volume, set {{ $path }}.persistence.enabled=true.
{{- end -}}
{{- end -}}
{{- end -}}
