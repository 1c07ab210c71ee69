{{- if .Values.admissionPolicy.enabled }}
{{- $name := printf "%s.data" (include "signalbox.clusterName" .) }}
{{- $namespace := .Release.Namespace }}
{{- $labels := include "signalbox.labels" (list . "operator") | fromYaml }}
{{- /* The wave puts it in force before Argo CD reaches the Deployments. */}}
{{- $metadata := dict "name" $name "labels" $labels "annotations" (dict "argocd.argoproj.io/sync-wave" "-1") }}
{{- /* The check of upgrade-check.yaml, for `helm rollback`, which renders nothing, and Argo CD, which looks nothing up. */}}
apiVersion: admissionregistration.k8s.io/v1
kind: ValidatingAdmissionPolicy
metadata:
  {{- toYaml $metadata | nindent 2 }}
spec:
  failurePolicy: Fail
  matchConstraints:
    resourceRules:
      - {apiGroups: [apps], apiVersions: [v1], operations: [UPDATE], resources: [deployments]}
    namespaceSelector:
      matchLabels: {kubernetes.io/metadata.name: {{ quote $namespace }}}
    objectSelector:
      matchLabels:
        {{- pick $labels "app.kubernetes.io/name" "app.kubernetes.io/instance" | toYaml | nindent 8 }}
      matchExpressions:
        - {key: app.kubernetes.io/component, operator: In, values: [valkey, admin]}
  variables:
    {{- range $when, $object := dict "before" "oldObject" "after" "object" }}
    - name: {{ $when }}OnClaim
      expression: >-
        {{ $object }}.spec.template.spec.volumes.exists(v, v.name in ['data', 'ledger'] && has(v.persistentVolumeClaim))
    - name: {{ $when }}OnEmptyDir
      expression: >-
        {{ $object }}.spec.template.spec.volumes.exists(v, v.name == 'data' && has(v.emptyDir)) ||
        {{ $object }}.spec.template.spec.containers.exists(c, '--ephemeral-ledger' in c.?args.orValue([]))
    - name: {{ $when }}Throwaway
      expression: >-
        'signalbox.dev/throwaway' in {{ $object }}.metadata.?annotations.orValue({})
    {{- end }}
    - name: dropsEmptyDir
      expression: >-
        variables.beforeOnEmptyDir && object.spec.template != oldObject.spec.template &&
        !(variables.beforeThrowaway && variables.afterThrowaway && variables.afterOnEmptyDir)
    {{- /* An install that waits for a storage class may become a throwaway one. */}}
    - name: dropsClaim
      expression: >-
        variables.beforeOnClaim && variables.afterOnEmptyDir &&
        !(variables.afterThrowaway && oldObject.?status.?availableReplicas.orValue(0) == 0)
  validations:
    - expression: "!variables.dropsEmptyDir && !variables.dropsClaim"
      reason: Forbidden
      messageExpression: >-
        'This change would lose ' +
        (object.metadata.name.endsWith('-valkey') ? '{{ include "signalbox.dataOf" "valkey" }}' : '{{ include "signalbox.dataOf" "admin" }}') +
        '. Run `signalbox backup FILE --system-namespace {{ $namespace }}`, then
        `kubectl -n {{ $namespace }} delete deployment ' + object.metadata.name + '`. Make the change again, and run
        `signalbox restore FILE --system-namespace {{ $namespace }}`.'
---
apiVersion: admissionregistration.k8s.io/v1
kind: ValidatingAdmissionPolicyBinding
metadata:
  {{- toYaml $metadata | nindent 2 }}
spec:
  policyName: {{ $name }}
  validationActions: [Deny]
{{- end }}
