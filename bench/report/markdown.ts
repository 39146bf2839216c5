export function headOf(columns: string[]): string {
  return [lineOf(columns), lineOf(columns.map(() => '---'))].join('\n');
}

export function lineOf(cells: string[]): string {
  return `| ${cells.join(' | ')} |`;
}

export function tableOf(columns: string[], rows: string[][]): string {
  return [headOf(columns), ...rows.map(lineOf)].join('\n');
}

export function verdictOf(isMet: boolean): string {
  return isMet ? 'met' : '**missed**';
}
