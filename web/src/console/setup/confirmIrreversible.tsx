import { Text } from "@mantine/core";
import { openFormDialog } from "../../shared/dialogs";
import type { Values } from "../../shared/fields";
import type { FormOptions } from "../../shared/Form";
import { commonText, texts } from "../../shared/i18n";

const t = texts({
  forGood: ["No se puede deshacer.", "This cannot be undone.", "Não pode ser desfeito."],
});

export function confirmIrreversible(
  title: string,
  onSubmit: FormOptions<Values>["onSubmit"],
): void {
  const body = <Text>{t("forGood")}</Text>;
  openFormDialog(title, { body, submit: commonText("confirm"), isDangerous: true, onSubmit });
}
