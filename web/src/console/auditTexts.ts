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
  checkpoint: ["Descargar sello", "Download checkpoint", "Baixar selo"],
  bundle: ["Descargar historial", "Download bundle", "Baixar histórico"],
  timeline: ["Línea de tiempo", "Timeline", "Linha do tempo"],
  step: ["Paso {{n}} de {{all}}", "Step {{n}} of {{all}}", "Passo {{n}} de {{all}}"],
  changed: ["Qué cambió", "What changed", "O que mudou"],
  state: ["Cómo quedó", "As it then stood", "Como ficou"],
});
