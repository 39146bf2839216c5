/** As the Spark program writes its rows. */
export function rowsAsLine(rows: unknown[][]): string {
  const textOf = (value: unknown): string =>
    value instanceof Date ? value.toISOString().slice(0, 10) : String(value);
  return rows.map((row) => row.map(textOf).join(',')).join(';');
}
