export type { Migration } from "@rex/orm";
