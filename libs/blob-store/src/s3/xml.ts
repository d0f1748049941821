import { SaxesParser } from 'saxes';

/** An element as its text, or as its children by name. */
export type XmlValue = string | { [name: string]: XmlValue[] };

/** Not minio's parser, which trims texts and turns "007" into 7. */
export function parseXml(xml: string): XmlValue {
  const parser = new SaxesParser();
  const document = { text: '', children: new Map<string, XmlValue[]>() };
  const open = [document];
  parser.on('opentag', () => open.push({ text: '', children: new Map() }));
  parser.on('text', (text) => ((open.at(-1) ?? document).text += text));
  parser.on('closetag', ({ name }) => {
    const { text, children } = open.pop() ?? document;
    const siblings = (open.at(-1) ?? document).children;
    const values = siblings.get(name) ?? [];
    values.push(children.size > 0 ? Object.fromEntries(children) : text);
    siblings.set(name, values);
  });
  // S3 keeps a slow answer alive with white space.
  parser.write(xml.trimStart()).close();
  return Object.fromEntries(document.children);
}

/** Like `parseXml`, but what is not XML is an empty document. */
export function parseXmlIfAny(xml: string): XmlValue {
  try {
    return parseXml(xml);
  } catch {
    return {};
  }
}

/** Every element of this name, at any depth. */
export function elementsNamed(name: string, within: XmlValue): XmlValue[] {
  if (typeof within === 'string') return [];
  return Object.entries(within).flatMap(([found, values]) =>
    found === name ? values : values.flatMap((value) => elementsNamed(name, value)),
  );
}

/** The text of the first element of this name. */
export function textNamed(name: string, within: XmlValue): string | undefined {
  return elementsNamed(name, within).find((value) => typeof value === 'string');
}
