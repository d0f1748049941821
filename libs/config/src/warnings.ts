import type { z } from 'zod';
import { nearestName } from './nearest-name.js';
import { documentation, schema, VARIABLE_NAMES, variableName } from './schema.js';
import type { Environment } from './settings-error.js';
import { bare, readVariable } from './variable.js';

const SETTINGS = Object.entries(schema.shape).map(([key, type]) => ({ name: variableName(key), type }));
const KNOWN = [
  ...VARIABLE_NAMES,
  ...SETTINGS.filter(({ type }) => documentation.get(type)?.secret).map(({ name }) => `${name}_FILE`),
];
/** Davit's own scripts set these. */
const INTERNAL = ['DAVIT_BUILDING'];

/** What is probably a mistake in the environment, though Davit can start with it. No warning repeats a value. */
export function settingsWarnings(environment: Environment): string[] {
  return [
    ...Object.entries(environment).map(([name, value]) =>
      value === undefined ? undefined : aboutName(name, value),
    ),
    ...SETTINGS.map(({ name, type }) => aboutValue(environment, name, type)),
  ].filter((warning) => warning !== undefined);
}

function aboutName(name: string, value: string): string | undefined {
  const usual = name.trim().toUpperCase();
  if (!usual.startsWith('DAVIT_') || KNOWN.includes(name) || INTERNAL.includes(name)) return undefined;
  if (KNOWN.includes(usual))
    return `${JSON.stringify(name)} is ignored. Write it as ${usual}, in capitals and with nothing around it.`;
  const withoutFile = usual.replace(/_FILE$/, '');
  if (KNOWN.includes(withoutFile))
    return `${name} is ignored, because only a secret can come from a file. Set ${withoutFile} itself.`;
  if (isFromKubernetes(name, value)) return undefined;
  const nearest = nearestName(usual, KNOWN);
  return `${name} is not a setting, and is ignored.${nearest ? ` Did you mean ${nearest}?` : ''}`;
}

/** A pod gets such variables for each Service in its namespace, named after that Service. */
function isFromKubernetes(name: string, value: string): boolean {
  return (
    /^DAVIT_PORT_|_SERVICE_|_PORT_\d+_(TCP|UDP|SCTP)(_|$)/.test(name) ||
    (name.endsWith('_PORT') && /^(tcp|udp|sctp):\/\//.test(value))
  );
}

function aboutValue(environment: Environment, name: string, type: z.ZodType): string | undefined {
  let text: string | undefined;
  try {
    text = readVariable(environment, name, type);
  } catch {
    // `loadSettings` refuses it, with the reason.
    return undefined;
  }
  if (text === undefined) return undefined;
  if (name === 'DAVIT_DATA_DIR' && text.startsWith('~/'))
    return `${name} begins with "~", which is taken as the name of a folder. For your home, write the whole path.`;
  // Only some types keep what is around a value.
  if (text === bare(text) || !keepsEdges(text, type)) return undefined;
  const subject = environment[name]?.trim() ? name : `The secret in ${name}_FILE`;
  if (text === text.trim())
    return `${subject} is in quotes, and they count as part of the value. Remove them unless you mean that.`;
  const stray = /[\r\n]$/.test(text)
    ? 'ends with a line break (a file with Windows line ends leaves one)'
    : 'begins or ends with a space';
  return `${subject} ${stray}, which counts as part of the value. Remove it unless you mean that.`;
}

function keepsEdges(text: string, type: z.ZodType): boolean {
  return JSON.stringify(type.safeParse(text).data) !== JSON.stringify(type.safeParse(bare(text)).data);
}
