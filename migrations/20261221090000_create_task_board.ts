import type { Migration } from "@rex/orm";

const migration: Migration = {
  id: "20261221090000_create_task_board",

  async up({ schema }) {
    await schema.createTable("members", {
      columns: {
        id: { type: "integer", generated: true },
        name: { type: "varchar", length: 80 },
        email: { type: "varchar" },
      },
      indexes: [{ columns: ["email"], unique: true }],
    });
    await schema.createTable("boards", {
      columns: {
        id: { type: "integer", generated: true },
        name: { type: "varchar", length: 80 },
      },
    });
    await schema.createTable("tasks", {
      columns: {
        id: { type: "integer", generated: true },
        title: { type: "varchar", length: 120 },
        status: { type: "enum", values: ["todo", "doing", "done"], defaultValue: "todo" },
        due_on: { type: "date", nullable: true },
        created_at: { type: "timestamp", defaultValue: "CURRENT_TIMESTAMP" },
        board_id: { type: "integer" },
        assignee_id: { type: "integer", nullable: true },
      },
      foreignKeys: [
        { columns: ["board_id"], references: "boards", onDelete: "CASCADE" },
        { columns: ["assignee_id"], references: "members", onDelete: "SET NULL" },
      ],
      indexes: [{ columns: ["board_id"] }, { columns: ["assignee_id"] }],
    });
  },

  async down({ schema }) {
    for (const table of ["tasks", "boards", "members"]) await schema.dropTable(table);
  },
};

export default migration;
