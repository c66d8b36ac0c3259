/** The text within a vendor's limit, ending in an ellipsis if it was longer. No surrogate pair is split. */
export function cut(text: string, limit: number): string {
  return text.length > limit ? `${text.slice(0, limit - 1).replace(/[\ud800-\udbff]$/, '')}…` : text;
}
