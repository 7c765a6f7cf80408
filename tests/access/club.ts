/** A small club whose models have every kind of rule. */
import {
  type AuthUser,
  BaseModel,
  Column,
  Computed,
  DeletedAt,
  ManyToMany,
  ManyToOne,
  Model,
  OneToMany,
  or,
  PrimaryKey,
  rules,
  some,
  Validate,
  Version,
} from "../../mod.ts";
import type { TestDatabase } from "../support/databases.ts";

const isAdmin = (user: AuthUser | null) => user?.role === "admin";
const own = (user: AuthUser | null) => isAdmin(user) || user && { ownerId: user.id };

@Model({ tableName: "people", access: { read: (user) => !!user, update: (user) => user && { id: user.id } } })
export class Person extends BaseModel {
  @PrimaryKey()
  id!: number;
  @Column({ type: "varchar", length: 20 })
  name!: string;
  @Column({ type: "integer", defaultValue: 0, access: { read: isAdmin } })
  salary!: number;
  @Column({ type: "varchar", defaultValue: "member", access: { write: isAdmin } })
  rank!: string;
  @Column({ type: "varchar", nullable: true, access: { read: false, write: true } })
  pin?: string;
  @Column({ type: "text", hidden: true, defaultValue: "hash" })
  secret!: string;
  @Version()
  version!: number;
  @OneToMany(() => Note, (note) => note.owner)
  notes!: Note[];
  @ManyToMany(() => Circle, (circle) => circle.people)
  circles!: Circle[];

  @Computed({ type: "boolean" })
  get isRich() {
    return this.salary > 50;
  }

  @Computed({ type: "text" })
  get shout() {
    return this.name.toUpperCase();
  }
}

@Model({
  tableName: "circles",
  access: {
    read: true,
    create: (user) => user && { people: some({ id: user.id }) },
    update: (user) => user && { people: some({ id: user.id }) },
  },
})
export class Circle extends BaseModel {
  @PrimaryKey()
  id!: number;
  @Column({ type: "text" })
  name!: string;
  @ManyToMany(() => Person, (person) => person.circles)
  people!: Person[];
}

@Model({
  tableName: "notes",
  indexes: [{ fields: ["ownerId", "title"], unique: true }],
  access: {
    read: (user) => isAdmin(user) || (user ? or({ shared: true }, { ownerId: user.id }) : { shared: true }),
    create: own,
    update: own,
    delete: own,
  },
})
export class Note extends BaseModel {
  @PrimaryKey()
  id!: number;
  @Column({ type: "varchar", length: 20 })
  title!: string;
  @Column({ type: "boolean", defaultValue: false })
  shared!: boolean;
  @Column({ type: "integer", defaultValue: 0 })
  views!: number;
  @Column({ type: "integer", readOnly: true })
  stars = 0;
  @Column({ type: "integer" })
  ownerId!: number;
  @DeletedAt()
  deletedAt?: Date;
  @ManyToOne(() => Person, (person) => person.notes)
  owner!: Person;
  @OneToMany(() => Reply, (reply) => reply.note)
  replies!: Reply[];
  @ManyToMany(() => Sticker, (sticker) => sticker.notes)
  stickers!: Sticker[];
}

@Model({ tableName: "replies", access: { read: true, create: true, update: true } })
export class Reply extends BaseModel {
  @PrimaryKey()
  id!: number;
  @Column({ type: "text" })
  body!: string;
  @Column({ type: "integer", nullable: true })
  noteId?: number | null;
  @Column({ type: "integer", nullable: true, access: { read: isAdmin, write: true } })
  writerId?: number | null;
  @ManyToOne(() => Note, (note) => note.replies)
  note!: Note | null;
  @ManyToOne(() => Person)
  writer!: Person | null;
}

@Model({ tableName: "stickers", access: "public" })
export class Sticker extends BaseModel {
  @PrimaryKey()
  id!: number;
  @Column({ type: "varchar", length: 20, unique: true }) @Validate(rules.length({ min: 2 }))
  label!: string;
  @ManyToMany(() => Note, (note) => note.stickers)
  notes!: Note[];
}

export const CLUB = [Person, Circle, Note, Reply, Sticker];
export const [ADA, BO, ADMIN] = [{ id: 1 }, { id: 2 }, { id: 3, role: "admin" }];

/** Notes 1 and 2 are Ada's, and 3 and 4 Bo's. The even ones are shared. */
export async function seedClub(db: TestDatabase) {
  await db.sync(...CLUB);
  const [ada] = await Person.createMany([{ name: "Ada", salary: 90, pin: "1234" }, { name: "Bo" }, { name: "Cy" }]);
  await Circle.create({ name: "Inner", people: [ada] });
  await Note.createMany(
    [1, 2, 3, 4].map((n) => ({ title: `n${n}`, ownerId: n < 3 ? 1 : 2, shared: n % 2 === 0, views: n })),
  );
  await Reply.createMany([{ body: "on 1", noteId: 1, writerId: 2 }, { body: "on 3", noteId: 3 }]);
  await Sticker.create({ label: "star" });
}
