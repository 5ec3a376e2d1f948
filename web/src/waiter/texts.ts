import { texts } from "../shared/i18n";

export const t = texts({
  addToParty: ["Sumar a esa mesa", "Add to that party", "Juntar a essa mesa"],
  app: ["Salón", "Waiter", "Salão"],
  correct: ["Corregir", "Mend", "Corrigir"],
  drawer: ["Caja", "Drawer", "Caixa"],
  noBranch: [
    "Tu rol no atiende mesas.",
    "Your role does not wait tables.",
    "Sua função não atende mesas.",
  ],
  nothingWaits: [
    "Nada espera por enviarse.",
    "Nothing is waiting to be sent.",
    "Nada espera para ser enviado.",
  ],
  otherTable: ["Usar otra mesa", "Use another table", "Usar outra mesa"],
  outbox: ["Envíos", "Outbox", "Envios"],
  refused: [
    "Rechazados: {{n}}. Decide qué hacer.",
    "Refused: {{n}}. Choose what to do.",
    "Recusados: {{n}}. Decida o que fazer.",
  ],
  see: ["Ver", "See", "Ver"],
  sendBeforeCounting: [
    "Sin enviar: {{n}}. Un cobro que llegue después del conteo no entra en él.",
    "Not sent: {{n}}. A payment that arrives after the count is not part of it.",
    "Não enviados: {{n}}. Um pagamento que chegue depois da contagem não entra nela.",
  ],
  settings: ["Ajustes", "Settings", "Ajustes"],
  tables: ["Mesas", "Tables", "Mesas"],
  unsentStay: [
    "Sin enviar: {{n}}. Se enviarán cuando vuelvas a entrar.",
    "Not sent: {{n}}. They will go when you log in again.",
    "Não enviados: {{n}}. Irão quando você entrar de novo.",
  ],
});
