import { readFileSync } from 'node:fs';
import { decodeText } from '@davit/files';
import { s3OfSettings } from './s3-location.js';
import { documentation, schema, type Settings, variableName } from './schema.js';
import { type Environment, SettingsError } from './settings-error.js';

const NEEDED_WITH: Partial<Record<keyof Settings, (keyof Settings)[]>> = {
  s3Url: ['s3Bucket'],
  s3Bucket: ['s3Url'],
  updateUrl: ['updateKey'],
  oidcIssuer: ['oidcClientId', 'oidcClientSecret'],
  oidcClientId: ['oidcIssuer'],
};

/** Reads every setting, and reports all problems at once. No message repeats a value. */
export function loadSettings(environment: Environment): Settings {
  const problems: string[] = [];
  const values: Record<string, string | undefined> = {};

  for (const [key, type] of Object.entries(schema.shape)) {
    const name = variableName(key);
    try {
      values[key] = documentation.get(type)?.secret
        ? readSecret(environment, name)
        : environment[name]?.trim() || undefined;
    } catch (error) {
      problems.push(`${name}_FILE: ${error instanceof Error ? error.message : String(error)}`);
    }
  }
  for (const [key, needed] of Object.entries(NEEDED_WITH)) {
    if (values[key] === undefined) continue;
    for (const other of needed.filter((other) => values[other] === undefined)) {
      problems.push(`${variableName(other)} must be set, because ${variableName(key)} is`);
    }
  }

  const result = schema.safeParse(values);
  for (const issue of result.error?.issues ?? []) {
    problems.push(`${variableName(String(issue.path[0]))} ${issue.message}`);
  }
  if (!result.success || problems.length > 0) throw new SettingsError(problems);
  // Whether the settings for S3 fit together can be told only once each is valid.
  if (!result.data.blobStore) s3OfSettings(result.data, environment);
  return result.data;
}

function readSecret(environment: Environment, name: string): string | undefined {
  const path = environment[`${name}_FILE`];
  if (!path) return environment[name] || undefined;
  if (environment[name]) throw new Error(`${name} is set as well; keep one of the two`);

  const value = decodeText(readFileSync(path)).replace(/^[\r\n]+|[\r\n]+$/g, '');
  if (!value) throw new Error(`${path} is empty`);
  if (/[\r\n]/.test(value)) throw new Error(`${path} has more than one line`);
  return value;
}
