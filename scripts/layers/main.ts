// Checks layers and circles without the rest of the lint: npm run lint:layers -- [PROJECT_FOLDER...]
import { existsSync, globSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { sourcesOf } from '../sources.ts';
import { importsOf } from './imports.ts';
import { checker, layersOf } from './layers.ts';

const named = process.argv.slice(2);
const all = globSync(['{libs,services}/*/package.json', 'test-e2e/package.json']).map(dirname);

for (const project of named.length > 0 ? named : all) {
  if (!existsSync(join(project, 'package.json'))) {
    console.error(`${project} is not a project. Name a folder such as services/gateway.`);
    process.exit(2);
  }
  const files = sourcesOf(project);
  const imports = files.flatMap((file) => importsOf(project, file));
  const problemsOf = checker(imports, layersOf(project));
  for (const file of files)
    for (const { line, message } of problemsOf(file)) {
      console.log(`${join(project, file)}:${line}: ${message}`);
      process.exitCode = 1;
    }
}
