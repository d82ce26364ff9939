/** Hidden files, half-written downloads and uploads, editors' and systems' droppings, and a project's own files. */
const NOT_DATA =
  /^[.~]|~$|^(_SUCCESS|_temporary|_(started|committed)_\w+|_(common_)?metadata|_(delta_log|spark_metadata|symlink_format_manifest)|Thumbs\.db|desktop\.ini|node_modules)$|\.(tmp|temp|part|partial|filepart|crdownload|download|upload(ing)?|in_?progress|incomplete|writing|swp|lock|crc|ya?ml|sql|md)$/i;

/** Manifests, checksums and signatures. `manifest.csv` is a ship's or a lorry's, and is data. */
const COMPANION =
  /^_?manifest(-(files|summary))?(\.(json|xml|txt|checksum))?$|[._-]manifest$|\.manifest\.json$|^(md5|sha\d+|check)sums?(\.txt)?$|\.(md5|sha\d+|(check|ck|md5|sha\d+)sum|sig)(\.txt)?$/i;

/** What an Iceberg table keeps beside its data. */
const ICEBERG_LOG = /\.metadata\.json(\.gz)?$|^version-hint\.text$|^snap-\d.*\.avro$|-m\d+\.avro$/;

/** Whether a file of this name only describes the files beside it. */
export function isCompanion(name: string): boolean {
  return COMPANION.test(name) || ICEBERG_LOG.test(name);
}

/** Whether a file or folder of this name is passed over when the folder around it is loaded or watched. */
export function isIgnored(name: string): boolean {
  return NOT_DATA.test(name);
}

/** The same for a file, given its name or its path below that folder. A folder may be called `manifest`. */
export function isIgnoredFile(path: string): boolean {
  const names = path.split('/');
  return names.some(isIgnored) || isCompanion(names.at(-1) ?? '');
}
