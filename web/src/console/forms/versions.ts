// Reading a published version, and downloading its files.

import { api, send } from "../../shared/api";
import { notify } from "../../shared/notify";
import { Problem } from "../../shared/problem";
import { saveFile } from "../../shared/saveFile";
import { t } from "./texts";

export const fetchVersion = (id: string, version_id: string) =>
  send(api.get("/forms/{id}/versions/{version_id}", { id, version_id }));

export async function downloadXForm(id: string, version_id: string, name: string): Promise<void> {
  const xform = await send(api.get("/forms/{id}/versions/{version_id}/xform", { id, version_id }));
  saveFile(xform, `${name}.xml`);
}

export async function downloadWorkbook(
  id: string,
  version_id: string,
  name: string,
): Promise<void> {
  let workbook: Blob;
  try {
    workbook = await send(
      api.get("/forms/{id}/versions/{version_id}/workbook", { id, version_id }),
    );
  } catch (error) {
    if (Problem.of(error).code === "not_found") {
      return notify(t("noWorkbook"), "yellow");
    }
    throw error;
  }
  // An .xlsx file is a ZIP archive, and those begin with these letters.
  const signature = await workbook.slice(0, 2).text();
  saveFile(workbook, `${name}.${signature === "PK" ? "xlsx" : "xls"}`);
}
