import { readFileSync, statSync } from 'node:fs';
import { join, posix } from 'node:path';
import ts from 'typescript';

/** One file's use of another. Both paths are relative to the project. */
export interface Import {
  readonly from: string;
  readonly to: string;
  readonly line: number;
}

function specifierOf(node: ts.Node): ts.Node | undefined {
  if (ts.isImportDeclaration(node) || ts.isExportDeclaration(node)) return node.moduleSpecifier;
  if (ts.isImportTypeNode(node) && ts.isLiteralTypeNode(node.argument)) return node.argument.literal;
  if (ts.isCallExpression(node) && node.expression.kind === ts.SyntaxKind.ImportKeyword)
    return node.arguments[0];
  return undefined;
}

/** Every relative import in the text, whether of values or types, static or dynamic, and every re-export. */
export function importsIn(from: string, text: string): Import[] {
  const source = ts.createSourceFile(from, text, ts.ScriptTarget.Latest);
  const imports: Import[] = [];
  const visit = (node: ts.Node): void => {
    const specifier = specifierOf(node);
    if (specifier && ts.isStringLiteralLike(specifier) && specifier.text.startsWith('.'))
      imports.push({
        from,
        to: posix.join(posix.dirname(from), specifier.text).replace(/\.js$/, '.ts'),
        line: source.getLineAndCharacterOfPosition(specifier.getStart(source)).line + 1,
      });
    ts.forEachChild(node, visit);
  };
  visit(source);
  return imports;
}

// The lint asks about the whole project for each of its files.
const parsed = new Map<string, { modified: number; imports: Import[] }>();

export function importsOf(project: string, file: string): Import[] {
  const path = join(project, file);
  const modified = statSync(path).mtimeMs;
  const known = parsed.get(path);
  if (known?.modified === modified) return known.imports;
  const imports = importsIn(file, readFileSync(path, 'utf8'));
  parsed.set(path, { modified, imports });
  return imports;
}
