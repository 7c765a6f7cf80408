/** Reads a client's live query, with its includes. */
import { LimitExceededError, QueryError } from "../../errors/errors.ts";
import { checkOptions, isPlainObject, kindOf } from "../../errors/hints.ts";
import type { ModelMeta } from "../../model/metadata.ts";
import type { LiveWireQuery } from "../../protocol/sync.ts";
import { clientsCanFollow } from "../../query/access/access.ts";
import type { Include, LiveRequest } from "./contract.ts";

/** Each costs a statement whenever the query runs. */
export const MAX_INCLUDES = 32;

const KEYS = ["where", "search", "nearest", "orderBy", "limit", "offset", "include"];

export function liveRequestOf(
  model: ModelMeta,
  given: LiveWireQuery | undefined,
  isServed: (model: ModelMeta) => boolean,
): LiveRequest {
  let count = 0;
  const read = (of: ModelMeta, wanted: LiveWireQuery): LiveRequest => {
    checkOptions(`a live query of ${of.name}`, wanted, KEYS, QueryError);
    const { include, ...query } = wanted;
    if (!isPlainObject(include ?? {})) {
      throw new QueryError(`include takes relations by name, such as { author: true }, not ${kindOf(include)}.`);
    }
    const known = [...of.relations.values()].filter((relation) =>
      clientsCanFollow(relation) && isServed(relation.target)
    );
    const includes = Object.entries(include ?? {}).filter(([, item]) => item !== false).map(([key, item]): Include => {
      if (++count > MAX_INCLUDES) {
        throw new LimitExceededError(`A live query may have at most ${MAX_INCLUDES} includes.`);
      }
      const relation = known.find(({ property }) => property === key) ??
        of.unknown(key, `Cannot include ${of.name}'s`, "relation", known.map(({ property }) => property));
      return { key, relation, ...read(relation.target, item === true ? {} : item as LiveWireQuery) };
    });
    return { query, includes };
  };
  return read(model, given ?? {});
}
