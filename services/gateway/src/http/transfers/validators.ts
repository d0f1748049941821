import type { Node } from '@davit/contracts';
import type { InstanceInfo } from '../../base/instance/instance.js';
import type { Headers } from '../exchange/answer.js';

export function globalIdOf(node: Node, instance: InstanceInfo): string {
  return String(node.id).padStart(8, '0') + instance.id;
}

/** `OC-ETag` is there because proxies that compress rewrite `ETag`. */
export function nodeHeaders(node: Node, instance: InstanceInfo): Headers {
  const etag = `"${node.etag}"`;
  return { ETag: etag, 'OC-ETag': etag, 'OC-FileId': globalIdOf(node, instance) };
}
