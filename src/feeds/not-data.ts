/** Hidden files, half-written downloads, editors' and systems' droppings, and a project's own files. */
const NOT_DATA =
  /^[.~]|~$|^(_SUCCESS|_temporary|_(started|committed)_\w+|_(common_)?metadata|Thumbs\.db|desktop\.ini|node_modules)$|\.(tmp|temp|part|partial|filepart|crdownload|download|swp|lock|crc|ya?ml|sql|md)$/i;

/** Whether a file or folder of this name is passed over when the folder around it is loaded or watched. */
export function isIgnored(name: string): boolean {
  return NOT_DATA.test(name);
}
