{{/* How a Signalbox pod reaches Valkey or Redis. Each takes $. */}}

{{/* "true" if the chart runs Valkey, else nothing. */}}
{{- define "signalbox.bundlesValkey" -}}
{{- if not (or .Values.store.url .Values.store.urlSecret.name) }}true{{ end -}}
{{- end -}}

{{/* Names the bundled Valkey's objects, and the Secret in which the operator keeps its password. */}}
{{- define "signalbox.valkeyName" -}}
{{ include "signalbox.fullname" . }}-valkey
{{- end -}}

{{/* The next three give items of a container's env, its volumeMounts and its pod's volumes. */}}
{{- define "signalbox.storeEnv" -}}
{{- $store := .Values.store -}}
{{- $isBundled := include "signalbox.bundlesValkey" . -}}
{{- if and $store.url $store.urlSecret.name -}}
{{- fail "Set store.url or store.urlSecret.name, not both." -}}
{{- else if regexMatch "^[^/]*//[^/@]*:[^/@]+@|sentinelPassword=" $store.url -}}
{{- fail "store.url holds a password, which anyone who may read Deployments would see. Use store.passwordSecret, or put the whole URL in store.urlSecret." -}}
{{- else if and $isBundled (or $store.passwordSecret.name $store.caSecret.name) -}}
{{- fail "store.passwordSecret and store.caSecret are for a store of your own. Set store.url too, or remove them." -}}
{{- end -}}
- name: SIGNALBOX_REDIS_URL
  {{- if $store.urlSecret.name }}
  valueFrom:
    secretKeyRef: {{ toJson $store.urlSecret }}
  {{- else }}
  value: {{ $store.url | default (printf "redis://%s.%s.svc:6379" (include "signalbox.valkeyName" .) .Release.Namespace) | quote }}
  {{- end }}
- {name: SIGNALBOX_REDIS_TIMEOUT, value: {{ quote $store.timeout }}}
{{- if or $isBundled $store.passwordSecret.name }}
- {name: SIGNALBOX_REDIS_PASSWORD_FILE, value: /etc/signalbox/store/password}
{{- end }}
{{- if $store.caSecret.name }}
- {name: SIGNALBOX_REDIS_CA_FILE, value: /etc/signalbox/store/ca.crt}
{{- end }}
{{- end -}}

{{- define "signalbox.storeMount" -}}
- {name: store, mountPath: /etc/signalbox/store, readOnly: true}
{{- end -}}

{{- define "signalbox.storeVolume" -}}
{{- $sources := list -}}
{{- if include "signalbox.bundlesValkey" . -}}
{{- /* Optional, since the operator has yet to make it when the first pods start. */ -}}
{{- $items := list (dict "key" "password" "path" "password") -}}
{{- $sources = list (dict "secret" (dict "name" (include "signalbox.valkeyName" .) "optional" (not .waitsForPassword) "items" $items)) -}}
{{- end -}}
{{- range $path, $secret := dict "password" .Values.store.passwordSecret "ca.crt" .Values.store.caSecret -}}
{{- if $secret.name -}}
{{- $sources = append $sources (dict "secret" (dict "name" $secret.name "items" (list (dict "key" $secret.key "path" $path)))) -}}
{{- end -}}
{{- end -}}
- name: store
  {{- if $sources }}
  projected:
    sources:
      {{- toYaml $sources | nindent 6 }}
  {{- else }}
  emptyDir: {}
  {{- end }}
{{- end -}}
