import assert from "node:assert/strict";
import { BaseModel, Column, DatabaseFactory, ManyToOne, Model, OneToMany, ORM, PrimaryKey } from "@rex/orm";
import { MySQLPlugin } from "@rex/orm/mysql";
import type { Blog } from "../blog.ts";
import { contender } from "../measure.ts";

@Model({ tableName: "users", naming: "snake_case" })
class User extends BaseModel {
  @PrimaryKey()
  id!: number;
  @Column({ type: "varchar", length: 255 })
  name!: string;
  @Column({ type: "varchar", length: 255, unique: true })
  email!: string;
  @Column({ type: "timestamp" })
  createdAt!: Date;
  @OneToMany(() => Post, (post) => post.author)
  posts!: Post[];
}

@Model({ tableName: "posts", naming: "snake_case" })
export class Post extends BaseModel {
  @PrimaryKey()
  id!: number;
  @Column({ type: "integer" })
  authorId!: number;
  @Column({ type: "varchar", length: 255 })
  title!: string;
  @Column({ type: "text" })
  body!: string;
  @Column({ type: "boolean" })
  published!: boolean;
  @Column({ type: "integer" })
  views!: number;
  @Column({ type: "timestamp" })
  createdAt!: Date;
  @ManyToOne(() => User, (user) => user.posts)
  author!: User;
  @OneToMany(() => Comment, (comment) => comment.post)
  comments!: Comment[];
}

@Model({ tableName: "comments", naming: "snake_case" })
class Comment extends BaseModel {
  @PrimaryKey()
  id!: number;
  @Column({ type: "integer" })
  postId!: number;
  @Column({ type: "text" })
  body!: string;
  @Column({ type: "timestamp" })
  createdAt!: Date;
  @ManyToOne(() => Post, (post) => post.comments)
  post!: Post;
}

export async function open(url: string): Promise<Blog> {
  if (url.startsWith("mysql:")) await ORM.initialize([new MySQLPlugin()]);
  await DatabaseFactory.createAdapter(url).connect();
  const blog: Blog = {
    byKey: (id) => Post.findById(id),
    list: (limit) => Post.query().orderBy("id").limit(limit).all(),
    nested: (limit) =>
      User.query().orderBy("id").limit(limit).include({ posts: (posts) => posts.include({ comments: true }) }).all(),
    createMany: (posts) => Post.createMany(posts),
    async save(values) {
      const post = new Post();
      post.authorId = values.authorId;
      post.title = values.title;
      post.body = values.body;
      post.published = values.published;
      post.views = values.views;
      post.createdAt = values.createdAt;
      await post.save();
      return post;
    },
    update: (id, views) => Post.where({ id }).update({ views }),
  };
  assert.ok(await blog.byKey(1) instanceof Post);
  assert.ok((await blog.nested(1))[0].posts[0].comments[0] instanceof Comment);
  return blog;
}

export default contender(open);
