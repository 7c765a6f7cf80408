import type { Migration } from "@rex/orm";

const migration: Migration = {
  id: "20261221161534_add_owners_and_passwords",
  generated: true,

  async up({ schema }) {
    await schema.addColumn("members", "password_hash", {
      type: "varchar",
      nullable: true,
    });
    await schema.addColumn("boards", "is_public", {
      type: "boolean",
      defaultValue: true,
    });
    await schema.addColumn("boards", "owner_id", {
      type: "integer",
      nullable: true,
    });
    await schema.createIndex("boards", { columns: ["owner_id"] });
    await schema.addForeignKey("boards", {
      columns: ["owner_id"],
      references: "members",
      onDelete: "SET NULL",
    });
  },

  async down({ schema }) {
    await schema.dropForeignKey("boards", ["owner_id"]);
    await schema.dropIndex("boards", "boards_owner_id_idx");
    await schema.dropColumn("boards", "owner_id");
    await schema.dropColumn("boards", "is_public");
    await schema.dropColumn("members", "password_hash");
  },
};

export default migration;
