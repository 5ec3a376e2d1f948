import i18next from "i18next";
import { Setting } from "./store";

export const LANGUAGES = { es: "Español", en: "English", pt: "Português" };
export type Language = keyof typeof LANGUAGES;
type Text = readonly [es: string, en: string, pt: string];
type Translate<K> = (key: K, values?: Record<string, string | number>) => string;

const browserLanguages = globalThis.navigator?.languages?.map((tag) => tag.slice(0, 2));
const preferred = browserLanguages?.find((code) => code in LANGUAGES);
export const language = new Setting<Language>(
  "language",
  (preferred as Language | undefined) ?? "es",
);

void i18next.init({
  lng: "es",
  resources: {},
  initAsync: false,
  interpolation: { escapeValue: false },
});
let tableCount = 0;

/**
 * Each text needs all three languages and keys are typed, so a missing translation does not
 * compile.
 */
export function texts<K extends string>(table: Record<K, Text>): Translate<K> {
  const ns = `table${tableCount}`;
  tableCount += 1;
  Object.keys(LANGUAGES).forEach((code, column) => {
    const entries = Object.entries<Text>(table).map(([key, text]) => [key, text[column]]);
    i18next.addResourceBundle(code, ns, Object.fromEntries(entries));
  });
  return (key, values) =>
    i18next.t(key as string, { ns, lng: language.get(), replace: values ?? {} });
}

/** The words that every app uses. */
export const commonText = texts({
  add: ["Agregar", "Add", "Adicionar"],
  all: ["Todo", "All", "Tudo"],
  back: ["Volver", "Back", "Voltar"],
  branch: ["Sucursal", "Branch", "Filial"],
  cancel: ["Cancelar", "Cancel", "Cancelar"],
  close: ["Cerrar", "Close", "Fechar"],
  confirm: ["Confirmar", "Confirm", "Confirmar"],
  crashed: ["Esta pantalla falló.", "This screen has failed.", "Esta tela falhou."],
  date: ["Fecha", "Date", "Data"],
  delete: ["Eliminar", "Delete", "Excluir"],
  discard: ["Descartar", "Discard", "Descartar"],
  edit: ["Editar", "Edit", "Editar"],
  email: ["Correo", "Email", "E-mail"],
  empty: ["Aún no hay nada aquí.", "Nothing here yet.", "Ainda não há nada aqui."],
  fewer: ["Uno menos", "One fewer", "Menos um"],
  from: ["Desde", "From", "De"],
  language: ["Idioma", "Language", "Idioma"],
  loading: ["Cargando", "Loading", "Carregando"],
  logOut: ["Cerrar sesión", "Log out", "Sair"],
  more: ["Uno más", "One more", "Mais um"],
  name: ["Nombre", "Name", "Nome"],
  next: ["Siguiente", "Next", "Próximo"],
  no: ["No", "No", "Não"],
  noMatch: ["Nada coincide.", "Nothing matches.", "Nada corresponde."],
  notANumber: [
    "Escribe un número, como 2,5.",
    "Type a number, such as 2.5.",
    "Digite um número, como 2,5.",
  ],
  notes: ["Notas", "Notes", "Observações"],
  password: ["Contraseña", "Password", "Senha"],
  phone: ["Teléfono", "Phone", "Telefone"],
  previous: ["Anterior", "Previous", "Anterior"],
  print: ["Imprimir", "Print", "Imprimir"],
  quantity: ["Cantidad", "Quantity", "Quantidade"],
  reason: ["Motivo", "Reason", "Motivo"],
  reconnecting: ["Reconectando…", "Reconnecting…", "Reconectando…"],
  remove: ["Quitar", "Remove", "Remover"],
  retry: ["Reintentar", "Try again", "Tentar de novo"],
  save: ["Guardar", "Save", "Salvar"],
  saved: ["Guardado", "Saved", "Salvo"],
  search: ["Buscar", "Search", "Buscar"],
  sound: ["Sonido", "Sound", "Som"],
  status: ["Estado", "Status", "Estado"],
  theme: ["Claro u oscuro", "Light or dark", "Claro ou escuro"],
  to: ["Hasta", "To", "Até"],
  total: ["Total", "Total", "Total"],
  yes: ["Sí", "Yes", "Sim"],
});
