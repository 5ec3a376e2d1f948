import { texts } from "../shared/i18n";

export const t = texts({
  accuracy: ["± {{metres}} m", "± {{metres}} m", "± {{metres}} m"],
  addRow: ["Agregar fila", "Add a row", "Adicionar linha"],
  attached: ["Archivo adjunto", "File attached", "Arquivo anexado"],
  chooseFile: ["Elegir archivo", "Choose a file", "Escolher arquivo"],
  clear: ["Borrar", "Clear", "Limpar"],
  faults: [
    "Respuestas por corregir: {{n}}",
    "Answers to correct: {{n}}",
    "Respostas a corrigir: {{n}}",
  ],
  finish: ["Terminar", "Finish", "Concluir"],
  formLanguage: ["Idioma del formulario", "The form's language", "Idioma do formulário"],
  goTo: ["Ir a la página", "Go to page", "Ir para a página"],
  latitude: ["Latitud", "Latitude", "Latitude"],
  locate: ["Tomar ubicación", "Get location", "Obter localização"],
  longitude: ["Longitud", "Longitude", "Longitude"],
  moreChoices: [
    "Y {{n}} más. Escribe para buscar.",
    "And {{n}} more. Type to search.",
    "E mais {{n}}. Digite para buscar.",
  ],
  noChoices: [
    "No hay opciones. Puede faltar una respuesta anterior, o su lista.",
    "There are no choices. An earlier answer, or their list, may be missing.",
    "Não há opções. Pode faltar uma resposta anterior, ou a lista.",
  ],
  noLocation: [
    "No se obtuvo la ubicación. Revisa el permiso, o escríbela.",
    "No location was found. Check the permission, or type it in.",
    "A localização não foi obtida. Verifique a permissão ou digite-a.",
  ],
  notAPhoto: [
    "No se pudo leer esa foto.",
    "That photo could not be read.",
    "Não foi possível ler essa foto.",
  ],
  page: ["Página {{n}} de {{all}}", "Page {{n}} of {{all}}", "Página {{n}} de {{all}}"],
  removeRow: ["Quitar fila {{n}}", "Remove row {{n}}", "Remover linha {{n}}"],
  scan: ["Escanear", "Scan", "Escanear"],
  signHere: ["Firma aquí", "Sign here", "Assine aqui"],
  takePhoto: ["Tomar foto", "Take a photo", "Tirar foto"],
  tooLarge: ["El archivo pasa de 10 MB.", "The file is over 10 MB.", "O arquivo passa de 10 MB."],
});
