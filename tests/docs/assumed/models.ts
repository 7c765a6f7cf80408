/** The models that the manual's code takes for granted. */
import { BaseModel, Column, ManyToMany, ManyToOne, Model, OneToMany, OneToOne, PrimaryKey, Version } from "@rex/orm";

class Row extends BaseModel {
  @PrimaryKey()
  id!: number;
}

@Model({ tableName: "users" })
export class User extends Row {
  @Column({ type: "varchar", unique: true, defaultValue: "" })
  name!: string;
  @Column({ type: "varchar", nullable: true })
  email?: string;
  @Column({ type: "varchar", nullable: true })
  city?: string;
  @Column({ type: "boolean", defaultValue: false })
  admin!: boolean;
  @OneToMany(() => Post, (post) => post.author)
  posts!: Post[];
}

@Model({ tableName: "posts" })
export class Post extends Row {
  @Column({ type: "varchar", unique: true })
  title!: string;
  @Column({ type: "text", defaultValue: "" })
  body!: string;
  @Column({ type: "text", nullable: true })
  summary?: string | null;
  @Column({ type: "boolean", defaultValue: false })
  published!: boolean;
  @Column({ type: "boolean", defaultValue: false })
  archived!: boolean;
  @Column({ type: "integer", defaultValue: 0 })
  views!: number;
  @Column({ type: "integer", defaultValue: 0 })
  likes!: number;
  @Column({ type: "timestamp", defaultValue: "CURRENT_TIMESTAMP" })
  createdAt!: Date;
  @Column({ type: "timestamp", nullable: true })
  publishedAt?: Date;
  @Version()
  version!: number;
  @Column({ type: "integer", name: "author_id", defaultValue: 1 })
  authorId!: number;
  @ManyToOne(() => User, (user) => user.posts)
  author!: User;
  @OneToMany(() => Comment, (comment) => comment.post)
  comments!: Comment[];
  @ManyToMany(() => Tag, (tag) => tag.posts)
  tags!: Tag[];
  @OneToOne(() => Cover, (cover) => cover.post)
  cover!: Cover;
}

@Model({ tableName: "comments" })
export class Comment extends Row {
  @Column({ type: "text" })
  body!: string;
  @Column({ type: "boolean", defaultValue: false })
  approved!: boolean;
  @Column({ type: "integer", nullable: true })
  authorId?: number;
  @ManyToOne(() => Post, (post) => post.comments)
  post!: Post;
}

@Model({ tableName: "tags" })
export class Tag extends Row {
  @Column({ type: "varchar", unique: true })
  label!: string;
  @ManyToMany(() => Post, (post) => post.tags)
  posts!: Post[];
}

@Model()
export class Cover extends Row {
  @OneToOne(() => Post, (post) => post.cover)
  post!: Post;
}

@Model()
export class Student extends Row {}

@Model()
export class Course extends Row {
  @ManyToMany(() => Student, { through: () => Enrolment })
  students!: Student[];
}

@Model()
export class Enrolment extends Row {
  @Column({ type: "integer" })
  grade!: number;
  @ManyToOne(() => Course)
  course!: Course;
  @ManyToOne(() => Student)
  student!: Student;
}

@Model()
export class Stock extends Row {
  @Column({ type: "varchar", unique: true })
  code!: string;
  @Column({ type: "integer" })
  units!: number;
}

@Model()
export class Order extends Row {
  @Column({ type: "varchar" })
  item!: string;
}

@Model()
export class Account extends Row {
  @Column({ type: "integer" })
  balance!: number;
}

@Model()
export class Job extends Row {
  @Column({ type: "boolean", defaultValue: false })
  done!: boolean;
}

@Model()
export class Task extends Row {
  @Column({ type: "varchar" })
  title!: string;
}

@Model()
export class Audit extends Row {
  @Column({ type: "text" })
  was!: string;
}
