// Translations of the server's error codes and field errors.

import { formatMoney } from "./format";
import { language, texts } from "./i18n";

const BUSY = [
  "El servidor está ocupado. Intenta de nuevo.",
  "The server is busy. Try again.",
  "O servidor está ocupado. Tente de novo.",
] as const;
const INTERNAL_ERROR = [
  "Algo falló. Recarga la página.",
  "Something failed. Reload the page.",
  "Algo falhou. Recarregue a página.",
] as const;

// prettier-ignore
export const BY_CODE = {
  already_paid: ["Eso ya está pagado. Reembólsalo primero. Si el cobro fue un error, marca que se vuelve a deber.", "That has been paid for. Refund it first. If the payment was a mistake, refund it as owed again.", "Isso já foi pago. Reembolse primeiro. Se a cobrança foi um engano, marque que volta a ser devido."],
  answer_erased: ["Esto ya se hizo, y su respuesta se borró después. No lo repitas.", "This has already been done, and its answer has since been erased. Do not repeat it.", "Isto já foi feito, e a resposta foi apagada depois. Não repita."],
  blob_missing: ["Falta un archivo guardado. Avisa a un operador.", "A stored file is missing. Tell an operator.", "Falta um arquivo salvo. Avise um operador."],
  cart_changed: ["El pedido cambió. Revísalo otra vez.", "The cart has changed. Look at it again.", "O pedido mudou. Confira de novo."],
  cart_empty: ["El pedido está vacío.", "The cart is empty.", "O pedido está vazio."],
  currency_not_settled: ["Mercado Pago no cobra en esta moneda aquí. Paga al mesero.", "Mercado Pago does not take this currency here. Pay the waiter.", "O Mercado Pago não aceita esta moeda aqui. Pague ao garçom."],
  database_unavailable: ["La base de datos no responde. Intenta de nuevo.", "The database is not answering. Try again.", "O banco de dados não responde. Tente de novo."],
  day_ended: ["Ese día terminó sin nada que cerrar. Recarga la página para ver el día abierto.", "That day has ended with nothing to close. Reload the page to see the open day.", "Esse dia terminou sem nada a fechar. Recarregue a página para ver o dia aberto."],
  deactivated: ["Esta cuenta ya no está activa.", "This account is no longer active.", "Esta conta não está mais ativa."],
  drawer_counted: ["Esta caja ya se contó. Abre otra, o pide a la gerencia que corrija el conteo.", "This drawer has been counted. Open another, or ask a manager to correct the count.", "Este caixa já foi contado. Abra outro ou peça à gerência para corrigir a contagem."],
  drawer_not_counted: ["Esta caja aún no se ha contado. Cuéntala primero.", "This drawer has not been counted yet. Count it first.", "Este caixa ainda não foi contado. Conte primeiro."],
  drawer_open: ["Esta sucursal ya tiene una caja abierta. Cuenta esa primero.", "This branch already has an open drawer. Count that one first.", "Esta filial já tem um caixa aberto. Conte esse primeiro."],
  entity_stalled: ["Este registro espera a un operador. No se perdió nada.", "This record is waiting for an operator. Nothing is lost.", "Este registro aguarda um operador. Nada se perdeu."],
  entry_changed: ["El registro cambió. Revísalo otra vez.", "The entry has changed. Look at it again.", "O registro mudou. Confira de novo."],
  entry_erased: ["Los datos personales de este registro se borraron.", "This entry's personal data has been erased.", "Os dados pessoais deste registro foram apagados."],
  entry_of_another_form: ["Este registro es de otro formulario.", "This entry belongs to another form.", "Este registro é de outro formulário."],
  entry_unfinished: ["El registro no está terminado.", "The entry is not finished.", "O registro não está concluído."],
  equals_account: ["Esta persona tiene o tuvo tu mismo rango. Pídelo a un administrador.", "This person is, or has been, your equal. Ask an admin.", "Esta pessoa tem ou teve o mesmo nível que você. Peça a um administrador."],
  erased: ["Los datos de esta persona se borraron.", "This person has been erased.", "Os dados desta pessoa foram apagados."],
  file_gone: ["Un archivo adjunto ya no está en este dispositivo. Edita el registro y adjúntalo de nuevo.", "An attached file is no longer on this device. Edit the entry, and attach it again.", "Um arquivo anexado não está mais neste aparelho. Edite o registro e anexe-o de novo."],
  forbidden: ["Tu rol no permite hacer esto.", "Your role does not allow this.", "Sua função não permite isso."],
  form_not_granted: ["No tienes acceso a este formulario.", "This form has not been granted to you.", "Você não tem acesso a este formulário."],
  idempotency_key_reused: INTERNAL_ERROR,
  internal: INTERNAL_ERROR,
  invalid: ["Hay datos que corregir.", "Something needs correcting.", "Há dados a corrigir."],
  invalid_api_key: ["La clave no es válida.", "The key is not valid.", "A chave não é válida."],
  invalid_operator_token: ["Esa no es la clave de operador.", "That is not the operator's token.", "Essa não é a chave de operador."],
  invalid_qr_code: ["El código venció o ya se usó. Pide otro.", "The code has expired or been used. Ask for another.", "O código expirou ou já foi usado. Peça outro."],
  invalid_signature: INTERNAL_ERROR,
  invalid_token: ["La sesión terminó. Entra de nuevo.", "Your session has ended. Log in again.", "A sessão terminou. Entre de novo."],
  join_code_needed: ["Esta mesa ya tiene gente. Pídeles el código de 4 dígitos, o al mesero.", "This table has a party. Ask them, or the waiter, for its 4-digit code.", "Esta mesa já tem gente. Peça o código de 4 dígitos a eles ou ao garçom."],
  malformed_json: INTERNAL_ERROR,
  money_owed: ["La mesa aún tiene saldo. Cóbralo, o pide a la gerencia que lo dé por perdido.", "The table still owes money. Take the payment, or ask a manager to write it off.", "A mesa ainda tem saldo. Receba o pagamento ou peça à gerência para dar baixa."],
  no_connection: ["No hay conexión con el servidor.", "The server cannot be reached.", "Sem conexão com o servidor."],
  no_consent: ["Las sugerencias necesitan tu permiso.", "Suggestions need your consent.", "As sugestões precisam da sua permissão."],
  no_dish_chosen: ["Elige al menos un plato.", "Choose at least one dish.", "Escolha pelo menos um prato."],
  no_permission: ["Permite las notificaciones en los ajustes del navegador.", "Allow notifications in the browser's settings.", "Permita as notificações nas configurações do navegador."],
  no_proposal: ["Se acabó el tiempo para confirmar.", "The time to agree has run out.", "O tempo para confirmar acabou."],
  no_route: INTERNAL_ERROR,
  no_storage: ["El dispositivo no pudo guardar. Libera espacio.", "The device could not save. Free some space.", "O aparelho não conseguiu salvar. Libere espaço."],
  node_outdated: BUSY,
  not_assigned: ["Hoy no tienes sector aquí. Pide uno a la gerencia.", "You have no sector here today. Ask a manager for one.", "Você não tem setor aqui hoje. Peça um à gerência."],
  not_configured: ["Esto no está activado aquí.", "This is not switched on here.", "Isto não está ativado aqui."],
  not_found: ["No se encontró.", "It was not found.", "Não foi encontrado."],
  not_json: INTERNAL_ERROR,
  not_registered: ["Regístrate primero.", "Register first.", "Cadastre-se primeiro."],
  not_the_author: ["El registro es de otra persona.", "The entry is someone else's.", "O registro é de outra pessoa."],
  not_yours: ["Solo quien lo pidió puede cambiarlo.", "Only whoever asked for it may change it.", "Só quem pediu pode alterar."],
  nothing_owed: ["Esta cuenta no debe nada. Ya puedes cerrar la mesa.", "Nothing is owed on this check. You can close the table.", "Esta conta não deve nada. Você já pode fechar a mesa."],
  outside_your_sectors: ["Hoy esta mesa es de otro mesero.", "This table is another waiter's today.", "Hoje esta mesa é de outro garçom."],
  overloaded: BUSY,
  overpayment: ["Es más de lo que queda por pagar.", "That is more than is left to pay.", "É mais do que falta pagar."],
  own_account: ["No puedes hacerlo con tu propia cuenta. Pídelo a otro administrador.", "You cannot do that to your own account. Ask another admin.", "Você não pode fazer isso com a própria conta. Peça a outro administrador."],
  paid_online: ["Este pago lo cobró Mercado Pago, y su forma no se cambia. Reembólsalo.", "Mercado Pago took this payment, so its method cannot change. Refund it instead.", "O Mercado Pago recebeu este pagamento, e a forma não pode mudar. Reembolse-o."],
  parent_deleted: ["Pertenece a algo eliminado. Restaura eso primero.", "It belongs to something deleted. Restore that first.", "Pertence a algo excluído. Restaure isso primeiro."],
  price_changed: ["Un precio cambió. Revisa el pedido y envíalo otra vez.", "A price has changed. Look at the cart, and send it again.", "Um preço mudou. Confira o pedido e envie de novo."],
  product_unavailable: ["Ya no está disponible.", "It is no longer available.", "Não está mais disponível."],
  provider_declined: ["El proveedor lo rechazó. Avisa al personal.", "The provider declined it. Tell the staff.", "O provedor recusou. Avise a equipe."],
  provider_unavailable: ["El proveedor no responde. Intenta de nuevo.", "The provider is not answering. Try again.", "O provedor não responde. Tente de novo."],
  read_model_behind: BUSY,
  refund_in_process: ["Otro reembolso de este pago sigue en proceso. Espera su resultado.", "Another refund of this payment is still in process. Wait for its outcome.", "Outro reembolso deste pagamento ainda está em andamento. Aguarde o resultado."],
  refund_owed_again: ["Ese reembolso se vuelve a deber, así que no lleva nota de crédito. Emite otro recibo cuando se pague la cuenta.", "That refund is owed again, so it has no credit note. Issue a new receipt once the check is paid.", "Esse reembolso volta a ser devido, então não tem nota de crédito. Emita outro recibo quando a conta for paga."],
  refund_too_large: ["Es más de lo que queda por reembolsar.", "That is more than is left to refund.", "É mais do que resta reembolsar."],
  revision_reused: ["El servidor tiene otra versión de este registro. Ábrelo y termínalo otra vez.", "The server has another version of this entry. Open it and finish it again.", "O servidor tem outra versão deste registro. Abra e conclua de novo."],
  round_pending: ["Hay una ronda por confirmar. Confírmala o cancélala primero.", "A round is still to be confirmed. Confirm or cancel it first.", "Há uma rodada a confirmar. Confirme ou cancele primeiro."],
  round_served: ["La ronda ya se sirvió.", "The round has been served.", "A rodada já foi servida."],
  session_closed: ["Esta mesa ya se cerró.", "This table has been closed.", "Esta mesa já foi fechada."],
  session_full: ["La mesa llegó a su límite. Hay que cerrarla y abrirla otra vez.", "The table has reached a limit. It must be closed and opened again.", "A mesa chegou ao limite. É preciso fechar e abrir de novo."],
  still_parked: ["El evento volvió a fallar.", "The event has failed again.", "O evento falhou de novo."],
  stream_full: ["Este registro llegó a su límite de cambios.", "This record has reached its limit of changes.", "Este registro chegou ao limite de alterações."],
  table_free: ["No hay nadie en esta mesa.", "This table has no party.", "Não há ninguém nesta mesa."],
  table_occupied: ["Esta mesa ya está ocupada.", "This table already has a party.", "Esta mesa já está ocupada."],
  taken: ["Ya está en uso.", "It is already in use.", "Já está em uso."],
  tax_removed: ["Un producto tiene un impuesto que la sucursal quitó. Pide otra cosa, o que un administrador le asigne otro.", "A product has a tax rate that this branch has removed. Order something else, or ask an admin to give it another.", "Um produto tem um imposto que a filial removeu. Peça outra coisa, ou que um administrador escolha outro."],
  timeout: BUSY,
  too_large: ["Es demasiado grande.", "It is too large.", "É grande demais."],
  too_many_failures: ["Demasiados intentos. Espera un minuto.", "Too many tries. Wait a minute.", "Tentativas demais. Espere um minuto."],
  too_privileged: ["Este rol entra solo con contraseña.", "This role logs in by password only.", "Esta função só entra com senha."],
  visit_ended: ["La visita terminó. Escanea el código de la mesa.", "The visit has ended. Scan the table's code.", "A visita terminou. Escaneie o código da mesa."],
  wrong_credentials: ["El usuario o la contraseña no coinciden.", "The user or the password is wrong.", "O usuário ou a senha estão errados."],
  wrong_join_code: ["Ese no es el código de la mesa.", "That is not this table's code.", "Esse não é o código da mesa."],
  wrong_method: INTERNAL_ERROR,
  wrong_modifiers: ["Las opciones cambiaron. Elígelas otra vez.", "The options have changed. Choose them again.", "As opções mudaram. Escolha de novo."],
  wrong_qr_code: ["Escanea el código vigente de la mesa, o llama al personal.", "Scan the table's current code, or ask the staff.", "Escaneie o código atual da mesa ou chame a equipe."],
  wrong_round_status: ["La ronda ya está en otro paso.", "The round is at another step now.", "A rodada já está em outra etapa."],
  wrong_ticket_status: ["La comanda ya está en otro paso.", "The ticket is at another step now.", "A comanda já está em outra etapa."],
} as const;
export const byCode = texts(BY_CODE);

