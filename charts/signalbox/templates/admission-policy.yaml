{{- if .Values.admissionPolicy.enabled }}
{{- $name := include "signalbox.clusterName" . }}
{{- $labels := include "signalbox.labels" (list . "operator") }}
{{- /* RBAC can only allow the whole patch, with which a pod's image could be changed. */}}
apiVersion: admissionregistration.k8s.io/v1
kind: ValidatingAdmissionPolicy
metadata:
  name: {{ $name }}
  labels:
    {{- $labels | nindent 4 }}
spec:
  failurePolicy: Fail
  matchConstraints:
    resourceRules:
      - {apiGroups: [""], apiVersions: [v1], operations: [UPDATE], resources: [pods]}
  matchConditions:
    - name: by-the-operator
      expression: >-
        request.userInfo.username ==
        'system:serviceaccount:{{ .Release.Namespace }}:{{ include "signalbox.fullname" . }}-operator'
  variables:
    - {name: before, expression: "oldObject.metadata.?annotations.orValue({})"}
    - {name: after, expression: "object.metadata.?annotations.orValue({})"}
  validations:
    - message: Outside its own namespace, the Signalbox operator may change only pods that ask for a sidecar.
      reason: Forbidden
      expression: >-
        request.namespace == '{{ .Release.Namespace }}' ||
        'signalbox.dev/sidecar' in oldObject.metadata.?labels.orValue({})
    - message: The Signalbox operator may change a pod's signalbox.dev/refresh annotation and nothing else.
      reason: Forbidden
      expression: >-
        object.spec == oldObject.spec &&
        object.metadata.?labels == oldObject.metadata.?labels &&
        dyn(object.metadata).?finalizers == dyn(oldObject.metadata).?finalizers &&
        dyn(object.metadata).?ownerReferences == dyn(oldObject.metadata).?ownerReferences &&
        variables.before.all(name, name in variables.after) &&
        variables.after.all(name, name == 'signalbox.dev/refresh' ||
          (name in variables.before && variables.before[name] == variables.after[name]))
---
apiVersion: admissionregistration.k8s.io/v1
kind: ValidatingAdmissionPolicyBinding
metadata:
  name: {{ $name }}
  labels:
    {{- $labels | nindent 4 }}
spec:
  policyName: {{ $name }}
  validationActions: [Deny]
{{- end }}
