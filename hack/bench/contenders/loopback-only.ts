// Loaded ahead of a server that has no setting for its address, so that it is no open relay on the network.
import { Server } from "node:net";

const { listen } = Server.prototype;
Server.prototype.listen = function (this: Server, port: unknown, ...rest: unknown[]) {
  const callbacks = rest.filter((argument) => typeof argument === "function");
  return Reflect.apply(listen, this, [Number(port), "127.0.0.1", ...callbacks]);
};
