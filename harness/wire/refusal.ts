import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import type { AddressInfo, Server, Socket } from 'node:net';

/**
 * Has the system refuse the nth connection to `listener` from now, which stops listening for just
 * that attempt. The result calls it off.
 */
export function refuseConnection(listener: Server, nth: number, onRefused: () => void): () => void {
  const { address, port } = listener.address() as AddressInfo;
  let left = nth;
  let isCalledOff = false;
  const watch = (message: unknown): void => {
    const { socket } = message as { socket: Socket };
    socket.once('connectionAttempt', (_ip: string, to: number) => {
      if (to !== port || isCalledOff || --left !== 0) return;
      listener.close();
      socket.prependOnceListener('error', () => {
        onRefused();
        if (!isCalledOff) listener.listen(port, address);
      });
    });
  };
  subscribe('net.client.socket', watch);
  return () => {
    isCalledOff = true;
    unsubscribe('net.client.socket', watch);
  };
}
