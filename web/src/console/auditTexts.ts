import { texts } from "../shared/i18n";

export const t = texts({
  type: ["Evento", "Event", "Evento"],
  stream: ["Entidad", "Entity", "Entidade"],
  actor: ["Quién", "Who", "Quem"],
  correlation_id: ["Correlación", "Correlation", "Correlação"],
  position: ["Posición", "Position", "Posição"],
  when: ["Cuándo", "When", "Quando"],
  data: ["Datos", "Data", "Dados"],
  verify: ["Verificar", "Verify", "Verificar"],
  intact: [
    "El historial está intacto: {{n}} eventos.",
    "The history is intact: {{n}} events.",
    "O histórico está intacto: {{n}} eventos.",
  ],
  tampered: [
    "El historial fue alterado en la posición {{position}}: {{cause}}",
    "The history was altered at position {{position}}: {{cause}}",
    "O histórico foi alterado na posição {{position}}: {{cause}}",
  ],
  lacksBlobs: [
    "Los {{n}} eventos están intactos, pero faltan archivos que mencionan.",
    "The {{n}} events are intact, but files that they refer to are missing.",
    "Os {{n}} eventos estão intactos, mas faltam arquivos que eles mencionam.",
  ],
  missingBlobs: ["Archivos que faltan", "Missing files", "Arquivos ausentes"],
  hash: ["Hash del archivo", "File hash", "Hash do arquivo"],
  sealed: ["cifrado", "sealed", "cifrado"],
  byLoginCode: ["con código para entrar", "by login code", "com código de acesso"],
  byResetPassword: ["con contraseña restablecida", "by reset password", "com senha redefinida"],
  checkpoint: ["Descargar sello", "Download checkpoint", "Baixar selo"],
  bundle: ["Descargar historial", "Download bundle", "Baixar histórico"],
  timeline: ["Línea de tiempo", "Timeline", "Linha do tempo"],
  step: ["Paso {{n}} de {{all}}", "Step {{n}} of {{all}}", "Passo {{n}} de {{all}}"],
  changed: ["Qué cambió", "What changed", "O que mudou"],
  state: ["Cómo quedó", "As it then stood", "Como ficou"],
});
