/** The driver finds a tagged template's prepared statement by identity, and that of plain text only by hashing it. */

const MOST_TEMPLATES = 1000;
const LONGEST = 20_000;

/** Null unless the text has `$1`, `$2` and so on, once each and in order, which is what the driver puts back. */
function templateOf(text: string): TemplateStringsArray | null {
  const pieces = text.split(/\$(\d+)/);
  if (!pieces.every((piece, i) => i % 2 === 0 || piece === `${(i + 1) / 2}`)) return null;
  const strings = pieces.filter((_, i) => i % 2 === 0);
  return Object.assign(strings, { raw: strings });
}

/** The templates of statements that all end in `suffix`. */
export class Templates {
  readonly #known = new Map<string, TemplateStringsArray | null>();

  constructor(readonly suffix: string) {}

  get(sql: string, parameters: number): TemplateStringsArray | undefined {
    if (sql.length > LONGEST) return undefined;
    let template = this.#known.get(sql);
    if (template === undefined) {
      if (this.#known.size >= MOST_TEMPLATES) this.#known.clear();
      this.#known.set(sql, template = templateOf(sql + this.suffix));
    }
    return template?.length === parameters + 1 ? template : undefined;
  }
}
