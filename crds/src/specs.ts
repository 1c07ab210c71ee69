import { gatewayKeySpec } from "./gateway-key.ts";
import { providerSpec } from "./provider.ts";
import { routingConfigSpec } from "./routing-config.ts";

export const SPECS = {
  Provider: providerSpec,
  RoutingConfig: routingConfigSpec,
  GatewayKey: gatewayKeySpec,
};
