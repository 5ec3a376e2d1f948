import type { Schema } from "../shared/api";
import { texts } from "../shared/i18n";

export const t = texts({
  choose: [
    "Elige de {{min}} a {{max}}",
    "Choose {{min}} to {{max}}",
    "Escolha de {{min}} a {{max}}",
  ],
  chooseOne: ["Elige una opción", "Choose one", "Escolha uma opção"],
  discounts: ["Descuentos", "Discounts", "Descontos"],
  included: ["{{name}} (incluido)", "{{name}} (included)", "{{name}} (incluído)"],
  paid: ["Pagado", "Paid", "Pago"],
  promotions: ["Promociones", "Promotions", "Promoções"],
  refunded: ["Reembolsado", "Refunded", "Reembolsado"],
  remaining: ["Por pagar", "Left to pay", "A pagar"],
  round: ["Ronda {{n}}", "Round {{n}}", "Rodada {{n}}"],
  soldOut: ["Agotado", "Sold out", "Esgotado"],
  tip: ["Propina", "Tip", "Gorjeta"],
  writtenOff: ["Dado por perdido", "Written off", "Baixado como perda"],
  CASH: ["Efectivo", "Cash", "Dinheiro"],
  CARD: ["Tarjeta", "Card", "Cartão"],
  TRANSFER: ["Transferencia", "Transfer", "Transferência"],
  MERCADO_PAGO: ["Mercado Pago", "Mercado Pago", "Mercado Pago"],
  PENDING: ["Por confirmar", "To be confirmed", "A confirmar"],
  CONFIRMED: ["Confirmada", "Confirmed", "Confirmada"],
  SUBMITTED: ["Enviada a cocina", "Sent to kitchen", "Enviada à cozinha"],
  IN_KITCHEN: ["En preparación", "Being cooked", "Em preparo"],
  READY: ["Lista", "Ready", "Pronta"],
  SERVED: ["Servida", "Served", "Servida"],
  CANCELED: ["Cancelada", "Canceled", "Cancelada"],
});

export const dietText = texts<Schema["Diet"]>({
  vegetarian: ["Vegetariano", "Vegetarian", "Vegetariano"],
  vegan: ["Vegano", "Vegan", "Vegano"],
  gluten_free: ["Sin gluten", "Gluten free", "Sem glúten"],
  celiac_safe: ["Apto para celíacos", "Safe for coeliacs", "Seguro para celíacos"],
  keto: ["Keto", "Keto", "Keto"],
  low_sodium: ["Bajo en sodio", "Low sodium", "Baixo em sódio"],
});
export const DIETS = [
  "vegetarian",
  "vegan",
  "gluten_free",
  "celiac_safe",
  "keto",
  "low_sodium",
] as const;

export const presenceText = texts<Schema["Presence"]>({
  CONTAINS: ["Contiene", "Contains", "Contém"],
  MAY_CONTAIN: ["Puede contener", "May contain", "Pode conter"],
  TRACES: ["Trazas de", "Traces of", "Traços de"],
});
