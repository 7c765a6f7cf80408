import process from "node:process";

/** Whether one client may hold this many bytes: an eighth of the heap at most, and only while half of it is free. */
export function heapCanSpare(bytes: number): boolean {
  // Loaded here, since few programs ever ask, and a cold start would pay for it.
  const { heap_size_limit: limit, used_heap_size: used } = process.getBuiltinModule("node:v8").getHeapStatistics();
  return bytes <= limit / 8 && used <= limit / 2;
}
