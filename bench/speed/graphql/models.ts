import { BaseModel, Column, ManyToOne, Model, type ModelOptions, OneToMany, PrimaryKey } from "@rex/orm";

export type BlogAccess = Partial<Record<"User" | "Post" | "Comment", ModelOptions["access"]>>;

/** The blog's models, each public unless it is given rules. */
export function declareBlog(access: BlogAccess = {}) {
  @Model({ tableName: "users", naming: "snake_case", access: access.User ?? "public" })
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

  @Model({ tableName: "posts", naming: "snake_case", access: access.Post ?? "public" })
  class Post extends BaseModel {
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

  @Model({ tableName: "comments", naming: "snake_case", access: access.Comment ?? "public" })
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

  return { User, Post, Comment };
}
