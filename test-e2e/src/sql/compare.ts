import type pg from 'pg';
import ts from 'typescript';
import type { Catalog } from './catalog.js';
import type { Description } from './describe.js';
import type { Declared } from './find-statements.js';
import { nameOfValue, TypeRules } from './type-rules.js';

/** Holds what a statement declares against what PostgreSQL says of it. */
export class Comparison {
  private readonly rules: TypeRules;

  constructor(
    private readonly checker: ts.TypeChecker,
    private readonly catalog: Catalog,
  ) {
    this.rules = new TypeRules(checker);
  }

  async problemsOf(statement: Declared, { parameters, columns }: Description): Promise<string[]> {
    const problems = [...this.ofParameters(statement, parameters), ...this.ofNames(statement, columns)];
    for (const column of columns) problems.push(...(await this.ofColumn(statement, column)));
    return problems;
  }

  private ofParameters({ values, sample }: Declared, parameters: readonly number[]): string[] {
    const declared = this.listOf(values);
    // The code that writes a text at run time also collects its values.
    if (!declared) return sample ? [] : [`Values is ${this.show(values)}, which is no fixed list`];
    if (declared.length !== parameters.length)
      return [`it takes ${parameters.length} parameters, but Values has ${declared.length}`];
    return parameters.flatMap((oid, index) => {
      const [type, value] = [this.catalog.type(oid), declared[index]];
      return !value || this.rules.canSend(value, type)
        ? []
        : `$${index + 1} is ${type.name}, but Values has ${this.show(value)}`;
    });
  }

  private ofNames({ row }: Declared, columns: readonly pg.FieldDef[]): string[] {
    const given = columns.map(({ name }) => name);
    const declared = this.checker.getPropertiesOfType(row).map(({ name }) => name);
    return [
      ...declared
        .filter((name) => !given.includes(name))
        .map((name) => `Row has "${name}", but no column does`),
      ...given.filter((name) => !declared.includes(name)).map((name) => `column "${name}" is not in Row`),
      ...given.filter((name, at) => given.indexOf(name) < at).map((name) => `column "${name}" comes twice`),
    ];
  }

  private async ofColumn({ row, text }: Declared, column: pg.FieldDef): Promise<string[]> {
    const property = this.checker.getPropertyOfType(row, column.name);
    if (!property) return [];
    const declared = this.checker.getTypeOfSymbol(property);
    const type = this.catalog.type(column.dataTypeID);
    const example = await this.catalog.exampleOf(type);
    const but = `but Row has ${this.show(declared)}`;
    if (!this.rules.canHold(declared, type, example))
      return [`column "${column.name}" is ${type.name} and arrives as ${nameOfValue(example)}, ${but}`];
    const source = this.catalog.nullableSourceOf(column);
    const mayBeNull = source !== undefined && !seemsToExcludeNull(text, source);
    return mayBeNull && !this.rules.admitsNull(declared)
      ? [`column "${column.name}" may be null, ${but}`]
      : [];
  }

  /** The members of a tuple, if all of them must be given. */
  private listOf(values: ts.Type): readonly ts.Type[] | undefined {
    const isTuple = (type: ts.Type): type is ts.TupleTypeReference => this.checker.isTupleType(type);
    const isFixed = isTuple(values) && !(values.target.combinedFlags & ts.ElementFlags.NonRequired);
    return isFixed ? this.checker.getTypeArguments(values) : undefined;
  }

  private show(type: ts.Type): string {
    return this.checker.typeToString(type);
  }
}

/** PostgreSQL's description ignores conditions. So a statement that compares a column is believed to leave out its nulls. */
function seemsToExcludeNull(text: string, column: string): boolean {
  return new RegExp(String.raw`\b${column}( \+ 0)? (IS NOT NULL|BETWEEN|[<=>])`).test(text);
}
