import type pg from 'pg';

/** What PostgreSQL says a statement takes and gives. Types are given by their OID. */
export interface Description {
  readonly parameters: readonly number[];
  readonly columns: readonly pg.FieldDef[];
}

/** Prepares `text` as `pg` does, with no types for the parameters, and does not run it. */
export function describeStatement(client: pg.Client, text: string): Promise<Description> {
  return new Promise((resolve, reject) => {
    let parameters: readonly number[] = [];
    let columns: readonly pg.FieldDef[] = [];
    const onParameters = ({ dataTypeIDs }: { dataTypeIDs: number[] }): void =>
      void (parameters = dataTypeIDs);
    const { connection } = client;
    client.query({
      submit(): void {
        connection.once('parameterDescription', onParameters);
        connection.parse({ name: '', text, types: [] }, true);
        connection.describe({ type: 'S', name: '' }, true);
        connection.sync();
      },
      handleRowDescription: ({ fields }: { fields: pg.FieldDef[] }) => void (columns = fields),
      handleError(error: Error): void {
        connection.off('parameterDescription', onParameters);
        reject(error);
      },
      handleReadyForQuery: () => resolve({ parameters, columns }),
    });
  });
}
