{{- if include "signalbox.hasVolume" (list . "valkey") }}
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  {{- include "signalbox.metadata" (list . "valkey") | nindent 2 }}
  annotations:
    # It holds what every key has spent.
    helm.sh/resource-policy: keep
    argocd.argoproj.io/sync-options: Delete=false,Prune=false
spec:
  accessModes: [ReadWriteOnce]
  {{- with .Values.valkey.persistence.storageClassName }}
  storageClassName: {{ quote . }}
  {{- end }}
  resources:
    requests:
      storage: {{ quote .Values.valkey.persistence.size }}
{{- end }}
