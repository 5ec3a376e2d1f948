import type { Schema } from "../../shared/api";
import { texts } from "../../shared/i18n";

export const totalText = texts<keyof Schema["Totals"] | "net_cents">({
  sales_cents: ["Ventas", "Sales", "Vendas"],
  refunded_sales_cents: ["Ventas reembolsadas", "Refunded sales", "Vendas reembolsadas"],
  net_sales_cents: ["Ventas netas", "Net sales", "Vendas líquidas"],
  discount_cents: ["Descuentos", "Discounts", "Descontos"],
  void_cents: ["Anulado", "Voided", "Anulado"],
  write_off_cents: ["Dado por perdido", "Written off", "Baixado como perda"],
  tax_cents: ["Impuestos", "Taxes", "Impostos"],
  payment_cents: ["Cobrado", "Taken", "Recebido"],
  tip_cents: ["Propinas", "Tips", "Gorjetas"],
  refund_cents: ["Reembolsos", "Refunds", "Reembolsos"],
  overpaid_cents: ["Pagado de más en línea", "Overpaid online", "Pago a mais online"],
  pay_in_cents: ["Entradas", "Paid in", "Entradas"],
  pay_out_cents: ["Salidas", "Paid out", "Saídas"],
  over_short_cents: ["Sobrante o faltante (−)", "Over or short (−)", "Sobra ou falta (−)"],
  net_cents: ["Neto", "Net", "Líquido"],
});

export const t = texts({
  alreadyClosed: [
    "El {{today}} ya se cerró. Lo que se cobre ahora va al {{day}}.",
    "{{today}} has been closed. What is taken now goes to {{day}}.",
    "{{today}} já foi fechado. O que for recebido agora vai para {{day}}.",
  ],
  beforeSales: ["Ya restado de las ventas", "Deducted from sales", "Já descontado das vendas"],
  byActor: ["Por quién lo hizo", "By who did it", "Por quem fez"],
  byMethod: ["Por forma de pago", "By method", "Por forma de pagamento"],
  byWaiter: ["Por mesero de la mesa", "By the table's waiter", "Por garçom da mesa"],
  closeDay: ["Cerrar el día", "Close the day", "Fechar o dia"],
  closeDayIs: [
    "El {{day}} no se podrá reabrir. Lo que se cobre o corrija después va al día siguiente.",
    "{{day}} cannot be reopened. Whatever is taken or corrected later goes to the next day.",
    "{{day}} não poderá ser reaberto. O que for recebido ou corrigido depois vai para o dia seguinte.",
  ],
  closed: ["Cerrada", "Closed", "Fechada"],
  closedAt: ["Cerrado: {{at}}", "Closed {{at}}", "Fechado: {{at}}"],
  document: ["Documento", "Document", "Documento"],
  drawerOpen: [
    "La caja sigue abierta. Cuéntala antes, o su sobrante o faltante irá a otro día.",
    "The drawer is still open. Count it first, or what is over or short goes to another day.",
    "O caixa continua aberto. Conte antes, ou a sobra ou falta irá para outro dia.",
  ],
  endedByItself: ["Cierre automático", "Ended by itself", "Fechamento automático"],
  exportCsv: ["Exportar CSV", "Export CSV", "Exportar CSV"],
  formerStaff: ["Otra persona del equipo", "Another member of staff", "Outra pessoa da equipe"],
  money: ["Dinero", "Money", "Dinheiro"],
  noChecks: [
    "Ninguna cuenta cambió este día.",
    "No check changed on this day.",
    "Nenhuma conta mudou neste dia.",
  ],
  none: ["Nada", "None", "Nada"],
  noReceipts: [
    "No se emitió ninguno este día.",
    "None was issued on this day.",
    "Nenhum foi emitido neste dia.",
  ],
  noReports: [
    "No se cerró ningún día en este período.",
    "No day was closed in this period.",
    "Nenhum dia foi fechado neste período.",
  ],
  noStaff: ["Comensales y sistema", "Diners and the system", "Clientes e sistema"],
  open: ["Abierta", "Open", "Aberta"],
  openChecks: ["Cuentas abiertas", "Open checks", "Contas abertas"],
  openDay: ["Día abierto: {{day}}", "Open day: {{day}}", "Dia aberto: {{day}}"],
  owes: ["Debe {{amount}}", "Owes {{amount}}", "Deve {{amount}}"],
  receipts: [
    "Recibos y notas de crédito",
    "Receipts and credit notes",
    "Recibos e notas de crédito",
  ],
  report: ["Cierre n.º {{n}}", "Day report no. {{n}}", "Fechamento n.º {{n}}"],
  reports: [
    "Cierres del {{from}} al {{to}}",
    "Closed days, {{from}} to {{to}}",
    "Fechamentos de {{from}} a {{to}}",
  ],
  semicolons: [
    "Con punto y coma, y coma decimal",
    "With semicolons and decimal commas",
    "Com ponto e vírgula, e vírgula decimal",
  ],
  stillOwed: [
    "Estas mesas siguen abiertas, y quedarán en el cierre:",
    "These tables are still open, and will be listed in the report:",
    "Estas mesas continuam abertas e ficarão no fechamento:",
  ],
  taxByRate: ["Impuestos por tasa", "Tax by rate", "Impostos por alíquota"],
});
