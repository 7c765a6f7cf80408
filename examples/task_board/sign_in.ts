/** A `signIn` mutation that gives a token, and the `authenticate` that accepts it. */
import { jwt, type Resolvers } from "@rex/orm";
import { GraphQLError } from "@rex/orm/graphql";
import { Member } from "./models/member.ts";
import { passwordMatches } from "./passwords.ts";

/** Without `DEMO_JWT_SECRET`, tokens last until the server stops. */
const secret = Deno.env.get("DEMO_JWT_SECRET") ?? crypto.randomUUID();

export const authenticate = jwt({ secret });

/** The token's claims are the `user` that the rules get. */
export async function tokenFor({ id }: Member): Promise<string> {
  const { SignJWT } = await import("npm:jose@^6.3.1");
  return await new SignJWT({ id }).setProtectedHeader({ alg: "HS256" }).setExpirationTime("12h")
    .sign(new TextEncoder().encode(secret));
}

export const typeDefs = `
  extend type Mutation {
    "Gives a token to send as \`Authorization: Bearer <token>\`."
    signIn(email: String!, password: String!): String!
  }`;

export const resolvers: Resolvers = {
  Mutation: {
    async signIn(_, { email, password }) {
      // A resolver is server code, so it can read the hidden column.
      const member = await Member.where({ email }).first();
      if (await passwordMatches(password, member?.passwordHash)) return tokenFor(member!);
      throw new GraphQLError("Wrong email or password.", { extensions: { code: "UNAUTHENTICATED" } });
    },
  },
};
