import { join } from 'node:path';
import ts from 'typescript';

/** The source of every service and lib, without specs and fixtures. */
export function productFiles(root: string): string[] {
  return ts.sys.readDirectory(
    root,
    ['.ts'],
    ['**/*.spec.ts', '**/*.fixture.ts'],
    ['libs/*/src', 'services/*/src'],
  );
}

/**
 * One program of `files` and of `extra`, whose keys are paths that need not exist. Davit's packages are read from
 * their source, so nothing has to be built. To save time, Prisma's client is the only other package that is read: a
 * type from any other comes out as `any`, which the check refuses.
 */
export function openProgram(
  root: string,
  files: readonly string[],
  extra: ReadonlyMap<string, string> = new Map(),
): ts.Program {
  const base = ts.readConfigFile(join(root, 'tsconfig.base.json'), (path) => ts.sys.readFile(path));
  const options: ts.CompilerOptions = {
    ...ts.parseJsonConfigFileContent(base.config, ts.sys, root).options,
    typeRoots: [join(root, 'node_modules/@types')],
    paths: { '@davit/*': ['libs', 'services'].map((folder) => join(root, folder, '*/src/index.ts')) },
  };
  const host = ts.createCompilerHost(options, true);
  const cache = ts.createModuleResolutionCache(root, (path) => path, options);
  host.jsDocParsingMode = ts.JSDocParsingMode.ParseNone;
  host.readFile = (path) => extra.get(path) ?? ts.sys.readFile(path);
  host.fileExists = (path) => extra.has(path) || ts.sys.fileExists(path);
  host.resolveModuleNameLiterals = (literals, importer) =>
    literals.map(({ text }) =>
      /^(\.|@davit\/|@prisma\/client)/.test(text)
        ? ts.resolveModuleName(text, importer, options, host, cache)
        : { resolvedModule: undefined },
    );
  return ts.createProgram([...files, ...extra.keys()], options, host);
}

/** What a name stands for, through any imports and exports. */
export function declarationOf(checker: ts.TypeChecker, name: ts.Identifier): ts.Declaration | undefined {
  const symbol = symbolOf(checker, name);
  const isAlias = symbol && symbol.flags & ts.SymbolFlags.Alias;
  return (isAlias ? checker.getAliasedSymbol(symbol) : symbol)?.valueDeclaration;
}

function symbolOf(checker: ts.TypeChecker, name: ts.Identifier): ts.Symbol | undefined {
  const { parent } = name;
  if (ts.isShorthandPropertyAssignment(parent)) return checker.getShorthandAssignmentValueSymbol(parent);
  return takesProperty(name)
    ? checker.getTypeAtLocation(parent.parent).getProperty(name.text)
    : checker.getSymbolAtLocation(name);
}

/** As `a` and `b` do in `const { a, b: c } = object`. */
export function takesProperty(name: ts.Identifier): boolean {
  const { parent } = name;
  return (
    ts.isBindingElement(parent) &&
    ts.isObjectBindingPattern(parent.parent) &&
    (parent.propertyName ?? parent.name) === name
  );
}

/** Every name within `node` that is used when the code runs: none in a type, an import or an export. */
export function namesIn(node: ts.Node, found: ts.Identifier[] = []): ts.Identifier[] {
  if (ts.isIdentifier(node)) found.push(node);
  else if (ts.isExpressionWithTypeArguments(node)) namesIn(node.expression, found);
  else if (!ts.isTypeNode(node) && !ts.isImportDeclaration(node) && !ts.isExportDeclaration(node))
    node.forEachChild((child) => void namesIn(child, found));
  return found;
}
