{{- $persistence := .Values.admin.ledger.persistence }}
{{- if include "signalbox.hasVolume" (list . "admin") }}
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  {{- include "signalbox.metadata" (list . "admin") | nindent 2 }}
  annotations:
    # It holds the ledger and the audit trail.
    helm.sh/resource-policy: keep
    argocd.argoproj.io/sync-options: Delete=false,Prune=false
spec:
  accessModes: [ReadWriteOnce]
  {{- with $persistence.storageClassName }}
  storageClassName: {{ quote . }}
  {{- end }}
  resources:
    requests:
      storage: {{ quote $persistence.size }}
{{- end }}
