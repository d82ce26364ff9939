export function stageColumn(index: number): string {
  return `"C${index + 1}"`;
}

export const WHOLE_ROWS = `COALESCE("_PROBLEM", '') = ''`;
