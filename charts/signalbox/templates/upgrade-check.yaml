{{- /* Fails while the chart is rendered, so that nothing has changed yet and no pod need run. */}}
{{- $names := list }}
{{- $data := list }}
{{- range include "signalbox.dataChanges" . | fromJsonArray }}
{{- if eq .effect "refused" }}
{{- $names = append $names .name }}
{{- $data = append $data .data }}
{{- end }}
{{- end }}
{{- if $names }}
{{- fail (include "signalbox.upgradeRefusal" (dict "root" . "names" $names "data" $data)) }}
{{- end }}

{{- define "signalbox.upgradeRefusal" }}
{{- $namespace := .root.Release.Namespace }}

This upgrade would lose {{ join " and " .data }}.
Nothing has been changed. To carry the data over, with the signalbox command of this release:

  signalbox backup FILE --system-namespace {{ $namespace }}
  kubectl -n {{ $namespace }} delete deployment {{ join " " .names }}
  (run this upgrade again, with --wait)
  signalbox restore FILE --system-namespace {{ $namespace }}

Pause your callers meanwhile: what they spend can be lost, and budgets are whole again until the restore.
If you do not need the data, leave out the backup and the restore.
The backup does not hold files that were uploaded to Valkey through /v1/files.
{{- if not (hasKey .root.Values "persistence") }}

--reuse-values keeps the old chart's defaults, which have no volumes. Use --reset-then-reuse-values instead.
{{- end }}
{{- include "signalbox.storageClassWarning" .root }}
{{- end }}

{{- /*
Takes $. Compares the live Deployments with the rendered ones, and lists as JSON those whose data the upgrade
does not keep in use. `effect` is refused, discarded (by a throwaway install) or left (on its claim).
*/}}
{{- define "signalbox.dataChanges" }}
{{- $changes := list }}
{{- /* Found by their labels, since fullnameOverride may have changed. */}}
{{- range $live := (and .Release.IsUpgrade (lookup "apps/v1" "Deployment" .Release.Namespace "") | default dict).items }}
{{- range $component := list "valkey" "admin" }}
{{- if deepEqual $live.spec.selector.matchLabels (include "signalbox.selectorLabels" (list $ $component) | fromYaml) }}
{{- $next := include "signalbox.dataDeployment" (list $ $component) | fromYaml }}
{{- $from := include "signalbox.storageOf" $live }}
{{- $to := include "signalbox.storageOf" $next }}
{{- $claim := trimPrefix "claim/" $from }}
{{- $effect := "" }}
{{- if eq $from "emptyDir" }}
{{- $before := $live.metadata.annotations | default dict }}
{{- $after := dig "metadata" "annotations" dict $next }}
{{- $hash := "signalbox.dev/pod-template-hash" }}
{{- if or (ne $to $from) (ne (get $before $hash) (get $after $hash)) }}
{{- $effect = ternary "discarded" "refused" (and (hasKey $before "signalbox.dev/throwaway") (hasKey $after "signalbox.dev/throwaway")) }}
{{- end }}
{{- else if and $from (ne $to $from) }}
{{- /* A claim that was never bound holds nothing. */}}
{{- if eq (dig "status" "phase" "" (lookup "v1" "PersistentVolumeClaim" $.Release.Namespace $claim)) "Bound" }}
{{- $effect = ternary "left" "refused" (empty $to) }}
{{- end }}
{{- end }}
{{- if $effect }}
{{- $changes = append $changes (dict "name" $live.metadata.name "data" (include "signalbox.dataOf" $component) "claim" $claim "effect" $effect) }}
{{- end }}
{{- end }}
{{- end }}
{{- end }}
{{- toJson $changes }}
{{- end }}
