import { type Limit, nested, times, tryLimits } from "./support.ts";

const MIB = 1 << 20;
const FILTERED = "query ($where: NoteWhere) { listNotes(where: $where) { id } }";

const filtering = (where: (size: number) => object): Limit[4] => (server, size) =>
  server.graphql(FILTERED, { where: where(size) });

const GRAPHQL: Limit[] = [
  [
    "maxBodyBytes",
    4 * MIB,
    [4 * MIB + 1, 8 * MIB],
    /^TOO_LARGE/,
    (server, size) => server.request("/graphql", '{"query":"{ __typename }"}'.padEnd(size)),
  ],
  [
    "maxBodyBytes, with the fragments written out",
    41,
    [42, 300],
    /maxBodyBytes/,
    (server, size) =>
      server.graphql(`{ ${"...F ".repeat(size)} } fragment F on Query ${" ".repeat(1e5)} { __typename }`),
  ],
  [
    "maxTokens",
    50_000,
    [50_001, 1_000_000],
    /maxTokens/,
    (server, size) => server.graphql(`${"#\n".repeat(size - 3)}{ __typename }`),
  ],
  [
    "maxNesting of the text",
    64,
    [65, 500_000],
    /maxNesting/,
    (server, size) => server.graphql(nested(size, "{ ... ", "", "").slice(0, -4) + nested(size, "", "__typename", "}")),
  ],
  [
    "maxNesting of fragments",
    62,
    [63, 6000],
    /maxNesting/,
    (server, size) => server.graphql(`{ ...F0 } ${fragments(size, "Query", (next) => next)}`),
  ],
  [
    "maxNesting of the variables",
    64,
    [65, 1_000_000],
    /maxNesting/,
    (server, size) =>
      server.request("/graphql", `{"query":"{ __typename }","variables":{"a":${nested(size, "[", "", "]")}}}`),
  ],
  [
    "maxDepth",
    16,
    [17, 60],
    /maxDepth/,
    (server, size) => server.graphql(`{ listNotes ${nested(size - 2, "{ replies ", "{ id }", "}")} }`),
  ],
  ["maxFields", 2000, [2001, 10_000], /maxFields/, (server, size) => server.graphql(`{ ${spread(size)} }`)],
  [
    "maxFields, in fragments that double",
    8,
    [9, 14],
    /maxFields/,
    (server, size) =>
      server.graphql(
        `{ listNotes { ...F0 } } ${fragments(size, "Note", (next) => `parent { ${next} } replies { ${next} }`)}`,
      ),
  ],
  [
    "maxAliases",
    100,
    [101, 1900],
    /maxAliases/,
    (server, size) => server.graphql(`{ ${times(size, (i) => `a${i}: __typename`)} }`),
  ],
  [
    "maxOverlap",
    316,
    [317, 1900],
    /maxOverlap/,
    (server, size) => server.graphql(`{ listNotes { ${"id ".repeat(size)} } }`),
  ],
  [
    "maxValues",
    200_000,
    [200_001, 2_000_000],
    /maxValues/,
    filtering((size) => ({ id: { in: times(size - 3, () => 1) } })),
  ],
  [
    "__type fields",
    20,
    [21, 100],
    /^LIMIT_EXCEEDED.*__type/,
    (server, size) => server.graphql(`{ ${times(size, (i) => `a${i}: __type(name: "Note") { name }`)} }`),
  ],
  [
    "__schema fields",
    1,
    [2, 100],
    /^LIMIT_EXCEEDED.*__schema/,
    (server, size) => server.graphql(`{ ${times(size, (i) => `a${i}: __schema { types { fields { name } } }`)} }`),
  ],
  [
    "lists of members within others",
    4,
    [5, 20],
    /^LIMIT_EXCEEDED.*lists of members/,
    (server, size) =>
      server.graphql(
        `{ ${times(size, (i) => `a${i}: __type(name: "Note") { fields { type { fields { name } } } }`)} }`,
      ),
  ],
  ...["first", "last"].map((name): Limit => [
    `maxLimit of ${name}`,
    10_000,
    [10_001, 2 ** 31 - 1],
    /at most 10000/,
    (server, size) => server.graphql(`{ grainsConnection(${name}: ${size}) { edges { cursor } } }`),
  ]),
  [
    "maxLimit of a nested list",
    10_000,
    [10_001, 2 ** 31 - 1],
    /at most 10000/,
    (server, size) => server.graphql(`{ listNotes { replies(limit: ${size}) { id } } }`),
  ],
  [
    "maxLimit of groups",
    10_000,
    [10_001, 2 ** 31 - 1],
    /at most 10000/,
    (server, size) => server.graphql(`{ aggregateGrains { groups(by: [id], limit: ${size}) { count } } }`),
  ],
  [
    "maxLimit",
    10_000,
    [10_001, 2 ** 31 - 1],
    /at most 10000/,
    (server, size) => server.graphql(`{ listGrains(limit: ${size}) { id } }`),
  ],
  [
    "maxRows",
    10,
    [11, 100],
    /100000 rows/,
    (server, size) =>
      server.graphql(`{ ${times(size, (i) => `a${i}: listGrains(limit: 10000, offset: ${i}) { id }`)} }`),
  ],
  [
    "the levels of a filter",
    16,
    [17, 60],
    /16 levels/,
    filtering((size) => JSON.parse(nested(size, '{"not":', "{}", "}"))),
  ],
  [
    "the objects in a filter",
    1000,
    [1001, 150_000],
    /1000 objects/,
    filtering((size) => ({ or: times(size - 1, () => ({})) })),
  ],
  [
    "the relations in a filter",
    32,
    [33, 50_000],
    /32 filters/,
    filtering((size) => ({ or: times(size, () => ({ parent: {} })) })),
  ],
  [
    "the patterns in a filter",
    32,
    [33, 50_000],
    /32 text patterns/,
    filtering((size) => ({ or: times(size, () => ({ title: { like: "%a" } })) })),
  ],
  [
    "the length of a pattern",
    256,
    [257, 4_000_000],
    /256 characters/,
    filtering((size) => ({ title: { like: "%".repeat(size) } })),
  ],
  [
    "the keys of an order",
    16,
    [17, 9000],
    /16 sort keys/,
    (server, size) =>
      server.graphql(`{ listNotes(orderBy: [${times(size, () => "{ id: ASC }")}]) { id } }`.replaceAll(",", "")),
  ],
  [
    "the keys of an order of groups",
    16,
    [17, 99_000],
    /16 sort keys/,
    (server, size) =>
      server.graphql(
        "query ($order: [NoteAggregateOrderBy!]) { aggregateNotes { groups(by: [id], orderBy: $order) { count } } }",
        { order: times(size, () => ({ count: "ASC" })) },
      ),
  ],
  [
    "a field that is named in `by` any number of times",
    199_000,
    [],
    /./,
    (server, size) =>
      server.graphql(
        "query ($by: [GrainAggregateField!]!) { aggregateGrains { groups(by: $by, limit: 10000) { key { id } } } }",
        { by: times(size, () => "id") },
      ),
  ],
  [
    "the levels of a nested input",
    16,
    [17, 30],
    /^LIMIT_EXCEEDED.*16/,
    (server, size) =>
      server.graphql(
        `mutation { createNote(input: ${
          nested(size, '{ title: "a", parent: { create: ', '{ title: "a" }', "} }")
        }) { id } }`,
      ),
  ],
  [
    "a search of any length",
    4_000_000,
    [],
    /./,
    (server, size) =>
      server.graphql("query ($text: String) { listNotes(search: $text) { id } }", { text: "a b-".repeat(size / 4) }),
  ],
  [
    "decimals that are short to send and long to write out",
    99,
    [100, 999],
    /exponent of at most 99/,
    (server, size) =>
      server.graphql(FILTERED, { where: { price: { in: times(199_000, (i) => `${i % 9 + 1}e${size}`) } } }),
  ],
  [
    "maxResultBytes",
    32,
    [34, 100],
    /^LIMIT_EXCEEDED.*(bytes|room for)/,
    (server, size) => server.graphql(`{ listSlabs(limit: ${size}) { body } }`),
  ],
  [
    "the rows that are written one by one",
    10_000,
    [10_001, 99_000],
    /at most 10000 rows/,
    (server, size) =>
      server.graphql("mutation ($inputs: [CreateNoteInput!]!) { createNotes(inputs: $inputs) { id } }", {
        inputs: times(size, () => ({ title: "a" })),
      }),
  ],
  [
    "the rows that are connected, with their parent",
    10_000,
    [10_001, 99_000],
    /at most 10000 rows/,
    (server, size) =>
      server.graphql(
        "mutation ($keys: [NoteKeyInput!]) { updateNote(id: 1, input: { replies: { connect: $keys } }) { id } }",
        { keys: times(size - 1, (i) => ({ id: 2 + i % 100 })) },
      ),
  ],
];

