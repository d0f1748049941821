import { codeOf } from '@davit/errors';

/** Where something listens, and the settings that say so. */
export interface Listener {
  readonly host: string;
  readonly hostVariable: string;
  readonly port: number;
  readonly portVariable: string;
}

/** Throws a failure to listen again, with the setting to change. Any other failure stays as it is. */
export function explainListening(listener: Listener): (cause: unknown) => never {
  return (cause) => {
    if (!(cause instanceof Error && 'syscall' in cause)) throw cause;
    const isUnknownHost = 'hostname' in cause && cause.hostname === listener.host;
    if (cause.syscall !== 'listen' && !(cause.syscall === 'getaddrinfo' && isUnknownHost)) throw cause;
    throw new Error(adviceFor(codeOf(cause), listener), { cause });
  };
}

function adviceFor(code: string, { host, hostVariable, port, portVariable }: Listener): string {
  if (code === 'EADDRINUSE') return `Port ${port} is already in use. Set ${portVariable} to another port.`;
  if (code === 'EACCES')
    return `This user may not listen on port ${port}. Set ${portVariable} to 1024 or higher, and let a reverse proxy take ports 80 and 443.`;
  const advice =
    hostVariable === 'DAVIT_HOST'
      ? 'Set it to 0.0.0.0 to listen on all of them. The address that clients use belongs in DAVIT_PUBLIC_URL.'
      : 'Set it to one that the gateways can reach.';
  return `${hostVariable} is ${host}, which is not one of this machine's addresses. ${advice}`;
}
