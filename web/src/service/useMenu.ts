import { api } from "../shared/api";
import { language } from "../shared/i18n";
import { useCachedGet } from "../shared/queries";
import type { Branch } from "./branch";

export function useMenu(branch: Branch) {
  return useCachedGet(
    api.get("/api/public/menu/{branch_slug}", { branch_slug: branch.slug, lang: language.get() }),
  );
}
