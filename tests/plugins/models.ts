import {
  BaseModel,
  Column,
  DeletedAt,
  ManyToMany,
  ManyToOne,
  Model,
  OneToMany,
  PrimaryKey,
  UpdatedAt,
} from "../../mod.ts";

@Model({ tableName: "shelves", access: "public" })
export class Shelf extends BaseModel {
  @PrimaryKey()
  id!: number;
  @Column({ type: "varchar", length: 40 })
  name!: string;
  @OneToMany(() => Book, (book) => book.shelf)
  books!: Book[];
  @ManyToMany(() => Book)
  picks!: Book[];
}

const own = (user: { id?: unknown } | null) => user && { ownerId: user.id };

@Model({ tableName: "books", access: { read: own, create: own, update: own, delete: own } })
export class Book extends BaseModel {
  @PrimaryKey()
  id!: number;
  @Column({ type: "varchar", length: 40, unique: true })
  title!: string;
  @Column({ type: "integer", defaultValue: 1 })
  ownerId!: number;
  @Column({ type: "bigint", defaultValue: 0n })
  loans!: bigint;
  @Column({ type: "varchar", length: 40, hidden: true, defaultValue: "north" })
  branch!: string;
  @UpdatedAt()
  updatedAt!: Date;
  @DeletedAt()
  deletedAt!: Date | null;
  @ManyToOne(() => Shelf, (shelf) => shelf.books)
  shelf!: Shelf | null;
}
