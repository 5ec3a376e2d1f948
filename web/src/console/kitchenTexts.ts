import { texts } from "../shared/i18n";

export const t = texts({
  PENDING: ["Nuevas", "New", "Novas"],
  IN_PROGRESS: ["En preparación", "Cooking", "Em preparo"],
  READY: ["Listas", "Ready", "Prontas"],
  start: ["Empezar", "Start", "Começar"],
  finish: ["Lista", "Ready", "Pronta"],
  waiting: ["Espera al mesero", "Waiting for the waiter", "Aguarda o garçom"],
  seen: ["Cancelada · Entendido", "Canceled · Got it", "Cancelada · Entendido"],
  station: ["Estación", "Station", "Praça"],
  fullScreen: ["Pantalla completa", "Full screen", "Tela cheia"],
  nothing: ["Nada por ahora.", "Nothing for now.", "Nada por enquanto."],
});
