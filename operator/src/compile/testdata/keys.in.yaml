secrets:
  default/keys: {same: the-same-key-0123456789, short: canary}
  team/keys: {same: the-same-key-0123456789}
created:
  default/z-oldest: "2030-01-01T00:00:00Z"
  default/a-newer: "2030-01-02T00:00:00Z"
  team/copy: "2030-01-03T00:00:00Z"
RoutingConfig:
  main: {sharedWith: "*"}
GatewayKey:
  a-newer: {routingConfig: main, secretRef: {name: keys, key: same}}
  z-oldest: {routingConfig: main, secretRef: {name: keys, key: same}, aliases: {default: absent}}
  team/copy: {routingConfig: default/main, secretRef: {name: keys, key: same}}
  short: {routingConfig: main, secretRef: {name: keys, key: short}}
  pending: {routingConfig: main}
  empty: {routingConfig: main, sha256: e3b0c44298fc1c149afbf4c8996fb92427ae41e4649b934ca495991b7852b855}
  no-config: {routingConfig: absent, sha256: "1111111111111111111111111111111111111111111111111111111111111111"}
