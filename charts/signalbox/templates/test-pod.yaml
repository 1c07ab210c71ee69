{{- $test := list . "test" }}
apiVersion: v1
kind: Pod
metadata:
  {{- include "signalbox.metadata" $test | nindent 2 }}
  annotations:
    helm.sh/hook: test
    helm.sh/hook-delete-policy: before-hook-creation
spec:
  {{- include "signalbox.restrictedPod" $test | nindent 2 }}
  {{- pick .Values.gateway "nodeSelector" "tolerations" | toYaml | nindent 2 }}
  automountServiceAccountToken: false
  restartPolicy: Never
  containers:
    - name: test
      {{- include "signalbox.restrictedContainer" $test | nindent 6 }}
      resources:
        requests: {cpu: 10m, memory: 64Mi}
        limits: {memory: 128Mi}
      command: [node, --input-type=module, --eval]
      args:
        - |
          // Only a gateway that has loaded the operator's snapshot can tell that a key is unknown.
          const response = await fetch(`${process.argv[1]}/v1/models`, {
            headers: { "x-signalbox-key": "sbx_not_a_key_only_a_test" },
            signal: AbortSignal.timeout(20_000),
          });
          const answer = await response.text();
          console.log(response.status, answer);
          process.exit(answer.includes("invalid_api_key") ? 0 : 1);
        - {{ include "signalbox.url" . | quote }}
      {{- if .Values.service.tls.secretName }}
      env:
        {{- include "signalbox.gatewayCaEnv" . | nindent 8 }}
      volumeMounts:
        {{- include "signalbox.gatewayCaMount" . | nindent 8 }}
  volumes:
    {{- include "signalbox.gatewayCaVolume" . | nindent 4 }}
      {{- end }}
