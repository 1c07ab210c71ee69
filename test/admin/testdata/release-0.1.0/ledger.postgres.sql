CREATE FUNCTION public.ledger_refuse() RETURNS trigger
    LANGUAGE plpgsql
    AS $$ BEGIN RAISE EXCEPTION 'the ledger is append-only'; END $$;
CREATE TABLE public.ledger_audit (
    sequence bigint NOT NULL,
    time_ms bigint NOT NULL,
    namespace text NOT NULL,
    kind text NOT NULL,
    name text NOT NULL,
    entry text NOT NULL,
    hash text NOT NULL
);
CREATE TABLE public.ledger_audit_head (
    one integer NOT NULL,
    sequence bigint NOT NULL,
    hash text NOT NULL
);
CREATE TABLE public.ledger_bodies (
    id text NOT NULL,
    time_ms bigint NOT NULL,
    bodies text NOT NULL
);
CREATE TABLE public.ledger_days (
    time_ms bigint NOT NULL,
    namespace text NOT NULL,
    key_name text NOT NULL,
    provider text NOT NULL,
    model text NOT NULL,
    user_name text NOT NULL,
    app text NOT NULL,
    requests bigint NOT NULL,
    errors bigint NOT NULL,
    cache_hits bigint NOT NULL,
    input_tokens numeric NOT NULL,
    output_tokens numeric NOT NULL,
    nano_usd numeric NOT NULL,
    answers bigint NOT NULL,
    latency_ms bigint NOT NULL,
    max_latency_ms bigint NOT NULL,
    streams bigint NOT NULL,
    first_token_ms bigint NOT NULL
)
WITH (fillfactor='80');
CREATE TABLE public.ledger_generations (
    id text NOT NULL,
    seen text NOT NULL
);
CREATE TABLE public.ledger_key_days (
    time_ms bigint NOT NULL,
    namespace text NOT NULL,
    key_name text NOT NULL,
    requests bigint NOT NULL,
    errors bigint NOT NULL,
    cache_hits bigint NOT NULL,
    input_tokens numeric NOT NULL,
    output_tokens numeric NOT NULL,
    nano_usd numeric NOT NULL,
    answers bigint NOT NULL,
    latency_ms bigint NOT NULL,
    max_latency_ms bigint NOT NULL,
    streams bigint NOT NULL,
    first_token_ms bigint NOT NULL
)
WITH (fillfactor='80');
CREATE TABLE public.ledger_migrations (
    version integer NOT NULL
);
CREATE TABLE public.ledger_model_days (
    time_ms bigint NOT NULL,
    namespace text NOT NULL,
    provider text NOT NULL,
    model text NOT NULL,
    app text NOT NULL,
    requests bigint NOT NULL,
    errors bigint NOT NULL,
    cache_hits bigint NOT NULL,
    input_tokens numeric NOT NULL,
    output_tokens numeric NOT NULL,
    nano_usd numeric NOT NULL,
    answers bigint NOT NULL,
    latency_ms bigint NOT NULL,
    max_latency_ms bigint NOT NULL,
    streams bigint NOT NULL,
    first_token_ms bigint NOT NULL
)
WITH (fillfactor='80');
CREATE TABLE public.ledger_model_hours (
    time_ms bigint NOT NULL,
    namespace text NOT NULL,
    provider text NOT NULL,
    model text NOT NULL,
    requests bigint NOT NULL,
    errors bigint NOT NULL,
    cache_hits bigint NOT NULL,
    input_tokens numeric NOT NULL,
    output_tokens numeric NOT NULL,
    nano_usd numeric NOT NULL,
    answers bigint NOT NULL,
    latency_ms bigint NOT NULL,
    max_latency_ms bigint NOT NULL,
    streams bigint NOT NULL,
    first_token_ms bigint NOT NULL
)
WITH (fillfactor='80');
CREATE TABLE public.ledger_requests (
    id text NOT NULL,
    time_ms bigint NOT NULL,
    parent_id text NOT NULL,
    namespace text NOT NULL,
    key_name text NOT NULL,
    user_name text NOT NULL,
    app text NOT NULL,
    run text NOT NULL,
    requested_model text NOT NULL,
    provider text NOT NULL,
    model text NOT NULL,
    status integer NOT NULL,
    code text NOT NULL,
    cache text NOT NULL,
    input_tokens bigint NOT NULL,
    output_tokens bigint NOT NULL,
    nano_usd bigint NOT NULL,
    duration_ms bigint NOT NULL,
    first_token_ms bigint,
    record text NOT NULL
);
CREATE TABLE public.ledger_user_days (
    time_ms bigint NOT NULL,
    namespace text NOT NULL,
    user_name text NOT NULL,
    requests bigint NOT NULL,
    errors bigint NOT NULL,
    cache_hits bigint NOT NULL,
    input_tokens numeric NOT NULL,
    output_tokens numeric NOT NULL,
    nano_usd numeric NOT NULL,
    answers bigint NOT NULL,
    latency_ms bigint NOT NULL,
    max_latency_ms bigint NOT NULL,
    streams bigint NOT NULL,
    first_token_ms bigint NOT NULL
)
WITH (fillfactor='80');
INSERT INTO public.ledger_audit VALUES (1, 1765800002189, 'default', 'Provider', 'fake', '{"version":1,"sequence":1,"time":"2025-12-15T12:00:02.189Z","source":"observed","action":"create","kind":"Provider","namespace":"default","name":"fake","generation":1,"manager":"file","changed":["baseUrl","markupPercent","models","type"],"specSha256":"3750d54985aa37d2fb04ba5ecabbc9f9531935f6750402f35eff12106607a12f","previousHash":"0000000000000000000000000000000000000000000000000000000000000000"}', 'ecd841124a8b84977142e4ed65527bbf48a54e7c533e44cb5b0f0f9e12e6d467');
INSERT INTO public.ledger_audit VALUES (2, 1765800002189, 'default', 'RoutingConfig', 'main', '{"version":1,"sequence":2,"time":"2025-12-15T12:00:02.189Z","source":"observed","action":"create","kind":"RoutingConfig","namespace":"default","name":"main","generation":1,"manager":"file","changed":["captureBodies","files","limits","models"],"specSha256":"335aaa3a4c7133f48f27b82f4113e56710efcaffdf0ab121be08c6b1e4f6d00e","previousHash":"ecd841124a8b84977142e4ed65527bbf48a54e7c533e44cb5b0f0f9e12e6d467"}', 'd5c8932fd2489400c347903a5ede3da63cc250b859585b7129d6f9492e7e0828');
INSERT INTO public.ledger_audit VALUES (3, 1765800002189, 'default', 'GatewayKey', 'app', '{"version":1,"sequence":3,"time":"2025-12-15T12:00:02.189Z","source":"observed","action":"create","kind":"GatewayKey","namespace":"default","name":"app","generation":1,"manager":"file","changed":["limits","routingConfig","secretRef"],"specSha256":"944bdd75c25664b69210dc8b1b313ad13f3e1a02fe7fe3df86fa16af4d426b69","previousHash":"d5c8932fd2489400c347903a5ede3da63cc250b859585b7129d6f9492e7e0828"}', '4f6e77cd306b4fee7faac4281a4d0f33af6a271f3f4da139d8914b3177f41c38');
INSERT INTO public.ledger_audit VALUES (4, 1765800002189, 'default', 'GatewayKey', 'prepaid', '{"version":1,"sequence":4,"time":"2025-12-15T12:00:02.189Z","source":"observed","action":"create","kind":"GatewayKey","namespace":"default","name":"prepaid","generation":1,"manager":"file","changed":["credits","routingConfig","secretRef"],"specSha256":"6971af1f9eeb990426888e4c4d7565956e6019f957db3559ece34e8e22fd9a65","previousHash":"4f6e77cd306b4fee7faac4281a4d0f33af6a271f3f4da139d8914b3177f41c38"}', 'ddc693fbe217ff6ced80846be08020032bbdbe76bf37acbfba105ca3f279344e');
INSERT INTO public.ledger_audit_head VALUES (1, 4, 'ddc693fbe217ff6ced80846be08020032bbdbe76bf37acbfba105ca3f279344e');
INSERT INTO public.ledger_bodies VALUES ('019b21e1-c2d0-71a3-8a7a-27e429cdce88', 1765800002256, '{"request":{"text":"{\"model\":\"chat\",\"messages\":[{\"role\":\"user\",\"content\":\"Grüße\"}],\"user\":\"ann\"}","truncated":false},"response":{"text":"{\"id\":\"chatcmpl-fake\",\"object\":\"chat.completion\",\"created\":1700000000,\"model\":\"m\",\"system_fingerprint\":\"fake/key-0\",\"choices\":[{\"index\":0,\"message\":{\"role\":\"assistant\",\"content\":\"Hello from fake, model m.\"},\"finish_reason\":\"stop\"}],\"usage\":{\"prompt_tokens\":12,\"completion_tokens\":8,\"total_tokens\":20}}","truncated":false}}');
INSERT INTO public.ledger_bodies VALUES ('019b21e1-c457-7d7f-a4f0-f241d7d7e8e5', 1765800002647, '{"request":{"text":"{\"model\":\"chat\",\"messages\":[{\"role\":\"user\",\"content\":\"Grüße\"}],\"user\":\"ann\"}","truncated":false},"response":{"text":"{\"id\":\"chatcmpl-fake\",\"object\":\"chat.completion\",\"created\":1700000000,\"model\":\"m\",\"system_fingerprint\":\"fake/key-0\",\"choices\":[{\"index\":0,\"message\":{\"role\":\"assistant\",\"content\":\"Hello from fake, model m.\"},\"finish_reason\":\"stop\"}],\"usage\":{\"prompt_tokens\":12,\"completion_tokens\":8,\"total_tokens\":20}}","truncated":false}}');
INSERT INTO public.ledger_bodies VALUES ('019b21e1-c4ae-70fd-a0b6-e7e8471d849d', 1765800002734, '{"request":{"text":"{\"model\":\"chat\",\"messages\":[{\"role\":\"user\",\"content\":\"Grüße\"}],\"user\":\"bo\"}","truncated":false},"response":{"text":"{\"id\":\"chatcmpl-fake\",\"object\":\"chat.completion\",\"created\":1700000000,\"model\":\"m\",\"system_fingerprint\":\"fake/key-0\",\"choices\":[{\"index\":0,\"message\":{\"role\":\"assistant\",\"content\":\"Hello from fake, model m.\"},\"finish_reason\":\"stop\"}],\"usage\":{\"prompt_tokens\":12,\"completion_tokens\":8,\"total_tokens\":20}}","truncated":false}}');
INSERT INTO public.ledger_bodies VALUES ('019b21e1-c4f3-7663-b540-709a6792913d', 1765800002803, '{"request":{"text":"{\"model\":\"unknown\",\"messages\":[{\"role\":\"user\",\"content\":\"Grüße\"}]}","truncated":false},"response":{"text":"{\"error\":{\"message\":\"RoutingConfig default/main has no model \\\"unknown\\\". GET /v1/models lists the models that you may use; names are case-sensitive.\",\"type\":\"invalid_request_error\",\"param\":\"model\",\"code\":\"model_not_found\"}}","truncated":false}}');
INSERT INTO public.ledger_bodies VALUES ('019b21e1-c545-7298-a27d-1e478f192288', 1765800002885, '{"request":{"text":"{\"model\":\"chat\",\"messages\":[{\"role\":\"user\",\"content\":\"Grüße\"}]}","truncated":false},"response":{"text":"{\"id\":\"chatcmpl-fake\",\"object\":\"chat.completion\",\"created\":1700000000,\"model\":\"m\",\"system_fingerprint\":\"fake/key-0\",\"choices\":[{\"index\":0,\"message\":{\"role\":\"assistant\",\"content\":\"Hello from fake, model m.\"},\"finish_reason\":\"stop\"}],\"usage\":{\"prompt_tokens\":12,\"completion_tokens\":8,\"total_tokens\":20}}","truncated":false}}');
INSERT INTO public.ledger_bodies VALUES ('019b21e1-c5b4-7fd8-b643-6740ca54978f', 1765800002996, '{"request":{"text":"{\"model\":\"chat\",\"messages\":[{\"role\":\"user\",\"content\":\"Grüße\"}]}","truncated":false},"response":{"text":"{\"id\":\"chatcmpl-fake\",\"object\":\"chat.completion\",\"created\":1700000000,\"model\":\"m\",\"system_fingerprint\":\"fake/key-0\",\"choices\":[{\"index\":0,\"message\":{\"role\":\"assistant\",\"content\":\"Hello from fake, model m.\"},\"finish_reason\":\"stop\"}],\"usage\":{\"prompt_tokens\":12,\"completion_tokens\":8,\"total_tokens\":20}}","truncated":false}}');
INSERT INTO public.ledger_bodies VALUES ('019b21e1-c5fa-7f20-9c4d-d662889d7874', 1765800003066, '{"request":{"text":"{\"model\":\"chat\",\"messages\":[{\"role\":\"user\",\"content\":\"Grüße\"}]}","truncated":false},"response":{"text":"{\"id\":\"chatcmpl-fake\",\"object\":\"chat.completion\",\"created\":1700000000,\"model\":\"m\",\"system_fingerprint\":\"fake/key-0\",\"choices\":[{\"index\":0,\"message\":{\"role\":\"assistant\",\"content\":\"Hello from fake, model m.\"},\"finish_reason\":\"stop\"}],\"usage\":{\"prompt_tokens\":12,\"completion_tokens\":8,\"total_tokens\":20}}","truncated":false}}');
INSERT INTO public.ledger_days VALUES (1765756800000, 'default', 'app', 'fake', 'm', 'ann', '', 2, 0, 0, 24, 16, 193600000, 2, 350, 297, 0, 0);
INSERT INTO public.ledger_days VALUES (1765756800000, 'default', 'app', 'fake', 'm', 'bo', '', 1, 0, 0, 12, 8, 96800000, 1, 59, 59, 0, 0);
INSERT INTO public.ledger_days VALUES (1765756800000, '', '', '', '', '', '', 1, 1, 0, 0, 0, 0, 0, 0, 0, 0, 0);
INSERT INTO public.ledger_days VALUES (1765756800000, 'default', 'prepaid', 'fake', 'm', '', '', 3, 0, 0, 36, 24, 290400000, 3, 154, 85, 0, 0);
INSERT INTO public.ledger_days VALUES (1765756800000, 'default', 'app', '', '', '', '', 4, 1, 0, 0, 0, 0, 0, 0, 0, 0, 0);
INSERT INTO public.ledger_days VALUES (1765756800000, 'default', 'prepaid', '', '', '', '', 1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0);
INSERT INTO public.ledger_generations VALUES ('Provider:default/fake', '{"kind":"Provider","namespace":"default","name":"fake","specSha256":"3750d54985aa37d2fb04ba5ecabbc9f9531935f6750402f35eff12106607a12f","digests":{"type":"1ca01ef65fd94a3f","baseUrl":"8821b99939ec5851","markupPercent":"4a44dc15364204a8","models":"e90ded5049b15eea"},"generation":1}');
INSERT INTO public.ledger_generations VALUES ('RoutingConfig:default/main', '{"kind":"RoutingConfig","namespace":"default","name":"main","specSha256":"335aaa3a4c7133f48f27b82f4113e56710efcaffdf0ab121be08c6b1e4f6d00e","digests":{"models":"314d868689b895f8","files":"44136fa355b3678a","captureBodies":"44136fa355b3678a","limits":"d7e85548bb8c594f"},"generation":1}');
INSERT INTO public.ledger_generations VALUES ('GatewayKey:default/app', '{"kind":"GatewayKey","namespace":"default","name":"app","specSha256":"944bdd75c25664b69210dc8b1b313ad13f3e1a02fe7fe3df86fa16af4d426b69","digests":{"routingConfig":"e4a9e4d8baa71a9d","secretRef":"ca180d8e8db77545","limits":"33707df520f6182e"},"generation":1}');
INSERT INTO public.ledger_generations VALUES ('GatewayKey:default/prepaid', '{"kind":"GatewayKey","namespace":"default","name":"prepaid","specSha256":"6971af1f9eeb990426888e4c4d7565956e6019f957db3559ece34e8e22fd9a65","digests":{"routingConfig":"e4a9e4d8baa71a9d","secretRef":"d4ff5f8f849f8cba","credits":"13cbe703c95d3d75"},"generation":1}');
INSERT INTO public.ledger_key_days VALUES (1765756800000, '', '', 1, 1, 0, 0, 0, 0, 0, 0, 0, 0, 0);
INSERT INTO public.ledger_key_days VALUES (1765756800000, 'default', 'app', 7, 1, 0, 36, 24, 290400000, 3, 409, 297, 0, 0);
INSERT INTO public.ledger_key_days VALUES (1765756800000, 'default', 'prepaid', 4, 0, 0, 36, 24, 290400000, 3, 154, 85, 0, 0);
INSERT INTO public.ledger_migrations VALUES (1);
INSERT INTO public.ledger_model_days VALUES (1765756800000, '', '', '', '', 1, 1, 0, 0, 0, 0, 0, 0, 0, 0, 0);
INSERT INTO public.ledger_model_days VALUES (1765756800000, 'default', 'fake', 'm', '', 6, 0, 0, 72, 48, 580800000, 6, 563, 297, 0, 0);
INSERT INTO public.ledger_model_days VALUES (1765756800000, 'default', '', '', '', 5, 1, 0, 0, 0, 0, 0, 0, 0, 0, 0);
INSERT INTO public.ledger_model_hours VALUES (1765800000000, '', '', '', 1, 1, 0, 0, 0, 0, 0, 0, 0, 0, 0);
INSERT INTO public.ledger_model_hours VALUES (1765800000000, 'default', 'fake', 'm', 6, 0, 0, 72, 48, 580800000, 6, 563, 297, 0, 0);
INSERT INTO public.ledger_model_hours VALUES (1765800000000, 'default', '', '', 5, 1, 0, 0, 0, 0, 0, 0, 0, 0, 0);
INSERT INTO public.ledger_requests VALUES ('019b21e1-c2d0-71a3-8a7a-27e429cdce88', 1765800002256, '', 'default', 'app', 'ann', '', '', 'chat', 'fake', 'm', 200, 'ok', '', 12, 8, 96800000, 297, NULL, '{"version":1,"id":"019b21e1-c2d0-71a3-8a7a-27e429cdce88","timeMs":1765800002256,"namespace":"default","key":"app","routingConfig":"default/main","route":"/v1/chat/completions","requestedModel":"chat","provider":"fake","providerNamespace":"default","model":"m","status":200,"code":"ok","inputTokens":12,"outputTokens":8,"nanoUsd":96800000,"durationMs":297,"attempts":[{"provider":"fake","providerNamespace":"default","model":"m","startMs":231,"durationMs":64,"outcome":"success"}],"ip":"127.0.0.1","user":"ann"}');
INSERT INTO public.ledger_requests VALUES ('019b21e1-c457-7d7f-a4f0-f241d7d7e8e5', 1765800002647, '', 'default', 'app', 'ann', '', '', 'chat', 'fake', 'm', 200, 'ok', '', 12, 8, 96800000, 53, NULL, '{"version":1,"id":"019b21e1-c457-7d7f-a4f0-f241d7d7e8e5","timeMs":1765800002647,"namespace":"default","key":"app","routingConfig":"default/main","route":"/v1/chat/completions","requestedModel":"chat","provider":"fake","providerNamespace":"default","model":"m","status":200,"code":"ok","inputTokens":12,"outputTokens":8,"nanoUsd":96800000,"durationMs":53,"attempts":[{"provider":"fake","providerNamespace":"default","model":"m","startMs":18,"durationMs":30,"outcome":"success"}],"ip":"127.0.0.1","user":"ann"}');
INSERT INTO public.ledger_requests VALUES ('019b21e1-c4ae-70fd-a0b6-e7e8471d849d', 1765800002734, '', 'default', 'app', 'bo', '', '', 'chat', 'fake', 'm', 200, 'ok', '', 12, 8, 96800000, 59, NULL, '{"version":1,"id":"019b21e1-c4ae-70fd-a0b6-e7e8471d849d","timeMs":1765800002734,"namespace":"default","key":"app","routingConfig":"default/main","route":"/v1/chat/completions","requestedModel":"chat","provider":"fake","providerNamespace":"default","model":"m","status":200,"code":"ok","inputTokens":12,"outputTokens":8,"nanoUsd":96800000,"durationMs":59,"attempts":[{"provider":"fake","providerNamespace":"default","model":"m","startMs":18,"durationMs":40,"outcome":"success"}],"ip":"127.0.0.1","user":"bo"}');
INSERT INTO public.ledger_requests VALUES ('019b21e1-c4f3-7663-b540-709a6792913d', 1765800002803, '', 'default', 'app', '', '', '', 'unknown', '', '', 404, 'model_not_found', '', 0, 0, 0, 2, NULL, '{"version":1,"id":"019b21e1-c4f3-7663-b540-709a6792913d","timeMs":1765800002803,"namespace":"default","key":"app","routingConfig":"default/main","route":"/v1/chat/completions","requestedModel":"unknown","status":404,"code":"model_not_found","inputTokens":0,"outputTokens":0,"nanoUsd":0,"durationMs":2,"attempts":[],"ip":"127.0.0.1"}');
INSERT INTO public.ledger_requests VALUES ('019b21e1-c516-7341-8fc3-1a63f5c067a6', 1765800002838, '', '', '', '', '', '', '', '', '', 401, 'invalid_api_key', '', 0, 0, 0, 24, NULL, '{"version":1,"id":"019b21e1-c516-7341-8fc3-1a63f5c067a6","timeMs":1765800002838,"route":"/v1/chat/completions","status":401,"code":"invalid_api_key","inputTokens":0,"outputTokens":0,"nanoUsd":0,"durationMs":24,"attempts":[],"ip":"127.0.0.1"}');
INSERT INTO public.ledger_requests VALUES ('019b21e1-c545-7298-a27d-1e478f192288', 1765800002885, '', 'default', 'prepaid', '', '', '', 'chat', 'fake', 'm', 200, 'ok', '', 12, 8, 96800000, 85, NULL, '{"version":1,"id":"019b21e1-c545-7298-a27d-1e478f192288","timeMs":1765800002885,"namespace":"default","key":"prepaid","routingConfig":"default/main","route":"/v1/chat/completions","requestedModel":"chat","provider":"fake","providerNamespace":"default","model":"m","status":200,"code":"ok","inputTokens":12,"outputTokens":8,"nanoUsd":96800000,"durationMs":85,"attempts":[{"provider":"fake","providerNamespace":"default","model":"m","startMs":42,"durationMs":32,"outcome":"success"}],"ip":"127.0.0.1"}');
INSERT INTO public.ledger_requests VALUES ('019b21e1-c5b4-7fd8-b643-6740ca54978f', 1765800002996, '', 'default', 'prepaid', '', '', '', 'chat', 'fake', 'm', 200, 'ok', '', 12, 8, 96800000, 44, NULL, '{"version":1,"id":"019b21e1-c5b4-7fd8-b643-6740ca54978f","timeMs":1765800002996,"namespace":"default","key":"prepaid","routingConfig":"default/main","route":"/v1/chat/completions","requestedModel":"chat","provider":"fake","providerNamespace":"default","model":"m","status":200,"code":"ok","inputTokens":12,"outputTokens":8,"nanoUsd":96800000,"durationMs":44,"attempts":[{"provider":"fake","providerNamespace":"default","model":"m","startMs":19,"durationMs":25,"outcome":"success"}],"ip":"127.0.0.1"}');
INSERT INTO public.ledger_requests VALUES ('019b21e1-c5fa-7f20-9c4d-d662889d7874', 1765800003066, '', 'default', 'prepaid', '', '', '', 'chat', 'fake', 'm', 200, 'ok', '', 12, 8, 96800000, 25, NULL, '{"version":1,"id":"019b21e1-c5fa-7f20-9c4d-d662889d7874","timeMs":1765800003066,"namespace":"default","key":"prepaid","routingConfig":"default/main","route":"/v1/chat/completions","requestedModel":"chat","provider":"fake","providerNamespace":"default","model":"m","status":200,"code":"ok","inputTokens":12,"outputTokens":8,"nanoUsd":96800000,"durationMs":25,"attempts":[{"provider":"fake","providerNamespace":"default","model":"m","startMs":2,"durationMs":12,"outcome":"success"}],"ip":"127.0.0.1"}');
INSERT INTO public.ledger_requests VALUES ('019b21e1-c627-7348-968e-0dc165493699', 1765800003111, '', 'default', 'app', '', '', '', '', '', '', 200, 'ok', '', 0, 0, 0, 88, NULL, '{"version":1,"id":"019b21e1-c627-7348-968e-0dc165493699","timeMs":1765800003111,"namespace":"default","key":"app","routingConfig":"default/main","route":"/v1/files","status":200,"code":"ok","inputTokens":0,"outputTokens":0,"nanoUsd":0,"durationMs":88,"attempts":[],"ip":"127.0.0.1"}');
INSERT INTO public.ledger_requests VALUES ('019b21e1-c68a-7724-b03e-5a0c99101b1b', 1765800003210, '', 'default', 'app', '', '', '', '', '', '', 200, 'ok', '', 0, 0, 0, 47, NULL, '{"version":1,"id":"019b21e1-c68a-7724-b03e-5a0c99101b1b","timeMs":1765800003210,"namespace":"default","key":"app","routingConfig":"default/main","route":"/v1/files","status":200,"code":"ok","inputTokens":0,"outputTokens":0,"nanoUsd":0,"durationMs":47,"attempts":[],"ip":"127.0.0.1"}');
INSERT INTO public.ledger_requests VALUES ('019b21e1-c6c6-7203-b0e1-0b3a585109d1', 1765800003270, '', 'default', 'app', '', '', '', '', '', '', 200, 'ok', '', 0, 0, 0, 16, NULL, '{"version":1,"id":"019b21e1-c6c6-7203-b0e1-0b3a585109d1","timeMs":1765800003270,"namespace":"default","key":"app","routingConfig":"default/main","route":"/v1/usage","status":200,"code":"ok","inputTokens":0,"outputTokens":0,"nanoUsd":0,"durationMs":16,"attempts":[],"ip":"127.0.0.1"}');
INSERT INTO public.ledger_requests VALUES ('019b21e1-c6d8-76ba-b3d3-36cb873b3d67', 1765800003288, '', 'default', 'prepaid', '', '', '', '', '', '', 200, 'ok', '', 0, 0, 0, 27, NULL, '{"version":1,"id":"019b21e1-c6d8-76ba-b3d3-36cb873b3d67","timeMs":1765800003288,"namespace":"default","key":"prepaid","routingConfig":"default/main","route":"/v1/usage","status":200,"code":"ok","inputTokens":0,"outputTokens":0,"nanoUsd":0,"durationMs":27,"attempts":[],"ip":"127.0.0.1"}');
INSERT INTO public.ledger_user_days VALUES (1765756800000, 'default', 'ann', 2, 0, 0, 24, 16, 193600000, 2, 350, 297, 0, 0);
INSERT INTO public.ledger_user_days VALUES (1765756800000, 'default', 'bo', 1, 0, 0, 12, 8, 96800000, 1, 59, 59, 0, 0);
INSERT INTO public.ledger_user_days VALUES (1765756800000, '', '', 1, 1, 0, 0, 0, 0, 0, 0, 0, 0, 0);
INSERT INTO public.ledger_user_days VALUES (1765756800000, 'default', '', 8, 1, 0, 36, 24, 290400000, 3, 154, 85, 0, 0);
ALTER TABLE ONLY public.ledger_audit_head
    ADD CONSTRAINT ledger_audit_head_pkey PRIMARY KEY (one);
