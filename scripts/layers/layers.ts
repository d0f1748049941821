import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { z } from 'zod';
import { isTest } from '../sources.ts';
import type { Import } from './imports.ts';

const LayersFile = z.strictObject({
  layers: z.array(z.strictObject({ folder: z.string().regex(/^[^/]+$/), holds: z.string().min(1) })),
});

export interface Problem {
  readonly line: number;
  readonly message: string;
}

/** The folders that the project's layers.json lists, top layer first. */
export function layersOf(project: string): string[] | undefined {
  const path = join(project, 'layers.json');
  if (!existsSync(path)) return undefined;
  try {
    const folders = LayersFile.parse(JSON.parse(readFileSync(path, 'utf8'))).layers.map((it) => it.folder);
    for (const [index, folder] of folders.entries()) {
      if (folders.indexOf(folder) !== index) throw new Error(`It lists "${folder}" twice.`);
      if (!existsSync(join(project, 'src', folder))) throw new Error(`There is no folder src/${folder}.`);
    }
    return folders;
  } catch (error) {
    const reason = error instanceof z.ZodError ? z.prettifyError(error) : String(error);
    throw new Error(`${path} is not valid. ${reason}`, { cause: error });
  }
}

const layerOf = (file: string): string | undefined => /^src\/([^/]+)\//.exec(file)?.[1];
/** A file directly in a layer counts as a feature, or it could hide a circle between two others. */
const featureOf = (file: string): string => file.split('/').slice(1, 3).join('/');

/** The shortest run of imports that begins with `first` and returns to the part in which it began. */
function circleThrough(
  first: Import,
  leaving: ReadonlyMap<string, readonly Import[]>,
  partOf: (file: string) => string,
): Import[] | undefined {
  const paths = new Map([[partOf(first.to), [first]]]);
  for (const [part, path] of paths) {
    if (part === partOf(first.from)) return path;
    for (const next of leaving.get(part) ?? [])
      if (!paths.has(partOf(next.to))) paths.set(partOf(next.to), [...path, next]);
  }
  return undefined;
}

function byPart(imports: readonly Import[], partOf: (file: string) => string): Map<string, Import[]> {
  const groups = new Map<string, Import[]>();
  for (const one of imports) groups.set(partOf(one.from), [...(groups.get(partOf(one.from)) ?? []), one]);
  return groups;
}

const crossesFeatures = ({ from, to }: Import): boolean =>
  !isTest(from) &&
  layerOf(from) !== undefined &&
  layerOf(from) === layerOf(to) &&
  featureOf(from) !== featureOf(to);

function runsUpward({ from, to }: Import, layers: readonly string[]): string | undefined {
  const [own, other] = [layerOf(from), layerOf(to)];
  if (isTest(from) || own === undefined || !layers.includes(own) || !to.startsWith('src/')) return undefined;
  if (other === undefined)
    return `The layer "${own}" must not import ${to}: the files directly in src/ are above all layers.`;
  return layers.slice(0, layers.indexOf(own)).includes(other)
    ? `The layer "${own}" must not import from "${other}", which is above it in layers.json. Move what both need into the lower layer.`
    : undefined;
}

/** Returns the check of one file, given all the imports of its project. */
export function checker(
  imports: readonly Import[],
  layers: readonly string[] | undefined,
): (file: string) => Problem[] {
  const upward = (one: Import): string | undefined => layers && runsUpward(one, layers);
  // An upward import closes many circles, and naming them all would hide the one import that is to blame.
  const ofFile = byPart(
    imports.filter((one) => !upward(one)),
    (file) => file,
  );
  const ofFeature = byPart(layers ? imports.filter(crossesFeatures) : [], featureOf);

  const fileCircle = (first: Import): string | undefined => {
    const circle = circleThrough(first, ofFile, (file) => file);
    const path = circle && [first.from, ...circle.map(({ to }) => to)].join(' → ');
    return (
      path && `These files import each other in a circle: ${path}. Give what they share a file of its own.`
    );
  };
  const featureCircle = (first: Import): string | undefined => {
    const circle = crossesFeatures(first) ? circleThrough(first, ofFeature, featureOf) : undefined;
    if (!circle) return undefined;
    const path = [first.from, ...circle.map(({ to }) => to)].map(featureOf).join(' → ');
    const steps = circle.map(({ from, to }) => `${from} imports ${to}`).join(', ');
    return `These features import each other in a circle: ${path} (${steps}).`;
  };

  return (file) => {
    const problems = imports
      .filter(({ from }) => from === file)
      .flatMap((one) => {
        const message = upward(one) ?? fileCircle(one) ?? featureCircle(one);
        return message === undefined ? [] : [{ line: one.line, message }];
      });
    const layer = layerOf(file);
    return layers && layer !== undefined && !layers.includes(layer)
      ? [{ line: 1, message: `The folder src/${layer} is not a layer in layers.json.` }, ...problems]
      : problems;
  };
}
