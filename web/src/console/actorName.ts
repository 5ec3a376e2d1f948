import { t } from "./auditTexts";

/** Translates the note that the server adds to a name when someone else may have used the login. */
export function actorName({ actor_name }: { actor_name: string }): string {
  return actor_name
    .replace(/\(by login code\)$/, `(${t("byLoginCode")})`)
    .replace(/\(by reset password\)$/, `(${t("byResetPassword")})`);
}
