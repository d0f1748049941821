import {
  CREATE,
  DELETE,
  MountKind,
  type Node,
  required,
  SHARE,
  UPDATE,
  type Written,
} from '@davit/contracts';
import type { InstanceInfo } from '../../base/instance/instance.js';
import type { Times } from '../../features/files/times.js';
import { Answer, type Headers } from '../../http/exchange/answer.js';
import { nodeHeaders } from '../../http/transfers/validators.js';

/** The letters of `oc:permissions`. A recipient may always rename or leave a share, and nobody a mount point. */
export function permissionsOf(
  { permissions, isFolder, mount, isMountRoot, name }: Node,
  isVisitor = false,
): string {
  const may = (bit: number, letters: string): string => (permissions & bit ? letters : '');
  const origin = isVisitor
    ? ''
    : mount === MountKind.SHARE
      ? 'S'
      : mount === MountKind.EXTERNAL && isMountRoot
        ? 'M'
        : '';
  const isTop = name === '' || (isMountRoot && mount === MountKind.EXTERNAL);
  const itself = isMountRoot
    ? mount === MountKind.SHARE && !isVisitor
      ? 'DNV'
      : ''
    : may(DELETE, 'D') + may(UPDATE, 'N') + may(DELETE, 'V');
  return `${origin}${isTop ? '' : may(SHARE, 'R')}G${itself}${isFolder ? may(CREATE, 'CK') : may(UPDATE, 'W')}`;
}

export function writtenHeaders(written: Written | undefined, instance: InstanceInfo, times: Times): Headers {
  const node = required(written?.node);
  return {
    ...nodeHeaders(node, instance),
    'OC-Perm': permissionsOf(node),
    ...(times.mtime !== undefined && { 'X-OC-MTime': 'accepted' }),
    ...(times.created !== undefined && { 'X-OC-CTime': 'accepted' }),
  };
}

export function writtenAnswer(written: Written | undefined, instance: InstanceInfo, times: Times): Answer {
  return new Answer(required(written).created ? 201 : 204, writtenHeaders(written, instance, times));
}
