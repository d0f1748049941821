import ts from 'typescript';
import type { SqlType } from './catalog.js';

/** The sorts of JavaScript value that `pg` tells apart. */
type Kind = 'null' | 'number' | 'bigint' | 'string' | 'boolean' | 'Date' | 'Buffer' | 'array' | 'object';

const BY_FLAGS: readonly (readonly [ts.TypeFlags, Kind])[] = [
  [ts.TypeFlags.Null | ts.TypeFlags.Undefined, 'null'],
  [ts.TypeFlags.NumberLike, 'number'],
  [ts.TypeFlags.BigIntLike, 'bigint'],
  [ts.TypeFlags.StringLike, 'string'],
  [ts.TypeFlags.BooleanLike, 'boolean'],
];

const BY_NAME: ReadonlyMap<string | undefined, Kind> = new Map([
  ['Date', 'Date'],
  ['Buffer', 'Buffer'],
  ['Uint8Array', 'Buffer'],
]);

/** What may be sent for each category of type. Any other is sent as a string. */
const SENT_AS: Readonly<Record<string, readonly Kind[]>> = {
  B: ['boolean'],
  N: ['number', 'bigint'],
  D: ['Date', 'string'],
  A: ['array'],
  numeric: ['number', 'bigint', 'string'],
  regclass: ['number', 'string'],
  bytea: ['Buffer'],
  // Not an array: `pg` would write it as one of PostgreSQL's.
  json: ['string', 'object'],
  jsonb: ['string', 'object'],
};

/** Says whether a TypeScript type is right for a type of PostgreSQL. `any` is right for none. */
export class TypeRules {
  constructor(private readonly checker: ts.TypeChecker) {}

  canSend(declared: ts.Type, type: SqlType): boolean {
    const kinds = SENT_AS[type.name] ?? SENT_AS[type.category] ?? ['string'];
    return this.everyValue(declared, (member, kind) => {
      if (!kinds.includes(kind)) return false;
      if (type.element) return this.canSend(this.elementOf(member), type.element);
      return type.category !== 'E' || !member.isStringLiteral() || type.labels.includes(member.value);
    });
  }

  /** `example` is a value of `type` as it arrives. A narrower type, such as a few strings for `text`, is believed. */
  canHold(declared: ts.Type, type: SqlType, example: unknown): boolean {
    if (declared.flags & ts.TypeFlags.Unknown) return true;
    if (type.name === 'json' || type.name === 'jsonb') return this.isJson(declared, new Set());
    const admits = (label: string): boolean =>
      this.checker.isTypeAssignableTo(this.checker.getStringLiteralType(label), declared);
    if (!type.labels.every(admits)) return false;
    return membersOf(declared).some((member) => {
      if (this.kindOf(member) !== kindOfValue(example)) return false;
      return (
        !type.element ||
        !Array.isArray(example) ||
        this.canHold(this.elementOf(member), type.element, example[0])
      );
    });
  }

  admitsNull(declared: ts.Type): boolean {
    return this.checker.isTypeAssignableTo(this.checker.getNullType(), declared);
  }

  /** Whether JSON can give such a value. PostgreSQL does not describe what is inside. */
  private isJson(declared: ts.Type, seen: Set<ts.Type>): boolean {
    if (seen.has(declared) || declared.flags & ts.TypeFlags.Unknown) return true;
    seen.add(declared);
    return this.everyValue(declared, (member, kind) => {
      if (kind === 'array') return this.isJson(this.elementOf(member), seen);
      if (kind !== 'object') return ['number', 'string', 'boolean'].includes(kind);
      return member.getProperties().every((each) => this.isJson(this.checker.getTypeOfSymbol(each), seen));
    });
  }

  /** Tests each member of a union, apart from null. */
  private everyValue(declared: ts.Type, test: (member: ts.Type, kind: Kind) => boolean): boolean {
    return membersOf(declared).every((member) => {
      const kind = this.kindOf(member);
      return kind === 'null' || (kind !== undefined && test(member, kind));
    });
  }

  private kindOf(type: ts.Type): Kind | undefined {
    if (type.isIntersection()) {
      const kinds = type.types.map((part) => this.kindOf(part));
      return kinds.find((kind) => kind !== 'object') ?? 'object';
    }
    if (!(type.flags & (ts.TypeFlags.Object | ts.TypeFlags.NonPrimitive)))
      return BY_FLAGS.find(([flags]) => type.flags & flags)?.[1];
    return this.checker.isArrayLikeType(type) ? 'array' : (BY_NAME.get(type.getSymbol()?.name) ?? 'object');
  }

  private elementOf(array: ts.Type): ts.Type {
    return array.getNumberIndexType() ?? this.checker.getAnyType();
  }
}

function membersOf(type: ts.Type): readonly ts.Type[] {
  return type.isUnion() ? type.types : [type];
}

/** For a message, such as `string[]`. */
export function nameOfValue(value: unknown): string {
  return Array.isArray(value) ? `${nameOfValue(value[0])}[]` : kindOfValue(value);
}

function kindOfValue(value: unknown): string {
  if (Array.isArray(value)) return 'array';
  if (value instanceof Date) return 'Date';
  return value instanceof Uint8Array ? 'Buffer' : typeof value;
}
