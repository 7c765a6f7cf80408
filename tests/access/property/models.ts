/** Every kind of relation and of rule. `rules.ts` says the same again in plain code, and the two must be kept alike. */
import {
  type AuthUser,
  BaseModel,
  Column,
  DeletedAt,
  gte,
  isNull,
  ManyToMany,
  ManyToOne,
  Model,
  ne,
  none,
  not,
  OneToMany,
  OneToOne,
  or,
  PrimaryKey,
  some,
} from "../../../mod.ts";

type User = AuthUser | null;

const isAdmin = (user: User) => user?.role === "admin";
const isStaff = (user: User) => isAdmin(user) || user?.role === "auditor";
const isSignedIn = (user: User) => user !== null;
/** Admins may do anything, and anonymous users nothing. */
const members = (filter: (user: AuthUser) => unknown) => (user: User) => isAdmin(user) || user && filter(user);

const ledTeam = ({ id }: AuthUser) => ({ memberships: some({ personId: id, role: "lead" }) });
const ledTeams = members(ledTeam);
const ofLedTeams = members((user) => ({ team: ledTeam(user) }));
const oneself = members(({ id }) => ({ id }));
const ownProfile = members(({ id }) => ({ personId: id }));
const ownDocs = members(({ id }) => ({ authorId: id }));

abstract class Named extends BaseModel {
  @PrimaryKey()
  id!: number;
  @Column({ type: "varchar", length: 20 })
  name!: string;
  @Column({ type: "integer", nullable: true })
  score!: number | null;
  @Column({ type: "integer", nullable: true, hidden: true })
  secret!: number | null;
}

@Model({
  tableName: "teams",
  access: {
    read: (user) => isAdmin(user) || (user ? or({ open: true }, { members: some({ id: user.id }) }) : { open: true }),
    update: ledTeams,
  },
})
export class Team extends Named {
  @Column({ type: "boolean", defaultValue: false })
  open!: boolean;
  @Column({ type: "integer", nullable: true, access: { read: isAdmin } })
  budget!: number | null;
  @OneToMany(() => Membership, (membership) => membership.team)
  memberships!: Membership[];
  @ManyToMany(() => Person, (person) => person.teams, { through: () => Membership })
  members!: Person[];
  @OneToMany(() => Project, (project) => project.team)
  projects!: Project[];
  @OneToMany(() => Doc, { through: "projects.docs" })
  docs!: Doc[];
}

@Model({
  tableName: "people",
  access: { read: members(({ id }) => or({ id }, { secret: ne(0) }, { mentor: { id } })), update: oneself },
})
export class Person extends Named {
  @Column({ type: "integer", nullable: true, access: { read: isStaff, write: isAdmin } })
  salary!: number | null;
  @Column({ type: "integer", nullable: true })
  mentorId!: number | null;
  @ManyToOne(() => Person, (person) => person.mentees)
  mentor!: Person | null;
  @OneToMany(() => Person, (person) => person.mentor)
  mentees!: Person[];
  @OneToOne(() => Profile, (profile) => profile.person)
  profile!: Profile | null;
  @ManyToMany(() => Team, (team) => team.members)
  teams!: Team[];
  @OneToMany(() => Doc, (doc) => doc.author)
  docs!: Doc[];
  @OneToMany(() => Doc, (doc) => doc.reviewer)
  reviews!: Doc[];
}

@Model({
  tableName: "profiles",
  access: {
    read: (user) => isAdmin(user) || not({ score: 1 }),
    create: ownProfile,
    update: ownProfile,
    delete: ownProfile,
  },
})
export class Profile extends Named {
  @Column({ type: "integer", nullable: true })
  personId!: number | null;
  @OneToOne(() => Person, (person) => person.profile)
  person!: Person | null;
}

@Model({
  tableName: "memberships",
  access: {
    read: members(({ id }) => or({ personId: id }, { role: "lead" })),
    create: ofLedTeams,
    update: isAdmin,
    delete: members(({ id }) => ({ personId: id })),
  },
})
export class Membership extends BaseModel {
  @PrimaryKey({ type: "integer" })
  teamId!: number;
  @PrimaryKey({ type: "integer" })
  personId!: number;
  @Column({ type: "enum", values: ["guest", "lead"], defaultValue: "guest" })
  role!: "guest" | "lead";
  @DeletedAt()
  deletedAt!: Date | null;
  @ManyToOne(() => Team, (team) => team.memberships)
  team!: Team;
  @ManyToOne(() => Person)
  person!: Person;
}

@Model({
  tableName: "projects",
  access: {
    read: (user) => isAdmin(user) || { team: or({ secret: gte(user ? 1 : 2) }, { memberships: none() }) },
    create: ofLedTeams,
    update: ofLedTeams,
    delete: ofLedTeams,
  },
})
export class Project extends Named {
  @Column({ type: "integer" })
  teamId!: number;
  @DeletedAt()
  deletedAt!: Date | null;
  @ManyToOne(() => Team, (team) => team.projects)
  team!: Team;
  @OneToMany(() => Doc, (doc) => doc.project)
  docs!: Doc[];
}

@Model({
  tableName: "docs",
  search: { fields: { name: 2, note: 1 } },
  access: {
    read: (user) =>
      isAdmin(user) || or(
        { open: true, tags: none({ secret: 0 }) },
        ...user ? [{ authorId: user.id }, { project: { team: { members: some({ id: user.id }) } } }] : [],
      ),
    create: ownDocs,
    update: members(({ id }) => or({ authorId: id }, { reviewerId: id })),
    delete: ownDocs,
  },
})
export class Doc extends Named {
  @Column({ type: "boolean", defaultValue: false })
  open!: boolean;
  @Column({ type: "varchar", nullable: true, access: { read: isSignedIn, write: isStaff } })
  note!: string | null;
  @Column({ type: "integer", nullable: true })
  projectId!: number | null;
  @Column({ type: "integer", nullable: true })
  authorId!: number | null;
  @Column({ type: "integer", nullable: true, access: { read: isStaff } })
  reviewerId!: number | null;
  @DeletedAt()
  deletedAt!: Date | null;
  @ManyToOne(() => Project, (project) => project.docs)
  project!: Project | null;
  @ManyToOne(() => Person, (person) => person.docs)
  author!: Person | null;
  @ManyToOne(() => Person, (person) => person.reviews)
  reviewer!: Person | null;
  @ManyToMany(() => Tag, (tag) => tag.docs, { through: { table: "doc_tags", from: "docId", to: "tagId" } })
  tags!: Tag[];
}

@Model({
  tableName: "tags",
  access: {
    read: (user) => isStaff(user) || { secret: or(isNull(), gte(2)) },
    create: isSignedIn,
    update: members(() => ({ score: gte(2) })),
    delete: isStaff,
  },
})
export class Tag extends Named {
  @ManyToMany(() => Doc, (doc) => doc.tags)
  docs!: Doc[];
}

export const MODELS = [Team, Person, Profile, Membership, Project, Doc, Tag];