export const equalsAccountText = texts({
  askOperator: [
    "Esta persona es o fue administradora. Solo un operador puede restablecer su contraseña.",
    "This person is, or has been, an admin. Only an operator can reset their password.",
    "Esta pessoa é ou foi administradora. Só um operador pode redefinir a senha dela.",
  ],
});

export const sessionClosedText = texts({
  reopen: [
    "Esta mesa ya se cerró. Reabre su cuenta primero.",
    "This table has been closed. Reopen its check first.",
    "Esta mesa já foi fechada. Reabra a conta primeiro.",
  ],
});

// Field errors have no code, so the common ones are recognized by the server's English wording.
export const fieldErrorText = texts({
  required: ["Es obligatorio.", "It is required.", "É obrigatório."],
  range: [
    "Debe ser de {{a}} a {{b}}.",
    "It must be from {{a}} to {{b}}.",
    "Deve ser de {{a}} a {{b}}.",
  ],
  count: [
    "Debe tener de {{a}} a {{b}}.",
    "It must have from {{a}} to {{b}}.",
    "Deve ter de {{a}} a {{b}}.",
  ],
  length: [
    "De {{a}} a {{b}} caracteres.",
    "From {{a}} to {{b}} characters.",
    "De {{a}} a {{b}} caracteres.",
  ],
  long: ["Hasta {{a}} caracteres.", "At most {{a}} characters.", "No máximo {{a}} caracteres."],
  low: ["El mínimo es {{a}}.", "The least is {{a}}.", "O mínimo é {{a}}."],
  high: ["El máximo es {{a}}.", "The most is {{a}}.", "O máximo é {{a}}."],
  whole: [
    "Debe ser un número entero.",
    "It must be a whole number.",
    "Deve ser um número inteiro.",
  ],
  twice: ["Está repetido.", "It is listed twice.", "Está repetido."],
  wrong: ["No es correcto.", "It is wrong.", "Não está correto."],
  slug: [
    "Solo letras, números y guiones.",
    "Only letters, digits and hyphens.",
    "Só letras, números e hifens.",
  ],
  other: ["No es válido: {{a}}", "Not valid: {{a}}", "Não é válido: {{a}}"],
});
const FIELD_ERROR_PATTERNS = {
  required: /^(?:is required|must not be blank|missing field)/,
  length: /^must (?:be|have) (?:from )?(\d+) to (\d+) characters/,
  range: /^must be from (\S+) to (\S+)$/,
  count: /^must have from (\d+) to (\d+) elements$/,
  long: /^must be at most (\d+) characters$/,
  low: /^must be at least (\S+)$/,
  high: /^must be at most (\S+)$/,
  whole: /^must be a whole number$/,
  twice: /^is listed twice$/,
  wrong: /^is wrong$/,
  slug: /letters \(a-z\), digits/,
};

/** The server gives an amount's limits in cents. A nested amount may be in another currency. */
function formatLimit(limit: string, path: string): string {
  const isMoney = /^\w+_cents$/.test(path) && /^\d+$/.test(limit);
  return isMoney ? formatMoney(Number(limit)) : limit;
}

export function translateFieldError(message: string, path: string): string {
  for (const [key, pattern] of Object.entries(FIELD_ERROR_PATTERNS)) {
    const match = pattern.exec(message);
    if (match) {
      const [, a = "", b = ""] = match;
      const limits = { a: formatLimit(a, path), b: formatLimit(b, path) };
      return fieldErrorText(key as keyof typeof FIELD_ERROR_PATTERNS, limits);
    }
  }
  return language.get() === "en" ? message : fieldErrorText("other", { a: message });
}
