/** The models that most tests use. */
import {
  BaseModel,
  Column,
  ManyToMany,
  ManyToOne,
  Model,
  OneToMany,
  OneToOne,
  PrimaryKey,
  Validate,
} from "../../mod.ts";

@Model({ tableName: "users" })
export class User extends BaseModel {
  @PrimaryKey()
  id!: number;
  @Column({ type: "varchar", length: 80 })
  name!: string;
  @Column({ type: "varchar", nullable: true, hidden: true })
  password?: string | null;
  @OneToMany(() => Post, (post) => post.author)
  posts!: Post[];
}

@Model({ tableName: "posts" })
export class Post extends BaseModel {
  @PrimaryKey()
  id!: number;
  @Column({ type: "varchar", length: 120, unique: true })
  @Validate({ validator: (title: string) => title.trim() !== "", message: "A post needs a title" })
  title!: string;
  @Column({ type: "boolean", defaultValue: "false" })
  published!: boolean;
  @Column({ type: "integer", defaultValue: 0 })
  views!: number;
  @Column({ type: "timestamp", defaultValue: "CURRENT_TIMESTAMP" })
  createdAt!: Date;
  @Column({ type: "text", nullable: true })
  summary?: string | null;
  @Column({ type: "integer", name: "author_id" })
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
export class Comment extends BaseModel {
  @PrimaryKey()
  id!: number;
  @Column({ type: "text" })
  body!: string;
  @ManyToOne(() => Post, (post) => post.comments, { onDelete: "CASCADE" })
  post!: Post;
}

@Model({ tableName: "tags" })
export class Tag extends BaseModel {
  @PrimaryKey()
  id!: number;
  @Column({ type: "varchar", length: 40, unique: true })
  label!: string;
  @ManyToMany(() => Post, (post) => post.tags)
  posts!: Post[];
}

@Model({ tableName: "covers" })
export class Cover extends BaseModel {
  @PrimaryKey()
  id!: number;
  @Column({ type: "text" })
  url!: string;
  @OneToOne(() => Post, (post) => post.cover)
  post!: Post;
}

export const BLOG = [User, Post, Comment, Tag, Cover];

/** Ada has Tea (two comments, two tags, a cover) and Spring; Bo has Coffee; Cy has nothing. */
export async function seedBlog() {
  const [ada, bo, cy] = await User.createMany([{ name: "Ada", password: "secret" }, { name: "Bo" }, { name: "Cy" }]);
  const [drinks, daily] = await Tag.createMany([{ label: "drinks" }, { label: "daily" }]);
  const tea = await Post.create({
    title: "Tea",
    published: true,
    views: 30,
    summary: "Leaves",
    author: ada,
    tags: [drinks, daily],
    cover: { url: "tea.png" },
    comments: [{ body: "More tea" }, { body: "Less milk" }],
  });
  const spring = await Post.create({ title: "Spring", views: 10, author: ada });
  const coffee = await Post.create({ title: "Coffee", published: true, views: 20, author: bo, tags: [drinks] });
  return { ada, bo, cy, drinks, daily, tea, spring, coffee };
}
