# Every alert of this namespace goes to a webhook, and those about budgets to a mailbox too.
apiVersion: v1
kind: Secret
metadata:
  name: alerts
stringData:
  # Make your own: echo "whsec_$(openssl rand -base64 32)"
  signing: whsec_ReplaceThisWithSecretOfYourOwn00
  smtp: smtp://user:password@mail.example.com:587
---
apiVersion: signalbox.dev/v1alpha1
kind: RoutingConfig
metadata:
  name: alerts
spec:
  alerts:
    - name: oncall
      webhook:
        url: https://hooks.example.com/signalbox
        signingSecretRef: {name: alerts, key: signing}
    - name: finance
      types: [budget.threshold, budget.exhausted]
      budgetPercents: [50, 80, 95]
      email:
        urlSecretRef: {name: alerts, key: smtp}
        from: signalbox@example.com
        to: [finance@example.com]
