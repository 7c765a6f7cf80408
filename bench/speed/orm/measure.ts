import type { Job, Run } from "../core/suite.ts";
import { rate } from "../core/timing.ts";
import * as answers from "./answers.ts";
import { type Answer, BATCH, type Blog, LISTED, NESTED_USERS, newPost, postId, POSTS, viewsOf } from "./blog.ts";

interface Work {
  readonly operation: (n: number) => unknown;
  readonly inFlight?: number;
  readonly check: (blog: Blog, url: string) => Promise<void>;
}

function expect<T>(answer: Answer<T>, isRight: (value: T) => boolean): void | Promise<void> {
  const check = (value: T): void => {
    if (!isRight(value)) throw new Error(`A wrong answer: ${Deno.inspect(value, { iterableLimit: 2 })}`);
  };
  return answer instanceof Promise ? answer.then(check) : check(answer);
}

/** Each operation has a cheap check of its own, and each workload a full one. */
function workOf(blog: Blog, written: { inserted: number; updated: number }): Record<string, Work> {
  const byKey = (n: number) => expect(blog.byKey(postId(n)), (post) => post?.id === postId(n));
  const save = () => expect(blog.save(newPost(written.inserted++)), ({ id }) => id > POSTS);
  const update = () => {
    const n = written.updated++;
    return expect(blog.update(postId(n), viewsOf(n)), (count) => count === 1);
  };
  return {
    "by-key": { operation: byKey, check: answers.checkByKey },
    "in-flight": { operation: byKey, inFlight: 32, check: answers.checkByKey },
    "list": {
      operation: () => expect(blog.list(LISTED), (posts) => posts.length === LISTED && posts.at(-1)!.id === LISTED),
      check: answers.checkList,
    },
    "nested": {
      operation: () =>
        expect(blog.nested(NESTED_USERS), (users) => {
          const { posts } = users.at(-1)!;
          return users.length === NESTED_USERS && posts.length === 20 && posts[19].comments.length === 5;
        }),
      check: answers.checkNested,
    },
    "update": { operation: update, check: answers.checkUpdate },
    "save": { operation: save, check: answers.checkSave },
    "create-many": {
      operation: () =>
        expect(
          blog.createMany(Array.from({ length: BATCH }, () => newPost(written.inserted++))),
          (posts) => posts.length === BATCH && posts.at(-1)!.id > POSTS,
        ),
      check: answers.checkCreateMany,
    },
    "updaters": { operation: update, inFlight: 8, check: answers.checkUpdate },
    "inserters": { operation: save, inFlight: 8, check: answers.checkSave },
  };
}

/** `timed` is told how many rows the timings wrote, before the full checks write some more. */
export async function measure(
  blog: Blog,
  job: Job,
  timed?: (rows: number) => Promise<void>,
): Promise<Record<string, number>> {
  const written = { inserted: 0, updated: 0 };
  const work = workOf(blog, written);
  const figures: Record<string, number> = {};
  for (const name of job.workloads) figures[name] = await rate(job, work[name].operation, work[name].inFlight);
  // The checks would show in a profile.
  if (job.profile) return figures;
  await timed?.(written.inserted + written.updated);
  await answers.checkCommitted(job.url, written.inserted, written.updated);
  for (const name of job.workloads) await work[name].check(blog, job.url);
  return figures;
}

export function contender<Options>(open: (url: string, options: Options) => Answer<Blog>): Run<Options> {
  return async (job) => await measure(await open(job.url, job.options), job);
}
