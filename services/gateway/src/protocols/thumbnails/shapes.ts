import { DavitError } from '@davit/errors';
import type { WantedShape } from '../../features/previews/previews.js';

const MAX_EDGE = 4096;

/** From Nextcloud's parameters. -1 leaves a side free. */
export function shapeIn(query: URLSearchParams): WantedShape {
  const [width = 0, height = 0] = ['x', 'y'].map((name) => {
    const text = query.get(name) ?? '32';
    if (!/^(-1|[1-9]\d*)$/.test(text))
      throw new DavitError('invalid-input', `"${name}" must be a number of pixels, or -1.`);
    return Math.min(Math.max(0, Number(text)), MAX_EDGE);
  });
  if (width === 0 || height === 0)
    return { width: width || MAX_EDGE, height: height || MAX_EDGE, mode: 'fit' };
  return {
    width,
    height,
    mode: !/^(1|true)$/i.test(query.get('a') ?? '')
      ? 'crop'
      : query.get('mode') === 'cover'
        ? 'cover'
        : 'fit',
  };
}
