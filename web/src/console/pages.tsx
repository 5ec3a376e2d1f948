// Every page, and who may use it.

import {
  IconBook2,
  IconBuildingStore,
  IconClipboardText,
  IconHistory,
  IconToolsKitchen2,
  type Icon,
} from "@tabler/icons-react";
import { lazy, type ReactNode } from "react";
import type { Branch } from "../service/Tables";
import type { Schema } from "../shared/api";
import { Audit } from "./Audit";
import { Floor } from "./Floor";
import { Collectors } from "./forms/Collectors";
import { Datasets } from "./forms/Datasets";
import { Entries } from "./forms/Entries";
import { Forms } from "./forms/Forms";
import { Kitchen } from "./Kitchen";
import { Assignments } from "./setup/Assignments";
import { Customers, Settings } from "./setup/Business";
import { KINDS } from "./setup/kinds";
import { MenuImport } from "./setup/MenuImport";
import { Records } from "./setup/Records";
import { Staff } from "./setup/Staff";
import type { Title } from "./titles";

const Reports = lazy(() => import("./Reports"));

export interface Page {
  name: Title;
  needs: Schema["Permission"];
  /** It is about one branch, and is offered only where the permission holds. */
  isLocal?: boolean;
  render: (branch: Branch) => ReactNode;
}

const anywhere = (name: Title, needs: Page["needs"], content: ReactNode): Page => ({
  name,
  needs,
  render: () => content,
});
const local = (name: Title, needs: Page["needs"], render: Page["render"]): Page => ({
  name,
  needs,
  render,
  isLocal: true,
});
const records = (name: keyof typeof KINDS, needs: Page["needs"], isLocal = true): Page => ({
  name,
  needs,
  isLocal,
  render: (branch) => <Records name={name} kind={KINDS[name](branch)} branch={branch} />,
});

export const SECTIONS: [Title, Icon, Page[]][] = [
  [
    "service",
    IconToolsKitchen2,
    [
      local("floor", "serve_tables", (branch) => <Floor branch={branch} />),
      local("kitchen", "cook_rounds", (branch) => <Kitchen branch={branch} />),
      local("reports", "oversee_branch", (branch) => <Reports branch={branch} />),
    ],
  ],
  [
    "catalogue",
    IconBook2,
    [
      records("products", "mark_sold_out"),
      records("categories", "manage_menu"),
      records("subcategories", "manage_menu"),
      records("promotions", "manage_promotions"),
      records("allergens", "manage_allergens"),
      records("recipes", "read_recipes"),
      records("ingredients", "read_recipes"),
      records("ingredient-groups", "manage_menu"),
      records("terms", "manage_menu"),
      records("documents", "manage_menu"),
      local("import", "manage_menu", (branch) => <MenuImport branch={branch} />),
    ],
  ],
  [
    "management",
    IconBuildingStore,
    [
      records("branches", "manage_branches", false),
      records("sectors", "manage_tables"),
      records("tables", "manage_tables"),
      local("assignments", "manage_tables", (branch) => <Assignments branch={branch} />),
      anywhere("staff", "manage_staff", <Staff />),
      anywhere("customers", "see_customers", <Customers />),
      anywhere("settings", "manage_api_keys", <Settings />),
    ],
  ],
  [
    "field",
    IconClipboardText,
    [
      anywhere("forms", "publish_forms", <Forms />),
      anywhere("entries", "review_entries", <Entries />),
      anywhere("datasets", "publish_forms", <Datasets />),
      anywhere("collectors", "publish_forms", <Collectors />),
      records("teams", "publish_forms", false),
      records("form-categories", "publish_forms", false),
    ],
  ],
  ["history", IconHistory, [anywhere("audit", "read_history", <Audit />)]],
];
