{{/* For a pod of the release that calls the Service. Each gives list items, or nothing without service.tls. */}}

{{- define "signalbox.gatewayCaEnv" -}}
{{- if .Values.service.tls.secretName -}}
- {name: NODE_EXTRA_CA_CERTS, value: /etc/signalbox/gateway-ca/ca.crt}
{{- end -}}
{{- end -}}

{{- define "signalbox.gatewayCaMount" -}}
{{- if .Values.service.tls.secretName -}}
- {name: gateway-ca, mountPath: /etc/signalbox/gateway-ca, readOnly: true}
{{- end -}}
{{- end -}}

{{/* The authority alone, never the key. A publicly issued certificate's Secret has none. */}}
{{- define "signalbox.gatewayCaVolume" -}}
{{- with .Values.service.tls.secretName -}}
- name: gateway-ca
  secret: {secretName: {{ quote . }}, optional: true, items: [{key: ca.crt, path: ca.crt}]}
{{- end -}}
{{- end -}}

{{/* Takes $. The user's own Secret with the admin component's certificate, or nothing. */}}
{{- define "signalbox.ownAdminCertificate" -}}
{{- dig "tls" "secretName" "" .Values.admin -}}
{{- end -}}