ALTER TABLE ONLY public.ledger_audit
    ADD CONSTRAINT ledger_audit_pkey PRIMARY KEY (sequence);
ALTER TABLE ONLY public.ledger_bodies
    ADD CONSTRAINT ledger_bodies_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.ledger_days
    ADD CONSTRAINT ledger_days_pkey PRIMARY KEY (time_ms, namespace, key_name, provider, model, user_name, app);
ALTER TABLE ONLY public.ledger_generations
    ADD CONSTRAINT ledger_generations_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.ledger_key_days
    ADD CONSTRAINT ledger_key_days_pkey PRIMARY KEY (time_ms, namespace, key_name);
ALTER TABLE ONLY public.ledger_migrations
    ADD CONSTRAINT ledger_migrations_pkey PRIMARY KEY (version);
ALTER TABLE ONLY public.ledger_model_days
    ADD CONSTRAINT ledger_model_days_pkey PRIMARY KEY (time_ms, namespace, provider, model, app);
ALTER TABLE ONLY public.ledger_model_hours
    ADD CONSTRAINT ledger_model_hours_pkey PRIMARY KEY (time_ms, namespace, provider, model);
ALTER TABLE ONLY public.ledger_requests
    ADD CONSTRAINT ledger_requests_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.ledger_user_days
    ADD CONSTRAINT ledger_user_days_pkey PRIMARY KEY (time_ms, namespace, user_name);
CREATE INDEX ledger_audit_by_namespace ON public.ledger_audit USING btree (namespace, sequence);
CREATE INDEX ledger_bodies_by_time ON public.ledger_bodies USING btree (time_ms);
CREATE INDEX ledger_requests_by_namespace ON public.ledger_requests USING btree (namespace, time_ms);
CREATE INDEX ledger_requests_by_time ON public.ledger_requests USING btree (time_ms);
CREATE TRIGGER ledger_audit_no_delete BEFORE DELETE ON public.ledger_audit FOR EACH STATEMENT EXECUTE FUNCTION public.ledger_refuse();
CREATE TRIGGER ledger_audit_no_update BEFORE UPDATE ON public.ledger_audit FOR EACH STATEMENT EXECUTE FUNCTION public.ledger_refuse();
CREATE TRIGGER ledger_requests_no_update BEFORE UPDATE ON public.ledger_requests FOR EACH STATEMENT EXECUTE FUNCTION public.ledger_refuse();
