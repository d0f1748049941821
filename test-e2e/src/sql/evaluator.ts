import { compileFunction } from 'node:vm';
import ts from 'typescript';
import { declarationOf, namesIn, takesProperty } from './program.js';

/** Values for the parameters and variables of the function around an expression. */
export type Locals = Readonly<Record<string, unknown>>;

/**
 * Runs an expression of the program with just the constants and functions that it uses. So it reaches what a module
 * does not export, and starts nothing else that the module holds.
 */
export class Evaluator {
  private readonly values = new Map<ts.Declaration, unknown>();

  constructor(private readonly checker: ts.TypeChecker) {}

  /** The names that `expression` takes from the function or class around it. */
  localsOf(expression: ts.Expression): string[] {
    return [...this.borrowedBy(expression)]
      .filter(([, declaration]) => !topLevelStatementOf(declaration))
      .map(([name]) => name);
  }

  evaluate(expression: ts.Expression, locals: Locals = {}): unknown {
    return this.run(expression, `const $result = ${expression.getText()}`, '$result', locals);
  }

  private run(node: ts.Node, source: string, result: string, locals: Locals): unknown {
    const scope = { ...locals };
    for (const [name, declaration] of this.borrowedBy(node))
      if (!(name in locals))
        Object.defineProperty(scope, name, { get: () => this.valueOf(name, declaration) });
    const code = ts.transpile(source, { target: ts.ScriptTarget.ES2023 });
    const run = compileFunction(`${code}; return ${result}`, [], { contextExtensions: [scope] });
    return Reflect.apply(run, undefined, []);
  }

  private valueOf(name: string, declaration: ts.Declaration): unknown {
    if (!this.values.has(declaration)) {
      const statement = topLevelStatementOf(declaration);
      const ownName = ts.getNameOfDeclaration(declaration)?.getText();
      if (!statement || !ownName || isReassignable(statement))
        throw new Error(`${name} is only known at run time`);
      const source = statement.getText().replace(/^export (default )?/, '');
      this.values.set(declaration, this.run(statement, source, ownName, {}));
    }
    return this.values.get(declaration);
  }

  /** What `node` uses and does not declare, apart from JavaScript's own globals. */
  private borrowedBy(node: ts.Node): Map<string, ts.Declaration> {
    const borrowed = new Map<string, ts.Declaration>();
    for (const name of namesIn(node)) {
      if (takesProperty(name) || (ts.isPropertyAccessExpression(name.parent) && name.parent.name === name))
        continue;
      const declaration = declarationOf(this.checker, name);
      if (!declaration || declaration.getSourceFile().isDeclarationFile) continue;
      if (!ts.findAncestor(declaration, (above) => above === node)) borrowed.set(name.text, declaration);
    }
    return borrowed;
  }
}

/** The statement that makes `declaration`, if that stands directly in its file. */
export function topLevelStatementOf(declaration: ts.Node): ts.Node | undefined {
  const owner = ts.isBindingElement(declaration)
    ? ts.walkUpBindingElementsAndPatterns(declaration)
    : declaration;
  const statement = ts.isVariableDeclaration(owner) ? owner.parent.parent : owner;
  return !ts.isSourceFile(statement) && ts.isSourceFile(statement.parent) ? statement : undefined;
}

function isReassignable(statement: ts.Node): boolean {
  return ts.isVariableStatement(statement) && !(statement.declarationList.flags & ts.NodeFlags.Const);
}
