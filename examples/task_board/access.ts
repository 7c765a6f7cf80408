/** The filters that several models' rules share. */
import { type AuthUser, or } from "@rex/orm";

/** Everyone sees the public boards, and a member also their own. */
export function visibleBoards(user: AuthUser | null) {
  return user ? or({ isPublic: true }, { ownerId: user.id }) : { isPublic: true };
}

export function signedIn(user: AuthUser | null): boolean {
  return user !== null;
}
