// A result of any size as CSV or as a JSON array, a row at a time.
import { type Lineage, workspaceOf } from './lineage.ts';
import { quoted } from './sql/quoting.ts';
import { csvColumn, jsonObject } from './writing.ts';

export async function* linesOf(
  lineage: Lineage,
  format: 'csv' | 'json',
  escapeFormulas = false,
): AsyncGenerator<string> {
  const { call } = lineage;
  const [workspace, table] = [await workspaceOf(call.session), await lineage.table()];
  const rowsOf = async (items: string[]): Promise<AsyncIterable<(string | null)[]>> => {
    const texts = await workspace
      .builderFor(call)
      .ofText(
        `SELECT ${items.map((item, at) => `CAST(${item} AS VARCHAR) AS "#${at}"`)} FROM ${quoted(table.name)}`,
        [table],
      );
    return workspace.actions.iterate(call, texts, 'arrays') as AsyncIterable<(string | null)[]>;
  };

  if (format === 'csv') {
    const columns = table.columns.map((column) => csvColumn(column, escapeFormulas));
    let heading = csvLine(columns.map(({ name }) => name));
    // The heading waits for the first row, so that a query that fails prints nothing.
    for await (const row of await rowsOf(columns.map(({ sql }) => sql))) {
      yield heading + csvLine(row);
      heading = '';
    }
    return yield heading;
  }
  let before = '[';
  for await (const [json] of await rowsOf([jsonObject(table.columns)])) {
    yield `${before}\n${json}`;
    before = ',';
  }
  yield before === '[' ? '[]\n' : '\n]\n';
}

function csvLine(cells: (string | null)[]): string {
  return `${cells.map((cell) => (cell !== null && /^$|[",\r\n]/.test(cell) ? quoted(cell) : (cell ?? '')))}\n`;
}
