// Every page, and who may use it.

import {
  type Icon,
  IconBook2,
  IconBuildingStore,
  IconCash,
  IconClipboardText,
  IconHistory,
  IconToolsKitchen2,
} from "@tabler/icons-react";
import { lazy, type ReactNode } from "react";
import type { Branch } from "../service/branch";
import { CashDrawer } from "../service/drawer/CashDrawer";
import type { Schema } from "../shared/api";
import { Audit } from "./Audit";
import { Floor } from "./Floor";
import { Collectors } from "./forms/Collectors";
import { Datasets } from "./forms/Datasets";
import { Entries } from "./forms/Entries";
import { Forms } from "./forms/Forms";
import { Kitchen } from "./Kitchen";
import { Page } from "./layout";
import { Checks } from "./money/Checks";
import { Days } from "./money/Days";
import { Assignments } from "./setup/Assignments";
import { Customers } from "./setup/Customers";
import { KINDS } from "./setup/kinds";
import { MenuImport } from "./setup/MenuImport";
import { Records } from "./setup/Records";
import { Settings } from "./setup/Settings";
import { Staff } from "./setup/Staff";
import { type Title, title } from "./titles";

const Reports = lazy(() => import("./Reports"));

export interface PageRoute {
  name: Title;
  needs: Schema["Permission"];
  /** The page concerns the selected branch, and needs the permission in that branch. */
  isLocal?: boolean;
  render: (branch: Branch) => ReactNode;
}

interface NavigationSection {
  name: Title;
  icon: Icon;
  pages: PageRoute[];
}

type Permission = Schema["Permission"];

function tenantPage(name: Title, needs: Permission, content: ReactNode): PageRoute {
  return { name, needs, render: () => content };
}

function branchPage(name: Title, needs: Permission, render: PageRoute["render"]): PageRoute {
  return { name, needs, render, isLocal: true };
}

function recordsPage(name: keyof typeof KINDS, needs: Permission, isLocal = true): PageRoute {
  const render = (branch: Branch) => (
    <Records name={name} kind={KINDS[name](branch)} branch={branch} />
  );
  return { name, needs, isLocal, render };
}
export const SECTIONS: NavigationSection[] = [
  {
    name: "service",
    icon: IconToolsKitchen2,
    pages: [
      branchPage("floor", "serve_tables", (branch) => <Floor branch={branch} />),
      branchPage("kitchen", "cook_rounds", (branch) => <Kitchen branch={branch} />),
    ],
  },
  {
    name: "money",
    icon: IconCash,
    pages: [
      branchPage("checks", "oversee_branch", (branch) => <Checks branch={branch} />),
      branchPage("drawer", "count_cash", (branch) => (
        <Page title={title("drawer")}>
          <CashDrawer branch={branch} />
        </Page>
      )),
      branchPage("days", "oversee_branch", (branch) => <Days branch={branch} />),
      branchPage("reports", "oversee_branch", (branch) => <Reports branch={branch} />),
    ],
  },
  {
    name: "catalogue",
    icon: IconBook2,
    pages: [
      recordsPage("products", "mark_sold_out"),
      recordsPage("categories", "manage_menu"),
      recordsPage("subcategories", "manage_menu"),
      recordsPage("promotions", "manage_promotions"),
      recordsPage("allergens", "manage_allergens"),
      recordsPage("recipes", "read_recipes"),
      recordsPage("ingredients", "read_recipes"),
      recordsPage("ingredient-groups", "manage_menu"),
      recordsPage("terms", "manage_menu"),
      recordsPage("documents", "manage_menu"),
      branchPage("import", "manage_menu", (branch) => <MenuImport branch={branch} />),
    ],
  },
  {
    name: "management",
    icon: IconBuildingStore,
    pages: [
      recordsPage("branches", "manage_branches", false),
      recordsPage("sectors", "manage_tables"),
      recordsPage("tables", "manage_tables"),
      branchPage("assignments", "manage_tables", (branch) => <Assignments branch={branch} />),
      tenantPage("staff", "manage_staff", <Staff />),
      tenantPage("customers", "see_customers", <Customers />),
      tenantPage("settings", "manage_api_keys", <Settings />),
    ],
  },
  {
    name: "field",
    icon: IconClipboardText,
    pages: [
      tenantPage("forms", "publish_forms", <Forms />),
      tenantPage("entries", "review_entries", <Entries />),
      tenantPage("datasets", "publish_forms", <Datasets />),
      tenantPage("collectors", "publish_forms", <Collectors />),
      recordsPage("teams", "publish_forms", false),
      recordsPage("form-categories", "publish_forms", false),
    ],
  },
  { name: "history", icon: IconHistory, pages: [tenantPage("audit", "read_history", <Audit />)] },
];
