{{- $persistence := .Values.admin.ledger.persistence }}
{{- if and .Values.admin.enabled $persistence.enabled }}
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  {{- include "signalbox.metadata" (list . "admin") | nindent 2 }}
  annotations:
    # It holds the ledger and the audit trail.
    helm.sh/resource-policy: keep
spec:
  accessModes: [ReadWriteOnce]
  {{- with $persistence.storageClassName }}
  storageClassName: {{ quote . }}
  {{- end }}
  resources:
    requests:
      storage: {{ quote $persistence.size }}
{{- end }}
