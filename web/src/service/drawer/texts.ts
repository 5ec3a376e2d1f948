import { texts } from "../../shared/i18n";

export const t = texts({
  balanced: ["Cuadra", "It balances", "Confere"],
  count: ["Contar y cerrar", "Count and close", "Contar e fechar"],
  counted: ["Efectivo contado", "Cash counted", "Dinheiro contado"],
  countedAt: ["Contada: {{at}}", "Counted {{at}}", "Contado: {{at}}"],
  countIs: [
    "Cuenta todo el efectivo, con el fondo y las propinas. Lo esperado se muestra después.",
    "Count all the cash, with the float and the tips. What was expected is shown afterwards.",
    "Conte todo o dinheiro, com o fundo e as gorjetas. O esperado aparece depois.",
  ],
  earlier: ["Cajas contadas", "Counted drawers", "Caixas contados"],
  expected: ["Esperado", "Expected", "Esperado"],
  finishCount: ["Terminar el conteo", "Finish the count", "Concluir a contagem"],
  float: ["Fondo inicial", "Float", "Fundo de troco"],
  floatIs: [
    "El efectivo con el que empieza.",
    "The cash that it starts with.",
    "O dinheiro com que começa.",
  ],
  fromChecks: ["Efectivo de cuentas", "Cash from checks", "Dinheiro de contas"],
  isOpen: ["Caja abierta", "The drawer is open", "Caixa aberto"],
  noneOpen: [
    "No hay caja abierta. El efectivo que se cobre ahora no entra en ningún conteo.",
    "No drawer is open. Cash that is taken now is in no count.",
    "Não há caixa aberto. O dinheiro recebido agora não entra em nenhuma contagem.",
  ],
  open: ["Abrir caja", "Open drawer", "Abrir caixa"],
  openedAt: ["Abierta: {{at}}", "Opened {{at}}", "Aberto: {{at}}"],
  over: ["Sobran {{amount}}", "{{amount}} over", "Sobram {{amount}}"],
  PAY_IN: ["Entrada", "Pay in", "Entrada"],
  PAY_OUT: ["Salida", "Pay out", "Saída"],
  recount: ["Corregir conteo", "Correct the count", "Corrigir contagem"],
  recounted: [
    "Conteo corregido: {{reason}}",
    "Count corrected: {{reason}}",
    "Contagem corrigida: {{reason}}",
  ],
  short: ["Faltan {{amount}}", "{{amount}} short", "Faltam {{amount}}"],
});
