/** Has the browser download it. */
export function saveAs(name: string, extension: string, content: Blob): void {
  const href = URL.createObjectURL(content);
  const download = `${name.replace(/[^\p{L}\p{N}]+/gu, '-')}.${extension}`;
  Object.assign(document.createElement('a'), { href, download }).click();
  setTimeout(() => URL.revokeObjectURL(href), 10_000);
}
