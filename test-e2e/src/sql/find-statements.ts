import { relative } from 'node:path';
import ts from 'typescript';
import { z } from 'zod';
import { Evaluator, type Locals, topLevelStatementOf } from './evaluator.js';
import { declarationOf, namesIn } from './program.js';

export interface Place {
  /** From the root of the repository. */
  readonly file: string;
  readonly line: number;
}

export interface Finding extends Place {
  readonly statement: string;
  readonly problem: string;
}

/** A statement with its real text, and the types that its author gave it. */
export interface Declared extends Place {
  readonly name: string;
  readonly text: string;
  readonly values: ts.Type;
  readonly row: ts.Type;
  /** Its type lets it run where nothing may be written. */
  readonly onlyReads: boolean;
  /** The key of the sample that it was made from, if its text is put together at run time. */
  readonly sample?: string;
}

/** For each function that builds a statement at run time, as `Class.method` or `function`: values to try it with. */
export type Samples = Readonly<Record<string, readonly Locals[]>>;

const Made = z.object({ name: z.string(), text: z.string() });

/**
 * Follows each use of `statement`. Where a function makes a statement from its arguments, each call of that function
 * counts instead. A use whose text cannot be had is a finding.
 */
export function findStatements(
  program: ts.Program,
  root: string,
  samples: Samples,
): { statements: Declared[]; unreadable: Finding[] } {
  const checker = program.getTypeChecker();
  const evaluator = new Evaluator(checker);
  const statements: Declared[] = [];
  const unreadable: Finding[] = [];
  const makers = new Set([statementFunction(program)]);

  const placeOf = (node: ts.Node): Place => {
    const file = node.getSourceFile();
    const { line } = file.getLineAndCharacterOfPosition(node.getStart());
    return { file: relative(root, file.fileName), line: line + 1 };
  };

  const giveUp = (node: ts.Node, reason: string): void =>
    void unreadable.push({
      ...placeOf(node),
      statement: `in ${ownerOf(node) || 'the module'}`,
      problem: `it cannot be read: ${reason}`,
    });

  const read = (call: ts.CallExpression): void => {
    const owner = ownerOf(call);
    const tried = Object.hasOwn(samples, owner) ? samples[owner] : undefined;
    const maker = !tried && evaluator.localsOf(call).length > 0 && makerAround(call);
    if (maker) return void makers.add(maker);
    const declared = typeArgumentsOf(checker, call);
    for (const locals of tried ?? [{}]) {
      const { name, text } = Made.parse(evaluator.evaluate(call, locals));
      statements.push({ ...placeOf(call), name, text, ...declared, sample: tried && owner });
    }
  };

  for (const maker of makers) {
    const uses = usesOf(program, maker);
    if (uses.length === 0) giveUp(maker, 'no call of this function was found');
    for (const use of uses) {
      try {
        read(callOf(use));
      } catch (error) {
        giveUp(use, error instanceof Error ? error.message : String(error));
      }
    }
  }
  return { statements, unreadable };
}

function statementFunction(program: ts.Program): ts.Declaration {
  const checker = program.getTypeChecker();
  const index = program.getSourceFiles().find(({ fileName }) => fileName.endsWith('/database/src/index.ts'));
  const module = index && checker.getSymbolAtLocation(index);
  const found = module && checker.tryGetMemberInModuleExports('statement', module)?.valueDeclaration;
  if (!found) throw new Error('The package @davit/database exports no function "statement".');
  return found;
}

function usesOf(program: ts.Program, declaration: ts.Declaration): ts.Identifier[] {
  const checker = program.getTypeChecker();
  const ownName = ts.getNameOfDeclaration(declaration);
  const files = program.getSourceFiles().filter(({ isDeclarationFile }) => !isDeclarationFile);
  // Resolving every name of the program would take long, so only those that may stand for it are looked at.
  const spellings = new Set([ownName?.getText() ?? '']);
  const renamed = files.flatMap(renamedIn);
  for (const spelling of spellings)
    for (const { propertyName, name } of renamed)
      if (propertyName?.text === spelling) spellings.add(name.text);
  return files
    .filter(({ text }) => [...spellings].some((spelling) => text.includes(spelling)))
    .flatMap((file) => namesIn(file))
    .filter(
      (name) => name !== ownName && spellings.has(name.text) && declarationOf(checker, name) === declaration,
    );
}

function renamedIn({ statements }: ts.SourceFile): (ts.ImportSpecifier | ts.ExportSpecifier)[] {
  return statements.flatMap((each) => {
    const names = ts.isImportDeclaration(each)
      ? each.importClause?.namedBindings
      : ts.isExportDeclaration(each) && each.exportClause;
    return names && 'elements' in names ? [...names.elements].filter((name) => name.propertyName) : [];
  });
}

function callOf(use: ts.Identifier): ts.CallExpression {
  const { parent } = use;
  if (ts.isCallExpression(parent) && parent.expression === use) return parent;
  throw new Error(`${use.text} is not called directly`);
}

/** The function at the top of its file that returns the result of `call`. */
function makerAround(call: ts.CallExpression): ts.Declaration | undefined {
  const around = ts.findAncestor(call, ts.isFunctionLike);
  const isReturned = ts.isReturnStatement(call.parent) || call.parent === around;
  if (!around || !isReturned) return undefined;
  const declaration = ts.isVariableDeclaration(around.parent) ? around.parent : around;
  return topLevelStatementOf(declaration) ? declaration : undefined;
}

function ownerOf(node: ts.Node): string {
  const names: string[] = [];
  for (let above = node; !ts.isSourceFile(above); above = above.parent) {
    if (ts.isClassDeclaration(above) || ts.isMethodDeclaration(above) || ts.isFunctionDeclaration(above))
      names.unshift(above.name?.getText() ?? '');
    else if (ts.isVariableDeclaration(above) && topLevelStatementOf(above))
      names.unshift(above.name.getText());
  }
  return names.join('.');
}

/** Whether they were written out or inferred. */
function typeArgumentsOf(
  checker: ts.TypeChecker,
  call: ts.CallExpression,
): Pick<Declared, 'values' | 'row' | 'onlyReads'> {
  const type = checker.getTypeAtLocation(call);
  const isStatement = (each: ts.Type): each is ts.TypeReference => each.getSymbol()?.name === 'Statement';
  const [values, row, effect] = isStatement(type) ? checker.getTypeArguments(type) : [];
  if (!values || !row) throw new Error(`its type is ${checker.typeToString(type)}, not a Statement`);
  return { values, row, onlyReads: effect?.isStringLiteral() === true && effect.value === 'reads' };
}
