import type { Migration } from "@rex/orm";

const migration: Migration = {
  id: "20261221090100_add_labels",

  async up({ schema }) {
    await schema.createTable("labels", {
      columns: {
        id: { type: "integer", generated: true },
        name: { type: "varchar", length: 40 },
      },
      indexes: [{ columns: ["name"], unique: true }],
    });
    await schema.createTable("labels_tasks", {
      columns: { label_id: { type: "integer" }, task_id: { type: "integer" } },
      primaryKey: ["label_id", "task_id"],
      foreignKeys: [
        { columns: ["label_id"], references: "labels", onDelete: "CASCADE" },
        { columns: ["task_id"], references: "tasks", onDelete: "CASCADE" },
      ],
      indexes: [{ columns: ["task_id"] }],
    });
  },

  async down({ schema }) {
    for (const table of ["labels_tasks", "labels"]) await schema.dropTable(table);
  },
};

export default migration;
