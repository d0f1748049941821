import { s3OfSettings } from './s3-location.js';
import { schema, type Settings, variableName } from './schema.js';
import { type Environment, SettingsError } from './settings-error.js';
import { readVariable, sourceOf } from './variable.js';

const NEEDED_WITH: Partial<Record<keyof Settings, (keyof Settings)[]>> = {
  s3Url: ['s3Bucket'],
  s3Bucket: ['s3Url'],
  updateUrl: ['updateKey'],
  oidcIssuer: ['oidcClientId', 'oidcClientSecret'],
  oidcClientId: ['oidcIssuer'],
};

/** Reads every setting, and reports all problems at once. No message repeats a secret. */
export function loadSettings(environment: Environment): Settings {
  const problems: string[] = [];
  const values: Record<string, string | undefined> = {};
  const types = new Map(Object.entries(schema.shape));

  for (const [key, type] of types) {
    const name = variableName(key);
    try {
      values[key] = readVariable(environment, name, type);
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
    const key = String(issue.path[0]);
    problems.push(`${sourceOf(environment, variableName(key), types.get(key))} ${issue.message}`);
  }
  if (!result.success || problems.length > 0) throw new SettingsError(problems);
  // Whether the settings for S3 fit together can be told only once each is valid.
  if (!result.data.blobStore) s3OfSettings(result.data, environment);
  return result.data;
}
