{{- if and (include "signalbox.bundlesValkey" .) .Values.valkey.persistence.enabled }}
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  {{- include "signalbox.metadata" (list . "valkey") | nindent 2 }}
  annotations:
    # It holds what every key has spent.
    helm.sh/resource-policy: keep
spec:
  accessModes: [ReadWriteOnce]
  {{- with .Values.valkey.persistence.storageClassName }}
  storageClassName: {{ quote . }}
  {{- end }}
  resources:
    requests:
      storage: {{ quote .Values.valkey.persistence.size }}
{{- end }}
