verdicts:
  RoutingConfig default/main:
    - accepted
  GatewayKey default/a-newer:
    - refused
    - 'DuplicateKey at []: GatewayKey default/z-oldest has the same key, and had it first. Give this one a key of its own.'
  GatewayKey default/empty:
    - refused
    - 'EmptyKey at [sha256]: This is the SHA-256 of empty text. Check that the key was set when you hashed it.'
  GatewayKey default/no-config:
    - refused
    - 'RoutingConfigNotFound at [routingConfig]: RoutingConfig default/absent does not exist. Create it, or correct the name; one in another namespace is written namespace/name.'
  GatewayKey default/pending:
    - refused
    - 'KeyPending at []: The operator has not yet written the key to Secret default/pending-signalbox. If this lasts, read the operator''s log.'
  GatewayKey default/short:
    - refused
    - 'SecretInvalid at [secretRef]: Key "short" of Secret default/keys is shorter than 16 characters. Use a longer key.'
  GatewayKey default/z-oldest:
    - accepted
    - 'ModelNotFound at [aliases,default]: The config has no model "absent". Declare it in spec.models, or list a provider that offers it.'
  GatewayKey team/copy:
    - refused
    - 'DuplicateKey at []: Another GatewayKey has the same key, and had it first. Give this one a key of its own.'
providers: []
configs:
  - id: default/main
    chain:
      - {id: default/main}
    providers: []
    models: []
    retry:
      attempts: 2
      backoffMs: 200
      maxBackoffMs: 5000
      budgetPercent: 20
    timeouts:
      connectMs: 5000
      firstByteMs: 300000
      idleMs: 120000
      totalMs: 1800000
    heartbeatMs: 15000
    providerMetadata: false
    origins: {}
    anonymous: false
keys:
  - id: default/no-config
  - id: default/z-oldest
    config: default/main
    aliases:
      default: absent
egress:
  trusted:
    - default
  allow: []
  services: {}
catalogue: []
secrets:
  credentials: {}
  keyHashes:
    '1111111111111111111111111111111111111111111111111111111111111111': default/no-config
    0b8017241bbaf734c408b33137bd64f7103de9447b6de5584b52c888cc156e90: default/z-oldest
  caBundles: {}
  tenantKeys:
    default: a3f234e27532b6e757f23479bb2bc0b03614b51de314489f6a6397155d5d1804
    team: 7a8c19350c0c2621f68983e7d9fe14301184dd6959f012af87089e1bfdfc1f42
