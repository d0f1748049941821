import { existsSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import type { Rule } from 'eslint';
import { sourcesOf } from '../sources.ts';
import { importsIn, importsOf } from './imports.ts';
import { checker, layersOf } from './layers.ts';

function projectOf(path: string): string | undefined {
  const folder = dirname(path);
  if (folder === path) return undefined;
  return existsSync(join(folder, 'package.json')) ? folder : projectOf(folder);
}

export const layers: Rule.RuleModule = {
  meta: {
    type: 'problem',
    docs: { description: 'Refuses an import that runs upward through the layers, or in a circle' },
    schema: [],
  },
  create: (context) => ({
    Program(): void {
      const project = projectOf(context.physicalFilename);
      if (project === undefined) return;
      const file = relative(project, context.physicalFilename);
      // An editor's text may be newer than the file.
      const imports = [
        ...importsIn(file, context.sourceCode.text),
        ...sourcesOf(project).flatMap((other) => (other === file ? [] : importsOf(project, other))),
      ];
      for (const { line, message } of checker(imports, layersOf(project))(file))
        context.report({ loc: { line, column: 0 }, message });
    },
  }),
};