/** `F0` to `F<count>`, each but the last with a `body` around the spread of the next. */
function fragments(count: number, type: string, body: (next: string) => string) {
  const chain = times(count, (i) => `fragment F${i} on ${type} { ${body(`...F${i + 1}`)} }`);
  return `${chain} fragment F${count} on ${type} { __typename }`;
}

/** A tree of `size` fields in which none repeats. */
function spread(size: number) {
  const below = (count: number): string => {
    const half = count - 2 >> 1;
    if (count < 5) return ["id", "title", "price", "extra"].slice(0, count).join(" ");
    return `parent { ${below(half)} } replies { ${below(count - 2 - half)} }`;
  };
  return `listNotes { ${below(size - 1)} }`;
}

const REST: Limit[] = [
  [
    "maxBodyBytes",
    4 * MIB,
    [4 * MIB + 1, 8 * MIB],
    /^TOO_LARGE/,
    (server, size) => server.request("/api/notes", '{"title":"a"}'.padEnd(size)),
  ],
  [
    "maxNesting",
    64,
    [65, 1_000_000],
    /maxNesting/,
    (server, size) => server.request("/api/notes", `{"title":"a","extra":${nested(size, "[", "", "]")}}`),
  ],
  [
    "maxValues",
    200_000,
    [200_001, 1_300_000],
    /maxValues/,
    (server, size) => server.request("/api/notes", JSON.stringify({ title: "a", extra: times(size - 2, () => 0) })),
  ],
  [
    "maxDepth",
    14,
    [15, 8000],
    /maxDepth/,
    (server, size) => server.request(`/api/notes?id=1&include=${times(size, () => "parent").join(".")}`),
  ],
  [
    "the steps of a sort key",
    15,
    [16, 8000],
    /^LIMIT_EXCEEDED/,
    (server, size) => server.request(`/api/notes?id=1&orderBy=${"parent.".repeat(size)}id`),
  ],
  [
    "maxLimit",
    10_000,
    [10_001, 10 ** 14],
    /at most 10000/,
    (server, size) => server.request(`/api/grains?limit=${size}`),
  ],
  [
    "maxLimit of perPage",
    10_000,
    [10_001, 10 ** 14],
    /at most 10000/,
    (server, size) => server.request(`/api/grains?perPage=${size}`),
  ],
  [
    "the rows to create",
    10_000,
    [10_001, 190_000],
    /at most 10000/,
    (server, size) => server.request("/api/grains", JSON.stringify(times(size, () => ({})))),
  ],
  [
    "maxResultBytes",
    32,
    [34, 100],
    /^LIMIT_EXCEEDED.*(bytes|room for)/,
    (server, size) => server.request(`/api/slabs?limit=${size}`),
  ],
];

tryLimits("GraphQL serves up to each limit, and survives far more", GRAPHQL);
tryLimits("REST serves up to each limit, and survives far more", REST);
