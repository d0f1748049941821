import { loadSettings, type Settings, settingsWarnings } from '@davit/config';
import { warn } from './output.js';

let settings: Settings | undefined;

/** The settings of this process. The warnings come first, because a misspelt name may be why the rest is refused. */
export function readSettings(): Settings {
  if (settings) return settings;
  for (const warning of settingsWarnings(process.env)) warn(warning);
  return (settings = loadSettings(process.env));
}
