/** The programs that the public API is specified by, as they are written there. */
import {
  BaseModel,
  Column,
  contains,
  gt,
  ManyToMany,
  ManyToOne,
  Model,
  OneToMany,
  OneToOne,
  or,
  PrimaryKey,
  some,
  syncSchema,
  Validate,
} from "../../mod.ts";
import assert from "node:assert/strict";
import { onEveryDatabase } from "../support/databases.ts";

@Model({ tableName: "users" })
class User extends BaseModel {
  @PrimaryKey()
  id!: number;
  @Column({ type: "varchar" })
  name!: string;
  @OneToMany(() => Post, (post) => post.author)
  posts!: Post[];
}

// deno-fmt-ignore
@Model({ tableName: "posts" }) // `Entity` is the same decorator
class Post extends BaseModel {
  @PrimaryKey() id!: number; // a generated integer, unless it has a `type` or a @Column beside it; several make a composite key
  @Column({ type: "varchar", length: 120, unique: true })
  @Validate({ validator: (title: string) => title.trim() !== "", message: "A post needs a title" })
  title!: string; // @ValidateMultiple([...]) takes a list of the same
  @Column({ type: "boolean", defaultValue: "false" }) published!: boolean;
  @Column({ type: "timestamp", defaultValue: "CURRENT_TIMESTAMP" }) createdAt!: Date;
  @Column({ type: "text", nullable: true }) summary?: string | null;
  @Column({ type: "integer", name: "author_id" }) authorId!: number;
  @ManyToOne(() => User, (user) => user.posts) author!: User;
  @OneToMany(() => Comment, (comment) => comment.post) comments!: Comment[];
  @ManyToMany(() => Tag, (tag) => tag.posts) tags!: Tag[];
  @OneToOne(() => Cover, (cover) => cover.post) cover!: Cover;
}

@Model({ tableName: "comments" })
class Comment extends BaseModel {
  @PrimaryKey()
  id!: number;
  @Column({ type: "text" })
  body!: string;
  @ManyToOne(() => Post, (post) => post.comments)
  post!: Post;
}

@Model({ tableName: "tags" })
class Tag extends BaseModel {
  @PrimaryKey()
  id!: number;
  @ManyToMany(() => Post, (post) => post.tags)
  posts!: Post[];
}

@Model({ tableName: "covers" })
class Cover extends BaseModel {
  @PrimaryKey()
  id!: number;
  @OneToOne(() => Post, (post) => post.cover)
  post!: Post;
}

// deno-fmt-ignore
onEveryDatabase("the examples of the public API compile and run", async ({ adapter }) => {
  await syncSchema(adapter, [User, Post, Comment, Tag, Cover]);
  const user = await User.create({ name: "Ada" });

  const post = new Post();
  post.title = "Spring"; post.author = user;
  await post.save(adapter);
  await Post.findById(7, adapter);
  await post.author;
  await post.delete(adapter); post.toJSON();

  const values = { title: "Tea", published: true, authorId: user.id };
  const list = Array.from({ length: 42 }, (_, i) => ({ ...values, title: `${i}`, comments: [{ body: "tea" }] }));
  await Post.create(values); await Post.createMany(list); await Post.upsert(values, { on: ["title"] });
  await Post.using(adapter).findById(7);

  const [since, after] = [new Date(0), undefined as string | undefined];
  const query = Post.where({ published: true, createdAt: gt(since), comments: some({ body: contains("tea") }) }) // or Post.query()
    .where(or({ summary: null }, { author: { name: "Ada" } }))    // a further `where` narrows
    .include({ author: true, comments: (q) => q.orderBy("id", "DESC").limit(3) })
    .orderBy("createdAt", "DESC").limit(20).offset(40);
  const found = await query.all();
  const { rows, hasNextPage, endCursor } = await Post.query().orderBy("title").page({ first: 20, after });

  assert.deepEqual(found.map(({ author, comments }) => [author.name, comments.length]), [["Ada", 1], ["Ada", 1]]);
  assert.deepEqual([rows.length, hasNextPage, typeof endCursor], [20, true, "string"]);
});
