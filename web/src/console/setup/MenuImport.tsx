import { Button, Group, NativeSelect, Text, TextInput } from "@mantine/core";
import { useDebouncedValue } from "@mantine/hooks";
import { skipToken, useQuery } from "@tanstack/react-query";
import { useState } from "react";
import { useLocation } from "wouter";
import type { Branch } from "../../service/branch";
import { api, type Schema, send } from "../../shared/api";
import { ActionButton } from "../../shared/buttons";
import { useRun } from "../../shared/commands";
import { formatMoney } from "../../shared/format";
import { commonText, texts } from "../../shared/i18n";
import { newId } from "../../shared/ids";
import { notify } from "../../shared/notify";
import { Empty, Loaded, Notice } from "../../shared/status";
import { ChooseFile, SPREADSHEETS } from "../inputs";
import { Page, Panel } from "../layout";
import { List } from "../List";
import { title } from "../titles";
import { t as setupText } from "./texts";

const t = texts({
  choose: ["Elegir archivo", "Choose a file", "Escolher arquivo"],
  how: [
    "Un archivo CSV o de Excel con el nombre y el precio de cada producto. Verás el resultado antes de aplicarlo.",
    "A CSV or Excel file with each product's name and price. You will see the result before it is applied.",
    "Um arquivo CSV ou Excel com o nome e o preço de cada produto. Você verá o resultado antes de aplicar.",
  ],
  decimal: ["Decimales", "Decimals", "Decimais"],
  guess: ["Detectar", "Detect", "Detectar"],
  priceColumn: ["Columna del precio", "Price column", "Coluna do preço"],
  counts: [
    "Nuevos: {{created}}. Cambian: {{updated}}. Iguales: {{unchanged}}.",
    "New: {{created}}. Changed: {{updated}}. The same: {{unchanged}}.",
    "Novos: {{created}}. Alterados: {{updated}}. Iguais: {{unchanged}}.",
  ],
  apply: ["Importar", "Import", "Importar"],
  unread: [
    "Columnas que no se leen: {{names}}",
    "Columns that are not read: {{names}}",
    "Colunas não lidas: {{names}}",
  ],
  skipped: ["Filas omitidas", "Skipped rows", "Linhas ignoradas"],
  warnings: ["Avisos", "Warnings", "Avisos"],
  row: ["Fila", "Row", "Linha"],
});

function ImportDetails({ menu }: { menu: Schema["MenuFile"] }) {
  return (
    <>
      {menu.unread_columns.length > 0 && (
        <Notice>{t("unread", { names: menu.unread_columns.join(", ") })}</Notice>
      )}
      {(["skipped", "warnings"] as const).map(
        (key) =>
          menu[key].length > 0 && (
            <Panel key={key} title={t(key)}>
              <List
                rows={menu[key]}
                columns={[
                  [t("row"), (remark) => remark.row],
                  [commonText("reason"), (remark) => remark.reason],
                ]}
              />
            </Panel>
          ),
      )}
      <Panel title={title("products")}>
        <List
          rows={menu.products}
          searchIn={(product) => [product.name, product.category]}
          columns={[
            [t("row"), (product) => product.row],
            [commonText("name"), (product) => product.name],
            [
              setupText("category"),
              (product) => [product.category, product.subcategory].filter(Boolean).join(" · "),
            ],
            [setupText("price"), (product) => formatMoney(product.price_cents), "right"],
          ]}
        />
      </Panel>
    </>
  );
}

export function MenuImport({ branch }: { branch: Branch }) {
  const run = useRun();
  const [, navigate] = useLocation();
  const [chosen, setChosen] = useState<{ file: File; id: string }>();
  const [decimal, setDecimal] = useState("");
  const [column, setColumn] = useState("");
  const [price_column] = useDebouncedValue(column, 500);
  const call = (file: File, dry_run: boolean) =>
    api.post(
      "/api/admin/menu/import",
      { branch_id: branch.id, dry_run, price_column, decimal: decimal as Schema["Decimal"] },
      file,
    );
  const preview = useQuery({
    queryKey: [chosen?.id, decimal, price_column],
    queryFn: chosen ? () => send(call(chosen.file, true)) : skipToken,
    staleTime: "static",
  });
  const counts = ({ created, updated, unchanged }: Schema["Imported"]) =>
    t("counts", { created, updated, unchanged });
  const apply = async () => {
    const imported = await run(call(chosen!.file, false));
    notify(counts(imported!));
    navigate("~/console/products");
  };
  return (
    <Page
      title={title("import")}
      tools={
        <ChooseFile
          label={t("choose")}
          accept={SPREADSHEETS}
          variant={chosen && "default"}
          onChoose={(file) => setChosen({ file, id: newId() })}
        />
      }
    >
      {!chosen ? (
        <Empty>{t("how")}</Empty>
      ) : (
        <>
          <Group align="flex-end">
            <Text fw={600} flex={1}>
              {chosen.file.name}
            </Text>
            <NativeSelect
              label={t("decimal")}
              value={decimal}
              onChange={(event) => setDecimal(event.target.value)}
              data={[
                { value: "", label: t("guess") },
                { value: "point", label: "1,500.25" },
                { value: "comma", label: "1.500,25" },
              ]}
            />
            <TextInput
              label={t("priceColumn")}
              placeholder={t("guess")}
              value={column}
              onChange={(event) => setColumn(event.target.value)}
            />
          </Group>
          <Loaded query={preview}>
            {(menu) => (
              <>
                <Notice
                  tone="teal"
                  action={
                    <Group gap="xs">
                      <Button variant="default" onClick={() => setChosen(undefined)}>
                        {commonText("cancel")}
                      </Button>
                      <ActionButton action={apply}>{t("apply")}</ActionButton>
                    </Group>
                  }
                >
                  {counts(menu)}
                </Notice>
                <ImportDetails menu={menu} />
              </>
            )}
          </Loaded>
        </>
      )}
    </Page>
  );
}
