import { Document, isScalar, isSeq, visit } from 'yaml';
import { visible } from '../model/text.ts';

/** A sender's control characters are escaped, so it is safe to print. Text such as `no` is quoted for YAML 1.1's readers. */
export function printableYaml(value: object): string {
  const document = new Document(value, { aliasDuplicateObjects: false, compat: 'yaml-1.1' });
  visit(document, (_, node) => {
    if (isSeq(node)) node.flow = node.items.every(isScalar);
    if (isScalar(node) && visible(String(node.value)) !== String(node.value)) node.type = 'QUOTE_DOUBLE';
  });
  return document
    .toString({ lineWidth: 0, flowCollectionPadding: false, doubleQuotedAsJSON: true })
    .replace(/[^\n]/gu, (letter) =>
      visible(letter) === letter ? letter : `\\U${letter.codePointAt(0)?.toString(16).padStart(8, '0')}`,
    );
}
